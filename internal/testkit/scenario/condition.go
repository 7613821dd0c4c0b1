package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

func (b *builder) dice() bool {
	condition := b.condition()
	if condition == "" {
		return false
	}
	b.compared = b.compared || b.aggregated
	return b.add("dice %s", condition)
}

func (b *builder) sdice() bool {
	if !b.uniform() || b.joined {
		return false
	}
	condition := b.condition()
	if condition == "" {
		return false
	}
	b.compared, b.fixed = true, true
	// A drilldown would take away a level of enrich that the condition may test.
	b.chosen = b.chosen || b.graphed
	return b.add("sdice %s", condition)
}

// condition puts the parts that filter base edges before those that judge rows.
func (b *builder) condition() string {
	var parts []string
	onRows := b.aggregated || b.staged
	keyTests := []func() string{b.levelTest, b.levelTest, b.labelTest, b.timeTest}
	if b.joined {
		keyTests = nil
	}
	if !onRows {
		keyTests = append(keyTests, b.measureTest, b.measureTest)
	}
	for range pick(b.rng, 1, 1, 1, 2) {
		if !onRows || chance(b.rng, 40) {
			parts = append(parts, b.combine(b.anyTest(keyTests), keyTests))
		}
	}
	if onRows && (parts == nil || chance(b.rng, 30)) {
		parts = append(parts, b.combine(b.measureTest(), append(keyTests, b.measureTest)))
		b.chosen = true
	}
	return strings.Join(filter(parts, func(part string) bool { return part != "" }), " and ")
}

func (b *builder) anyTest(tests []func() string) string {
	for _, test := range shuffled(b.rng, tests) {
		if text := test(); text != "" {
			return text
		}
	}
	return ""
}

func (b *builder) combine(first string, others []func() string) string {
	if first == "" {
		return ""
	}
	switch roll, second := b.rng.IntN(100), b.anyTest(others); {
	case roll < 20 && second != "":
		return "(" + first + " or " + second + ")"
	case roll < 28 && second != "":
		return "not (" + first + " and " + second + ")"
	case roll < 36:
		return "not (" + first + ")"
	}
	return first
}

// textComparison leans towards tests that many rows pass.
func (b *builder) textComparison(values []string) string {
	values = append(slices.Clip(values), "(unknown)")
	switch roll := b.rng.IntN(100); {
	case roll < 12:
		return pick(b.rng, "!= 7", "!= 10", "> 5", "<= 10", "in (7, 10, 0)")
	case roll < 40:
		return "in ('" + strings.Join(sample(b.rng, values, 1+len(values)/2), "', '") + "')"
	}
	return pick(b.rng, "=", "!=", "!=", "!=", "!=", "<", "<=", ">", ">=") + " '" + pick(b.rng, values...) + "'"
}

func (b *builder) levelTest() string {
	candidates := filter(slices.Concat(rolePlaces(b.shape), b.labels()), func(p place) bool { return p.Dimension != "" })
	if candidates == nil {
		return ""
	}
	p := pick(b.rng, candidates...)
	name, levels := p.column.Name, b.reachable(p)
	if !p.column.Label && (len(p.column.Types) > 1 || chance(b.rng, 45)) {
		if shared := b.reachable(placesOf(b.shape, p.Dimension)...); shared != nil {
			name, levels = p.Dimension, shared
		}
	}
	level := pick(b.rng, levels...)
	values := b.valuesOf(p.Dimension, level)
	subject := name + "." + level
	if name == p.column.Name && len(p.Levels) == 1 && level == b.shape.Levels(p.Dimension)[0] && chance(b.rng, 40) {
		subject = name
	}
	if !p.column.Label && chance(b.rng, 40) {
		subject = "any " + subject
	}
	return subject + " " + b.textComparison(values)
}

func (b *builder) valuesOf(dimension, level string) []string {
	switch values := b.values[dimension+"."+level]; {
	case values != nil:
		return values
	case isEnriched(level):
		return []string{"0", "1", "2", "0.5"}
	}
	return []string{"0", "5", "10", "S", "Sa", "p"} // a derived level
}

func (b *builder) textLabels() []place {
	return filter(b.labels(), func(p place) bool { return p.Dimension == "" })
}

func (b *builder) labelTest() string {
	labels := b.textLabels()
	if labels == nil {
		return ""
	}
	name := pick(b.rng, labels...).column.Name
	values := b.values[name]
	if values == nil {
		values = []string{"0", "4", "5", "w"} // a derived label
	}
	return name + " " + b.textComparison(values)
}

func (b *builder) timeTest() string {
	at, order := b.instant(b.rng), pick(b.rng, "<", "<=", ">", ">=", "!=")
	levels := filter(b.reachableTimes(), func(level string) bool { return level != "minute" && level != "hour" })
	switch {
	case b.shape.Windowed && chance(b.rng, 30):
		return fmt.Sprintf("%s %s '%s'", pick(b.rng, "window_start", "window_end"), order, timeText(b.rng, at))
	case b.shape.ReachesTime("time") && chance(b.rng, 25):
		return fmt.Sprintf("time %s '%s'", order, timeText(b.rng, at))
	case levels == nil:
		return ""
	}
	level := pick(b.rng, levels...)
	cell := naive.TimeCell(level, at)
	switch {
	case level == "weekday" || chance(b.rng, 20):
		return fmt.Sprintf("Time.%s in ('%s', '%s')", level, cell, naive.TimeCell(level, b.instant(b.rng)))
	case level == "year" || level == "hour_of_day":
		return fmt.Sprintf("Time.%s %s %s", level, pick(b.rng, "=", "<=", ">=", order), cell)
	}
	return fmt.Sprintf("Time.%s %s '%s'", level, pick(b.rng, "=", "<=", ">=", order), cell)
}

func (b *builder) measureTest() string {
	measures := b.exactMeasures()
	if measures == nil {
		return ""
	}
	name := pick(b.rng, measures...)
	switch roll := b.rng.IntN(100); {
	case roll < 20 && b.has(Algebra):
		return b.arithmetic() + " " + pick(b.rng, "<=", ">", ">=", "!=") + " " + pick(b.rng, name, "1", name+" - 1")
	case roll < 26:
		return name + " in (0, 1, 2, 3, 0.1)"
	case roll < 30:
		return name + " = " + strconv.Itoa(between(b.rng, 1, 3))
	case roll < 55:
		return name + " " + pick(b.rng, "<", "<=") + " " + pick(b.rng, "2.5", "3", "10", "20")
	}
	return name + " " + pick(b.rng, ">", ">=", ">=", "!=") + " " + pick(b.rng, "-1", "0", "0.2", "1", "2")
}
