// Package window compiles the steps about time: window and asof.
//
// Rows are put into windows at most once, and stay in them through every later step.
// Where they climb window by window, the step is applied before its turn: see [ApplyEarly].
package window
