// Package window holds the operators that take panes to the windows that they are in. A pane is the rows that share
// their first and last window. [Spread] repeats each pane for each window, for any step to read. [Slide] does the
// work of a spread and the group after it without the repeats.
//
// Both keep the contract of package op. A flush costs by the panes that have changed and the rows that it yields,
// and not by the panes that are stored.
package window
