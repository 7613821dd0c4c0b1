// Package compile turns a query's text into a plan: it expands views, takes each pipeline through its steps,
// and repeats the whole where a step depends on later ones.
//
// It is at the top, and imports every package that defines steps. The same text, schema and views always
// give the same plan, and a view's id is made of that plan's signatures.
package compile
