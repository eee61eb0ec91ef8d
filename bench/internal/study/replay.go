package study

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/trace"
)

// rankedBy are the measures of a ranking.
var rankedBy = []string{"cpu", "overhead", "p99"}

var replayStudies = []result.Study{
	{Name: "replay-fields", Title: "The recording, by design for fields", Method: simulated, Measures: measures(), Charts: barCharts},
	{Name: "replay-keys", Title: "The recording, by design for keys", Method: simulated, Measures: measures(), Charts: barCharts},
}

// ReplayPlans runs a recording through every design that it gives something to do.
func ReplayPlans(o Options, file trace.File, summary *trace.Summary) (plans []runner.Plan) {
	for i, contestants := range [][]contestant{withCron(o.forFields()), withCron(o.forKeys())} {
		if i == 0 && summary.FieldDeadlines == 0 {
			continue
		}
		r := runner.Round{Name: "recording", Estimate: time.Duration(len(contestants)*summary.Ops) * itemTime}
		for _, c := range contestants {
			r.Trials = append(r.Trials, runner.Trial{Series: c.design.Name, Run: func(ctx context.Context) ([]result.Sample, error) {
				return o.replay(ctx, c, file, summary)
			}})
		}
		plans = append(plans, runner.Plan{Name: replayStudies[i].Name, Setup: summary.Describe()[0], Rounds: []runner.Round{r}})
	}
	return plans
}

func (o Options) replay(ctx context.Context, c contestant, file trace.File, summary *trace.Summary) ([]result.Sample, error) {
	const leastPatience = 100_000_000
	s, err := c.newSim(o.Seed, summary.First)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	s.Measure(summary.Last-summary.First, leastPatience+patiencePerItem*int64(summary.Ops))
	again, err := file.Read(ctx, s.Run)
	if err != nil {
		return nil, err
	}
	if again.Ops != summary.Ops {
		return nil, fmt.Errorf("%s changed during the replay", file.Path)
	}
	s.AdvanceTo(summary.Last)
	tally := s.Tally()
	sample := sampleOf(&tally, s.Stalled())
	sample.Case = "recording"
	return []result.Sample{sample}, nil
}

type standing struct {
	name   string
	stats  []result.Stat
	places int
}

// Rank prints the designs of a replay in order of the sum of their places by time, memory and lateness.
func Rank(out io.Writer, results *result.Results) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, v := range results.Views(replayStudies) {
		fmt.Fprintf(w, "\n%s, best first\nRank\tDesign", v.Title)
		for _, name := range rankedBy {
			fmt.Fprintf(w, "\t%s", v.Measure(name).Title())
		}
		all, rank := standings(v), 0
		for i, s := range all {
			if i == 0 || s.places != all[i-1].places {
				rank = i + 1
			}
			fmt.Fprintf(w, "\n%d\t%s\t%s", rank, s.name, s.cells())
		}
		fmt.Fprintln(w)
	}
	return w.Flush()
}

func (s standing) cells() string {
	var cells []string
	for _, stat := range s.stats {
		cell := result.Number(stat.Median)
		if stat.Repeats == 0 {
			cell = "-"
		} else if stat.Min != stat.Max {
			cell += " (" + result.Number(stat.Min) + "–" + result.Number(stat.Max) + ")"
		}
		cells = append(cells, cell)
	}
	return strings.Join(cells, "\t")
}

// standings counts a design as beaten only by one whose whole spread is lower. One that failed or stalled comes last.
func standings(v result.View) (all []standing) {
	for _, series := range v.Series {
		s := standing{name: series.Name}
		for _, name := range rankedBy {
			s.stats = append(s.stats, v.Stat(series.Name, "", "recording", name))
		}
		all = append(all, s)
	}
	finished := func(s standing) bool { return s.stats[0].Repeats > 0 }
	for i, s := range all {
		for _, other := range all {
			for m, stat := range s.stats {
				if finished(other) && (!finished(s) || other.stats[m].Max < stat.Min) {
					all[i].places++
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b standing) int { return cmp.Compare(a.places, b.places) })
	return all
}
