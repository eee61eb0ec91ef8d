package study

import (
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
)

// counts runs every experiment at a small size, and keeps what does not depend on real time.
func counts(t *testing.T, seed uint64) (*result.Results, []result.Sample) {
	o := Options{Items: 200, MaxItems: 200, Seed: seed}
	plans := Plans(o)
	var all []result.Sample
	for i := range plans { // Sampling draws in each tick of a simulated hour.
		plans[i].Rounds = slices.DeleteFunc(plans[i].Rounds, func(r runner.Round) bool {
			return plans[i].Name == keysStudy.Name && r.Name != sessions.name && r.Name != churn.name
		})
	}
	results, err := runner.Run(t.Context(), plans, runner.Options{Series: Series(o), Repeats: 1, Dir: t.TempDir(), Progress: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range results.Experiments {
		for _, s := range e.Samples {
			if s.Error != "" {
				t.Fatalf("%s, %s, %s: %s", e.Name, s.Series, s.Case, s.Error)
			}
			for _, timing := range []string{"add", "refresh", "remove", "reclaim", "cpu", "pause", "insert"} {
				delete(s.Values, timing)
			}
			all = append(all, result.Sample{Series: s.Series, Case: s.Case, Values: s.Values, Traces: s.Traces})
		}
	}
	return results, all
}

func TestCountsFollowFromTheSeed(t *testing.T) {
	results, first := counts(t, 1)
	if _, again := counts(t, 1); !reflect.DeepEqual(first, again) {
		t.Error("two runs with one seed differ")
	}
	views := results.Views(All())
	if len(views) != len(All())-len(replayStudies) {
		t.Fatalf("only %d experiments have results", len(views))
	}
	for _, v := range views {
		if charts := v.Charts(v); !slices.ContainsFunc(charts[0].Panels, func(p result.Panel) bool { return len(p.Sets) > 0 }) {
			t.Errorf("%s draws nothing", v.Name)
		}
	}
	fields := views[0]
	for _, name := range fields.Cases("") {
		if s := fields.Stat("vset", "", name, "worst"); s.Repeats == 0 || s.Max > 116 {
			t.Errorf("%s: the vset is %v ms late, which is more than a tick and a window", name, s.Max)
		}
	}
}

func TestRankingCountsOnlyClearDefeats(t *testing.T) {
	v := result.View{Series: []result.Series{{Name: "stalled"}, {Name: "slow"}, {Name: "a"}, {Name: "b"}}}
	for name, times := range map[string][]float64{"slow": {8, 9}, "a": {2, 4}, "b": {1, 3}} {
		for _, cpu := range times {
			v.Samples = append(v.Samples, result.Sample{Series: name, Case: "recording", Values: map[string]float64{"cpu": cpu}})
		}
	}
	got := standings(v)
	if got[0].places != got[1].places || got[2].name != "slow" || got[3].name != "stalled" {
		t.Errorf("got %+v", got)
	}
}
