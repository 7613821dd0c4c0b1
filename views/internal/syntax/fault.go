package syntax

import "fmt"

// Fault is a mistake in a query, with the place of the word at fault.
type Fault struct {
	Message        string
	Query          string
	Offset, Length int
}

// Fail ends parsing or compiling. Both recurse deeply, so the fault travels as a panic, up to [Catch].
func (t Token) Fail(format string, args ...any) {
	panic(&Fault{Message: fmt.Sprintf(format, args...), Query: t.Query, Offset: t.Offset, Length: t.Length})
}

// Catch runs work and returns the fault that it failed with, or nil.
func Catch(work func()) (fault *Fault) {
	defer func() {
		cause := recover()
		fault, _ = cause.(*Fault)
		if cause != nil && fault == nil {
			panic(cause)
		}
	}()
	work()
	return nil
}
