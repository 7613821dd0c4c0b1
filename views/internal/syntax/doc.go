// Package syntax reads a query's text: its tokens, terms, patterns and the pipeline of its steps.
//
// It knows no schema, and no step: the caller of [Parse] reads what follows each step's word.
// Every token keeps its place in the text, so that any later stage can point at it. A fault travels
// as a panic from [Token.Fail] to [Catch], and never further.
package syntax
