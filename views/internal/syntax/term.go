package syntax

import "slices"

// Term is a parsed name, literal, call or operation. Conditions and arithmetic share
// one grammar, since a parenthesis can open either; the compiler tells them apart.
type Term struct {
	// Word is the name, literal, function or operator.
	Word Token
	// Owner is what stands before the dot in `Phone.city`.
	Owner Token
	// Operands is set for an operation.
	Operands []*Term
	// Call marks a function, with its arguments.
	Call      bool
	Arguments []Assignment
	// AnyNode marks a comparison that follows `any`.
	AnyNode bool
	// Path is set where derive gives a level by a path.
	Path *Path
}

// IsName reports whether the term is a name, with or without an owner.
func (t *Term) IsName() bool { return t.Word.Kind == NameToken && t.Operands == nil && !t.Call }

// IsBareName reports whether the term is a name without an owner.
func (t *Term) IsBareName() bool { return t.IsName() && !t.Owner.IsSet() }

// IsLiteral reports whether the term is a number or a text.
func (t *Term) IsLiteral() bool { return t.Word.Kind == numberToken || t.Word.Kind == TextToken }

// IsOperation reports whether the term applies one of these operators.
func (t *Term) IsOperation(words ...string) bool {
	return t.Operands != nil && slices.Contains(words, t.Word.Text)
}

// Head is the first word of a name.
func (t *Term) Head() Token {
	if t.Owner.IsSet() {
		return t.Owner
	}
	return t.Word
}

// Mentions reports whether any name in the term satisfies the test.
func (t *Term) Mentions(test func(name *Term) bool) bool { return slices.ContainsFunc(t.Names(), test) }

// Names lists the names in a term, from left to right.
func (t *Term) Names() (names []*Term) {
	if t.IsName() {
		return []*Term{t}
	}
	for _, operand := range t.Operands {
		names = append(names, operand.Names()...)
	}
	for _, argument := range t.Arguments {
		names = append(names, argument.Value.Names()...)
	}
	return names
}

// Calls reports whether the term has a call of a function anywhere in it.
func (t *Term) Calls(function string) bool {
	return t.Call && t.Word.Is(function) ||
		slices.ContainsFunc(t.Operands, func(operand *Term) bool { return operand.Calls(function) }) ||
		slices.ContainsFunc(t.Arguments, func(argument Assignment) bool { return argument.Value.Calls(function) })
}

// Renamed returns a copy of a term, with each name passed through change.
func (t *Term) Renamed(change func(name *Term) *Term) *Term {
	if t == nil || t.IsLiteral() {
		return t
	}
	if t.IsName() {
		return change(t)
	}
	copied := *t
	copied.Operands = slices.Clone(t.Operands)
	copied.Arguments = slices.Clone(t.Arguments)
	for i, operand := range t.Operands {
		copied.Operands[i] = operand.Renamed(change)
	}
	for i, argument := range t.Arguments {
		copied.Arguments[i].Value = argument.Value.Renamed(change)
	}
	return &copied
}

// Operation makes up a term. A fault in it points at the given token.
func Operation(at Token, word string, operands ...*Term) *Term {
	at.Kind = markToken
	at.Text = word
	return &Term{Word: at, Operands: operands}
}

// Conjuncts lists the parts that `and` joins.
func Conjuncts(condition *Term) []*Term {
	if !condition.IsOperation("and") {
		return []*Term{condition}
	}
	var parts []*Term
	for _, operand := range condition.Operands {
		parts = append(parts, Conjuncts(operand)...)
	}
	return parts
}

// Positional returns a call's arguments, which must be n, or at least -n, and have no names.
func Positional(call *Term, n int, usage string) []*Term {
	var arguments []*Term
	for _, argument := range call.Arguments {
		if argument.Name.IsSet() {
			argument.Name.Fail("%s takes no named arguments; write %s", call.Word.Text, usage)
		}
		arguments = append(arguments, argument.Value)
	}
	if n >= 0 && len(arguments) != n || len(arguments) < -n {
		call.Word.Fail("wrong number of arguments; write %s", usage)
	}
	return arguments
}
