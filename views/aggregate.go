package views

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

type aggregate struct {
	name, function string
	// of is a number, a set for distinct, or nil for count().
	of       plan.Expr
	fraction graphoid.Number
	factors  int
}

var aggregateFunctions = []string{"count", "sum", "min", "max", "avg", "variance", "stddev", "median", "quantile", "distinct"}

func (c *compiler) aggregate(s *step) {
	c.settle()
	input := c.rows
	c.rows.keepFields(func(f field) bool { return c.regrouped && !f.measured })
	var aggregates []aggregate
	for _, a := range s.assignments {
		next := c.readAggregate(&input, a.value)
		word := a.name
		if next.name = a.name.text; next.name == "" {
			word, next.name = a.value.word, defaultName(a.value)
		}
		if slices.ContainsFunc(aggregates, func(earlier aggregate) bool { return earlier.name == next.name }) ||
			fieldIndex(c.rows.fields, next.name) >= 0 || isWindowBound(next.name) {
			word.fail("there is already a column %q; give this one another name, as in total = sum(...)", next.name)
		}
		aggregates = append(aggregates, next)
	}
	c.aggregates, c.regrouped, c.order = aggregates, false, nil
}

func defaultName(call *term) string {
	if len(call.arguments) == 0 {
		return call.word.text
	}
	argument := call.arguments[0].value
	if !argument.isBareName() {
		call.word.fail("this needs a name, as in total = %s(...)", call.word.text)
	}
	return call.word.text + "_" + argument.word.text
}

func (c *compiler) readAggregate(rows *space, call *term) aggregate {
	a := aggregate{function: call.word.text}
	switch {
	case call.operands != nil:
		call.word.fail("expected one aggregate; for arithmetic on aggregates, name them here and add a step such as derive mean = total / calls")
	case !call.call:
		call.word.fail("expected an aggregate, found %v; write count(), or a function of a measure such as sum(duration)", call.word)
	case !slices.Contains(aggregateFunctions, a.function):
		failIfGraphFunction(call.word)
		call.word.fail("unknown aggregate %v; %s", call.word,
			cmp.Or(foreignRemedy(foreignAggregates, call.word), suggest.Remedy(a.function, "aggregates", aggregateFunctions)))
	case a.function == "count" && len(call.arguments) == 0:
	case a.function == "distinct":
		a.of = c.bottomNodes(rows, positional(call, 1, "distinct(role)")[0])
	case a.function == "quantile":
		arguments := positional(call, 2, "quantile(measure, 0.9)")
		a.of, a.fraction = c.number(rows, arguments[0]), literalNumber(arguments[1])
		if a.fraction.Compare(graphoid.Int(0)) < 0 || a.fraction.Compare(graphoid.Int(1)) > 0 {
			arguments[1].word.fail("a quantile lies between 0 and 1, such as 0.9")
		}
	case a.function == "median":
		a.function, a.fraction = "quantile", graphoid.Decimal(5, 1)
		fallthrough
	default:
		a.of = c.number(rows, positional(call, 1, call.word.text+"(measure)")[0])
	}
	if a.factors = countFactors(rows, call); a.function == "variance" {
		a.factors *= 2
	}
	if a.factors > maxFactors {
		failOnFactors(call.word)
	}
	return a
}

// positional returns a call's arguments, which must be n, or at least -n, and have no names.
func positional(call *term, n int, usage string) []*term {
	var arguments []*term
	for _, argument := range call.arguments {
		if argument.name.kind != endToken {
			argument.name.fail("%s takes no named arguments; write %s", call.word.text, usage)
		}
		arguments = append(arguments, argument.value)
	}
	if n >= 0 && len(arguments) != n || len(arguments) < -n {
		call.word.fail("wrong number of arguments; write %s", usage)
	}
	return arguments
}

// bottomNodes is the set that distinct counts: the nodes as they came in, whatever their level now.
func (c *compiler) bottomNodes(rows *space, name *term) plan.Expr {
	if !name.isBareName() {
		name.head().fail("distinct counts the bottom-level nodes of a role, a dimension or a label; for a level, group by it and count the rows")
	}
	fields := rows.input
	if c.find(fields, name) == nil {
		fields = rows.fields
	}
	var counted field
	for _, t := range c.resolve(&space{fields: fields, measures: rows.measures}, name) {
		if fields[t.field].kind == timeField {
			name.word.fail("distinct counts nodes, not times; group by the time and count the rows")
		}
		for _, part := range fields[t.field].parts {
			if part.Dimension == t.part.Dimension {
				if part.Dimension != nil {
					part.Levels = part.OwnLevels()
				}
				counted.parts = append(counted.parts, part)
			}
		}
	}
	return counted.nodes()
}

// folding collects the folds that a list of aggregates needs, each once.
type folding struct {
	folds      []plan.Fold
	of         []plan.Expr
	signatures []string
}

func (f *folding) index(fold plan.Fold, of plan.Expr) int {
	signature := fmt.Sprint(fold, of)
	if at := slices.Index(f.signatures, signature); at >= 0 {
		return at
	}
	f.folds, f.of, f.signatures = append(f.folds, fold), append(f.of, of), append(f.signatures, signature)
	return len(f.folds) - 1
}

// foldReader gives the columns that aggregates are worked out from.
type foldReader struct {
	rows         plan.Expr
	value, count func(fold plan.Fold, of plan.Expr) plan.Expr
}

func (a aggregate) holistic() bool { return a.function == "quantile" || a.function == "distinct" }

func (a aggregate) finish(read foldReader) plan.Expr {
	sum := plan.Fold{Kind: plan.Sum}
	switch a.function {
	case "count":
		if a.of == nil {
			return read.rows
		}
		return read.count(sum, a.of)
	case "avg":
		return arithmetic(read.value(sum, a.of), '/', read.count(sum, a.of))
	case "variance", "stddev":
		// Sums are exact, so the textbook formula loses nothing.
		n, total, squares := read.count(sum, a.of), read.value(sum, a.of), read.value(sum, arithmetic(a.of, '*', a.of))
		spread := arithmetic(arithmetic(n, '*', squares), '-', arithmetic(total, '*', total))
		variance := arithmetic(spread, '/', arithmetic(n, '*', arithmetic(n, '-', plan.Whole(1))))
		if a.function == "stddev" {
			return plan.Apply{Function: plan.SquareRoot, Of: variance}
		}
		return variance
	}
	return read.value(plan.Fold{Kind: plan.FoldKind(a.function), Fraction: a.fraction}, a.of)
}

func arithmetic(left plan.Expr, op byte, right plan.Expr) plan.Expr {
	return plan.Arithmetic{Op: op, Left: left, Right: right}
}

func orZero(number plan.Expr) plan.Expr { return plan.Apply{Function: plan.OrZero, Of: number} }
