// Package runner carries out plans of trials. It shows progress, keeps going after a failure, and saves the
// results as they come.
package runner

import (
	"context"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
)

// Plan is the work of one experiment.
type Plan struct {
	Name   string // of its study
	Setup  string // see [result.Experiment]
	Rounds []Round
}

// Round is the same work for every series.
type Round struct {
	Name     string        // unique within its plan
	Estimate time.Duration // of one repeat of all its trials
	Together bool          // its trials run at the same time, and not in turn
	Trials   []Trial
	Quoted   []result.Sample // others' figures for this work, recorded once
}

// Trial is one series' part in a round. The runner sets the Series of the samples that Run returns, and keeps
// them even if there is an error too.
type Trial struct {
	Series string
	Run    func(ctx context.Context) ([]result.Sample, error)
}

// Options are the circumstances of a run.
type Options struct {
	Series   []result.Series
	Versions map[string]string
	Notes    []string
	Seed     uint64
	Repeats  int
	Dir      string // where results are saved; it must exist
	Progress io.Writer
}

// Estimate is the expected length of one repeat.
func (p Plan) Estimate() time.Duration {
	var total time.Duration
	for _, round := range p.Rounds {
		total += round.Estimate
	}
	return total
}

// Run carries out the plans. When ctx ends or saving fails, it returns the error with the results so far.
func Run(ctx context.Context, plans []Plan, o Options) (*result.Results, error) {
	began := time.Now()
	results := &result.Results{Series: o.Series, Runs: []result.Run{{
		Started: began.UTC(), Machine: describeMachine(), Versions: o.Versions, Seed: o.Seed, Repeats: o.Repeats, Notes: o.Notes,
	}}}
	run := &results.Runs[0]
	progress := startProgress(o.Progress, plans, o.Repeats)
	defer progress.stop()
	for _, plan := range plans {
		e := &result.Experiment{Name: plan.Name, Setup: plan.Setup}
		results.Experiments = append(results.Experiments, e)
		for repeat := range o.Repeats {
			for _, round := range plan.Rounds {
				progress.begin(plan.Name+": "+round.Name, round.Estimate)
				for samples := range round.run(ctx, repeat) {
					for _, s := range samples {
						s.Run, s.Round, s.Repeat = run.Started, round.Name, repeat+1
						e.Samples = append(e.Samples, s)
						if s.Error != "" {
							progress.say(fmt.Sprintf("%s failed: %q", s.Series, s.Error))
						}
					}
					run.Seconds = time.Since(began).Seconds()
					if err := results.Save(o.Dir); err != nil {
						return results, err
					}
				}
				if err := ctx.Err(); err != nil {
					return results, err
				}
			}
		}
	}
	run.Finished = true
	return results, results.Save(o.Dir)
}

// run yields samples whenever no trial is running. It starts each repeat with another series, so that none always
// meets the machine in the same state.
func (r Round) run(ctx context.Context, repeat int) iter.Seq[[]result.Sample] {
	return func(yield func([]result.Sample) bool) {
		samples := make([][]result.Sample, len(r.Trials))
		var running sync.WaitGroup
		for turn := range r.Trials {
			i := (turn + repeat) % len(r.Trials)
			if r.Together {
				running.Go(func() { samples[i] = r.runTrial(ctx, r.Trials[i]) })
			} else if !yield(r.runTrial(ctx, r.Trials[i])) {
				return
			}
		}
		running.Wait()
		if repeat == 0 {
			samples = append(samples, r.Quoted)
		}
		yield(slices.Concat(samples...))
	}
}

func (r Round) runTrial(ctx context.Context, t Trial) []result.Sample {
	if ctx.Err() != nil {
		return nil
	}
	samples, err := t.runGuarded(ctx)
	if err != nil && ctx.Err() == nil { // being interrupted is not a failure
		samples = append(samples, result.Sample{Case: r.Name, Error: err.Error()})
	}
	for i := range samples {
		samples[i].Series = t.Series
		// A quotient of nothing is no figure, and JSON could not hold it.
		maps.DeleteFunc(samples[i].Values, func(_ string, v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	}
	return samples
}

func (t Trial) runGuarded(ctx context.Context) (samples []result.Sample, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return t.Run(ctx)
}
