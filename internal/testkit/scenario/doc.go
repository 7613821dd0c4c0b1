// Package scenario makes seeded random cubes, records and queries for property tests. The naive package
// gives their right answers.
package scenario
