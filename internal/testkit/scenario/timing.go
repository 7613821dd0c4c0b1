package scenario

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// bound is a length of time that some of the records lie within, and some exactly apart.
func (b *builder) bound() time.Duration {
	return pick(b.rng, 30*time.Minute, b.era.span/8, b.era.span/8, b.era.span/4, b.era.span/2, b.era.span)
}

// timing gives "in order", "within" or both, after a space.
func (b *builder) timing() string {
	bound := b.bound()
	within := fmt.Sprintf(" within %ds", bound/time.Second)
	if bound%time.Hour == 0 {
		within = fmt.Sprintf(" within %dh", bound/time.Hour)
	}
	return pick(b.rng, " in order", within, " in order"+within, " in order"+within)
}

// timesInWhere asks of the named edges what a timing would, or nearly.
func (s *sketch) timesInWhere(rows *builder) string {
	var times, tests []string
	for _, alias := range s.named {
		if slices.Contains(rows.exactMeasures(), alias+"_time") {
			times = append(times, alias+pick(s.rng, ".time", ".time", "_time"))
		}
	}
	if len(times) < 2 {
		return ""
	}
	if chance(s.rng, 20) {
		times = shuffled(s.rng, times)
	}
	for i, later := range times[1:] {
		tests = append(tests, s.orderTest(times[i], later))
	}
	tests = append(tests, s.spanTest(times[0], times[len(times)-1]))
	return strings.Join(thinned(s.rng, tests, 85), " and ")
}

func (s *sketch) orderTest(earlier, later string) string {
	forms := []string{
		"%s < %s", "%s < %s", "%s < %s", "%[2]s > %[1]s", "%s <= %s", "%s = %s", "%s + 0.001 <= %s", "%s - %s < -1",
		"not (%s >= %s)",
	}
	return fmt.Sprintf(pick(s.rng, forms...), earlier, later)
}

func (s *sketch) spanTest(first, last string) string {
	forms := []string{
		"%[2]s - %[1]s <= %[3]d", "%[2]s - %[1]s <= %[3]d", "%[2]s - %[1]s < %[3]d", "%[1]s + %[3]d >= %[2]s",
		"%[2]s <= %[1]s + %[3]d - 0.5", "%[2]s - %[1]s >= %[3]d", "-%[1]s + %[2]s <= 2 * %[3]d",
	}
	return fmt.Sprintf(pick(s.rng, forms...), first, last, s.bound()/time.Second)
}
