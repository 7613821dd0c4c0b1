package plan

import (
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
)

// Kind is what a column holds.
type Kind uint8

// The kinds of column.
const (
	SetKind Kind = iota
	TimeKind
	NumberKind
)

// Type describes a column.
type Type struct {
	Kind Kind
	// Width is the number of symbols in each node of a set.
	Width int
}

// The types that need no width, and the set of plain nodes.
var (
	TimeType   = Type{Kind: TimeKind}
	NumberType = Type{Kind: NumberKind}
	PlainSet   = Type{Kind: SetKind, Width: 1}
)

// Expr computes one value for each row.
type Expr interface {
	fmt.Stringer
	Type() Type
}

// Input reads a column of the incoming rows.
type Input struct {
	Index int
	Of    Type
}

// Chosen reads a set that an expanding step picked: a subset, or one end of a link.
// Expansion counts only the expanding steps of its feed, from 0.
type Chosen struct{ Expansion, Slot, Width int }

// Constant is the same for every row. Of says which field holds it.
type Constant struct {
	Of      Type
	Symbols []graphoid.Symbol
	Instant graphoid.Instant
	Number  graphoid.Number
}

// SameOrMixed is the operation that gives a number if the other equals it, and else that of the symbol (mixed).
const SameOrMixed = '~'

// Arithmetic applies + - * / or [SameOrMixed] to two numbers.
type Arithmetic struct {
	Op          byte
	Left, Right Expr
}

// Function names what [Apply] computes.
type Function string

// The functions of one argument.
const (
	OrZero      Function = "or_zero"      // A number, or 0 if it is missing.
	SquareRoot  Function = "square_root"  // Of a number.
	Size        Function = "size"         // How many nodes a set holds.
	NodeCode    Function = "node_code"    // A number that stands for the one node of a set.
	Seconds     Function = "seconds"      // A time as a Unix number.
	FromSeconds Function = "from_seconds" // The time that Seconds gave a number for.
	Spell       Function = "spell"        // A number's text, as a label.
	Unspell     Function = "unspell"      // The number that the one node of a set spells, if any.
	JustBefore  Function = "just_before"  // The instant before a time; Forever for NoTime.
	OrForever   Function = "or_forever"   // A time, or Forever for NoTime.
)

// Apply computes a function of one argument.
type Apply struct {
	Function Function
	Of       Expr
}

// Kernel computes a function that an aggregate brings with it. The table of aggregates has it under its name.
type Kernel struct {
	Name  string
	Of    []Expr
	Gives Type
}

// Bins are one width, or two or more rising bounds. With none, each number is its own bin.
type Bins []graphoid.Number

// Of returns the lower bound of the bin that holds n.
func (b Bins) Of(n graphoid.Number) graphoid.Number {
	switch len(b) {
	case 0:
		return n
	case 1:
		return n.FloorTo(b[0])
	}
	var lower graphoid.Number
	for _, bound := range b {
		if n.Missing() || bound.Compare(n) > 0 {
			break
		}
		lower = bound
	}
	return lower
}

// Bin puts a number into its bin.
type Bin struct {
	Of   Expr
	Bins Bins
}

// Calendar climbs a time from one level to another.
type Calendar struct {
	Of       Expr
	From, To graphoid.TimeLevel
}

// EitherTime is First, or Second where First is NoTime.
type EitherTime struct{ First, Second Expr }

// WindowPart names what [WindowOf] computes. Window numbers are held as the seconds
// of an instant; NoTime and Forever pass through, and mean "without bound".
type WindowPart string

// The window functions.
const (
	FirstWindow     WindowPart = "first"      // Of a time: the first window that ends after it.
	LastWindow      WindowPart = "last"       // Of a time: the last window that starts by then.
	LastEndedWindow WindowPart = "last_ended" // Of a time: the last window that ends by then.
	WindowStart     WindowPart = "start"      // Of a window number.
	WindowEnd       WindowPart = "end"        // Of a window number.
)

// WindowOf converts between times and window numbers.
type WindowOf struct {
	Part    WindowPart
	Of      Expr
	Windows graphoid.Windows
}

// Whole is a constant whole number.
func Whole(n int64) Constant { return Constant{Of: NumberType, Number: graphoid.Int(n)} }

// Moment is a constant time.
func Moment(t graphoid.Instant) Constant { return Constant{Of: TimeType, Instant: t} }

// Absent is the empty set, NoTime or the missing number.
func Absent(of Type) Constant { return Constant{Of: of, Instant: graphoid.NoTime} }

func (e Input) Type() Type    { return e.Of }
func (e Chosen) Type() Type   { return Type{SetKind, e.Width} }
func (e Constant) Type() Type { return e.Of }
func (e Kernel) Type() Type   { return e.Gives }
func (Arithmetic) Type() Type { return NumberType }
func (Bin) Type() Type        { return NumberType }
func (Calendar) Type() Type   { return TimeType }
func (EitherTime) Type() Type { return TimeType }
func (WindowOf) Type() Type   { return TimeType }

func (e Apply) Type() Type {
	switch e.Function {
	case Spell:
		return PlainSet
	case JustBefore, OrForever, FromSeconds:
		return TimeType
	}
	return NumberType
}

// WithArguments returns the expression with each direct argument passed through change.
func WithArguments(expr Expr, change func(Expr) Expr) Expr {
	switch e := expr.(type) {
	case Arithmetic:
		return Arithmetic{e.Op, change(e.Left), change(e.Right)}
	case Apply:
		return Apply{e.Function, change(e.Of)}
	case Kernel:
		changed := make([]Expr, len(e.Of))
		for i, argument := range e.Of {
			changed[i] = change(argument)
		}
		return Kernel{e.Name, changed, e.Gives}
	case Bin:
		return Bin{change(e.Of), e.Bins}
	case Calendar:
		return Calendar{change(e.Of), e.From, e.To}
	case EitherTime:
		return EitherTime{change(e.First), change(e.Second)}
	case WindowOf:
		return WindowOf{e.Part, change(e.Of), e.Windows}
	case Nodes:
		return e.withArguments(change)
	}
	return expr
}

// Walk visits an expression and everything under it.
func Walk(expr Expr, visit func(Expr)) {
	visit(expr)
	WithArguments(expr, func(argument Expr) Expr {
		Walk(argument, visit)
		return argument
	})
}

// At computes the function for one value.
func (e WindowOf) At(t graphoid.Instant) graphoid.Instant {
	switch {
	case t == graphoid.NoTime || t == graphoid.Forever:
		return t
	case e.Part == WindowStart:
		return e.Windows.Start(t.Seconds)
	case e.Part == WindowEnd:
		return e.Windows.End(t.Seconds)
	case e.Part == LastWindow:
		return graphoid.Instant{Seconds: e.Windows.Last(t)}
	case e.Part == FirstWindow:
		return graphoid.Instant{Seconds: e.Windows.First(t)}
	}
	return graphoid.Instant{Seconds: e.Windows.First(t) - 1}
}
