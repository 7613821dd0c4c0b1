// Package config reads the cube file into the settings that the other packages declare.
//
// It owns the file's keys, their defaults and their checks. It reads the environment and the files that the cube file
// names for schemas and credentials, and connects to nothing. The views' queries are checked by package views.
//
// What always holds:
//   - A [Cube] is returned only for a file without problems, and has its defaults filled in.
//   - Each problem has its line and column, and reading goes on to find the others.
//   - No message quotes a token, a password or a URL that may hold one.
package config
