// Package retention decides what is too old: it keeps the partitions' clocks, moves the horizons and the views'
// cutoffs, turns late corrections into rejects, and cuts the log.
//
// A keyed record is judged by its own partition's clock, so the verdict does not depend on batching or restarts.
// Horizons and cutoffs never move back. The log is cut only once no view could need those edges after a crash.
//
// A [Policy] has one lock, and calls nothing while it holds that.
package retention
