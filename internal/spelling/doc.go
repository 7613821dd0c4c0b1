// Package spelling says which texts are one key, level or label.
package spelling
