// Package aggregate is the table of aggregate functions, which the query language and the operators both read.
//
// A function says which folds it needs and how its value follows from them. The folds sum, min and max serve most.
// One that needs every value defines a holistic fold, and one that folds something of its own making defines kernels.
// So a new aggregate is one file here, which defines it in init.
//
// The package holds no state but its tables, and those do not change after init. What a function plans is part of
// the ids of stored views, so it must stay as it is once released.
package aggregate
