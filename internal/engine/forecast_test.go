package engine

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func (r *rig) foresee(text string) Forecast {
	r.t.Helper()
	text += fmt.Sprintf("kafka: {brokers: [%q]}\n", r.broker.Addr())
	return must.Get(Foresee(must.Get(config.Parse([]byte(text), filepath.Join(r.dir, "cube.yaml")))(r.t)))(r.t)
}

func TestAForecastIsWhatAStartDoesAndChangesNothing(t *testing.T) {
	t.Parallel()
	r := cutRig(t)
	grown := strings.Replace(r.text, "[duration]", "[duration, cost]", 1) + "  costs: Call | aggregate sum(cost)\n"
	want := []string{
		"Call has gained the measure cost: missing in the edges that are already stored from calls",
		"view totals would keep its cells",
		"view costs would be built from the log, which holds Call only from 2020-01-06T12:00:00Z on",
	}
	wantEffects := func(when string) {
		if got := r.foresee(grown); got.Refusal != nil || !slices.Equal(got.Effects, want) {
			t.Errorf("%s, got %+v", when, got)
		}
	}
	wantEffects("beside a server")
	killed := r.copyStore()
	r.close()
	for when, files := range map[string]storeFiles{"after a stop": r.copyStore(), "after a kill": killed} {
		r.putStore(files)
		wantEffects(when)
		if !reflect.DeepEqual(r.copyStore(), files) {
			t.Errorf("%s, the files have changed", when)
		}
	}
	for _, text := range []string{
		strings.Replace(r.text, "min(duration)", "avg(duration)", 1),
		strings.Replace(r.text, "key: id", "key: ref", 1),
		strings.Replace(r.text, "hierarchies: [[operator]]", "measures: [operator]", 1),
	} {
		r.text = strings.Replace(text, "caller.operator", "caller", 1)
		foreseen, err := r.foresee(r.text).Refusal, r.tryOpen()
		if err == nil || fmt.Sprint(foreseen) != err.Error() {
			t.Errorf("the forecast is %v, and the start gave %v", foreseen, err)
		}
	}
}
