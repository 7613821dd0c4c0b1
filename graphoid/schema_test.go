package graphoid

import (
	"slices"
	"testing"
)

func TestLevelsAndClimbs(t *testing.T) {
	d := &Dimension{Key: "id", Hierarchies: [][]string{{"customer", "city"}, {"operator", "country"}, {"city", "country"}}}
	if want := []string{"id", "customer", "city", "operator", "country"}; !slices.Equal(d.Levels(), want) {
		t.Fatalf("the levels are %v", d.Levels())
	}
	above := map[string][]string{
		"id":       d.Levels(),
		"customer": {"city", "country"},
		"city":     {"country"},
		"operator": {"country"},
	}
	for _, from := range d.Levels() {
		for _, to := range d.Levels() {
			if want := from == to || slices.Contains(above[from], to); d.Climbs(from, to) != want {
				t.Errorf("%s climbs to %s: want %v", from, to, want)
			}
		}
	}
}

func TestSchemaFindsTypesByName(t *testing.T) {
	s := &Schema{Dimensions: []*Dimension{{Name: "A"}, {Name: "B"}}, Edges: []*EdgeType{{Name: "C"}}}
	if s.Dimension("B") != s.Dimensions[1] || s.Edge("C") != s.Edges[0] || s.Dimension("C") != nil || s.Edge("c") != nil {
		t.Error("a lookup found the wrong type")
	}
}
