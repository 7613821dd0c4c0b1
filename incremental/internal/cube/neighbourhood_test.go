package cube

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestAQuestionAboutANodeReadsOnlyItsNeighbourhood(t *testing.T) {
	r := newRig(t, "Call | measure degree()", false)
	var chain []string
	for i := range 1000 {
		chain = append(chain, fmt.Sprintf("+ %d %d 2024-01-01 1", i, i+1))
	}
	r.advance(chain...)
	words := len(r.cube.dict.Texts())
	for query, links := range map[string]int{
		"Call | match (a {id: '11'})-[*1..2]-(b)":     4,
		"Call | match (a {id: '11'})-[*1..3]->(b)":    3,
		"Call | match (b)-->(a where id = 11)":        1,
		"Call | match (a {id: 'nobody'})-[*1..2]-(b)": -1,
	} {
		got, readings := r.ask(query, QueryOptions{})
		// The anchor is read too.
		if len(readings) != 1 || readings[0].View != "v" || readings[0].Rows != links+1 || len(got) != max(links, 0) {
			t.Errorf("%s gives %v and reads %v, want %d links", query, got, readings, links)
		}
	}
	if len(r.cube.dict.Texts()) != words {
		t.Error("a question has left its words in the dictionary")
	}
}

func TestANeighbourhoodHasTheMatchesOfTheWholeGraph(t *testing.T) {
	patterns := []string{
		"(a {id: '%d'})-[p*1..3]-(b)",
		"(a {id: '%d'})-[*2..3]->(b)<--(c)",
		"(b)-->(a where id in ('%d', '3'))-->(c)-->(b)",
		"(a where id = %d), optional (a)-->(b)-->(c)",
		"(a {id: '%d'})--(b), not (b)-->(c)<--(a)",
		"(a {id: '%d'})--(b), not (c)-->(b), optional (b)-[*1..2]->(d)",
		"(a {city: '%d'})-->(b)--(c {city: '1'})",
		"(a where id = '%d' or city = '2')-->(b) | aggregate count()",
	}
	for view, before := range map[string]string{
		"Call | measure strength(weight = sum(duration)) with isolated": "Call",
		"Call | undirected | match (x)--(y) | aggregate count()":        "Call | undirected",
		"Call | window 2d every 1d | measure component()":               "Call | window 2d every 1d",
	} {
		r, random := newRig(t, view, false), rand.New(rand.NewPCG(1, 1))
		matches := 0
		for range 12 {
			r.advance(r.randomChanges(random)...)
			for _, pattern := range patterns {
				query := before + " | match " + fmt.Sprintf(pattern, random.IntN(6))
				got, readings := r.ask(query, QueryOptions{})
				want, _ := r.ask(query, QueryOptions{FromLog: true})
				wantRows(t, query, got, want)
				matches += len(want)
				if len(readings) != 1 || readings[0].View != "v" {
					t.Fatalf("%s reads %v under the view %s", query, readings, view)
				}
			}
		}
		if matches < 100 {
			t.Errorf("only %d matches were compared under the view %s", matches, view)
		}
	}
}

func TestAViewOfAPatternInTimeHoldsNoNeighbourhood(t *testing.T) {
	r := newRig(t, "Call | match (a)-[x]->(b)-[y]->(c) in order", false)
	r.advance("+ 1 2 2024-01-01 1", "+ 2 3 2024-01-02 1")
	got, readings := r.ask("Call | match (a {id: '2'})--(b)", QueryOptions{})
	if len(got) != 2 {
		t.Errorf("got %v from %v, want both neighbours", got, readings)
	}
}

func (r *rig) randomChanges(random *rand.Rand) (lines []string) {
	const nodes = 40
	for _, c := range r.calls {
		if c.removed == 0 && random.IntN(10) == 0 {
			lines = append(lines, "- "+c.text)
		}
	}
	for range 8 {
		lines = append(lines,
			fmt.Sprintf("+ %d %d 2024-01-0%d 1", random.IntN(nodes), random.IntN(nodes), 1+random.IntN(3)))
	}
	return append(lines, fmt.Sprintf("phone %d %d", random.IntN(nodes+5), random.IntN(6)))
}
