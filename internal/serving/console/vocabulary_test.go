package console

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/views"
)

func TestTheCompilerKnowsEachWordThatIsSuggested(t *testing.T) {
	source, err := files.ReadFile("web/js/query/vocabulary.js")
	if err != nil {
		t.Fatal(err)
	}
	catalog := views.Catalog{Schema: &graphoid.Schema{
		Zone:       time.UTC,
		Dimensions: []*graphoid.Dimension{{Name: "N", Key: "id"}},
		Edges: []*graphoid.EdgeType{
			{Name: "E", Time: "at", Roles: []graphoid.Role{{Name: "ends", Dimension: "N", List: true}}},
		},
	}}
	unknown := regexp.MustCompile(`unknown (step|aggregate)|expected a graph function|has no level`)
	for list, query := range map[string]string{"steps": "E | WORD", "aggregates": "E | aggregate WORD()", "graphFunctions": "E | measure WORD()", "timeLevels": "E | by Time.WORD"} {
		_, rest, _ := strings.Cut(string(source), "const "+list)
		block, _, _ := strings.Cut(rest, ";\n")
		words := regexp.MustCompile(`(?m)(?:^  "?|\["|", ")(\w+)`).FindAllStringSubmatch(block, -1)
		if len(words) < 9 {
			t.Errorf("only %d words were found in %s", len(words), list)
		}
		for _, word := range append(words, []string{"", "nonsense"}) {
			_, err := catalog.Compile(strings.Replace(query, "WORD", word[1], 1), nil)
			if refused := err != nil && unknown.MatchString(err.Error()); refused != (word[1] == "nonsense") {
				t.Errorf("%s among the %s: %v", word[1], list, err)
			}
		}
	}
}
