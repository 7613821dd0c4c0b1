// Package present turns the cells of a query's result into the rows that users see: their columns, order and text.
//
// It works on copies, so it needs no lock. The order depends only on the rows' values, never on their symbols.
package present
