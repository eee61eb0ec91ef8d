// Package experiment holds the experiments that compare servers, one a file. Each file has the experiment's
// study (its measures, charts and checks), its plan, and the trial that one server goes through.
package experiment

import (
	"context"
	"slices"
	"time"

	"golang.org/x/exp/constraints"
	"golang.org/x/sync/semaphore"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/target"
)

// Experiment is a study and the way to measure it.
type Experiment struct {
	result.Study
	Plan func(Setting) runner.Plan
}

// All lists the experiments in the order they are run and shown.
func All() []Experiment {
	return []Experiment{
		{memoryStudy, memoryPlan},
		{reclaimStudy, reclaimPlan},
		{ingestStudy, ingestPlan},
		{commandsStudy, commandsPlan},
		{pausesStudy, pausesPlan},
		{snapshotStudy, snapshotPlan},
	}
}

// Series lists every series that the experiments can have, in the order they are shown.
func Series() []result.Series {
	return []result.Series{target.Mayfly, target.PublishedVset, target.Valkey, target.Redis, article}
}

// Setting is what a plan is made for.
type Setting struct {
	Scale
	Seed    uint64
	Targets []target.Target
}

// overview sets some measures of one group in a chart that can stand alone.
func overview(v result.View, title, group string, measures ...string) result.Chart {
	chart := result.Chart{Name: "overview", Title: title, Wide: true}
	for _, measure := range measures {
		panel := v.Bars(group, measure)
		panel.Title, panel.YLabel = v.Measure(measure).Label, v.Measure(measure).Unit
		chart.Panels = append(chart.Panels, panel)
	}
	return chart
}

type trialFunc func(context.Context, target.Target) ([]result.Sample, error)

// round gives every target the same trial. each is the time that one adds to the round.
func (s Setting) round(name string, each time.Duration, trial trialFunc) runner.Round {
	r := runner.Round{Name: name, Estimate: each * time.Duration(len(s.Targets))}
	for _, t := range s.Targets {
		r.Trials = append(r.Trials, runner.Trial{
			Series: t.Name,
			Run:    func(ctx context.Context) ([]result.Sample, error) { return trial(ctx, t) },
		})
	}
	return r
}

func (s Setting) withoutVariants() Setting {
	s.Targets = slices.DeleteFunc(slices.Clone(s.Targets), func(t target.Target) bool { return t.Role == result.Variant })
	return s
}

// machine lets the trials of a round load their servers side by side, and then be timed one at a time.
// Turns are given in the order they were asked for.
type machine struct{ turns *semaphore.Weighted }

const wholeMachine = 1 << 10

func newMachine() machine { return machine{semaphore.NewWeighted(wholeMachine)} }

// shared does work that is not timed.
func (m machine) shared(ctx context.Context, work func() error) error { return m.take(ctx, 1, work) }

// alone does work while every other server is idle.
func (m machine) alone(ctx context.Context, work func() error) error {
	return m.take(ctx, wholeMachine, work)
}

func (m machine) take(ctx context.Context, share int64, work func() error) error {
	if err := m.turns.Acquire(ctx, share); err != nil {
		return err
	}
	defer m.turns.Release(share)
	return work()
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// times is the cost of doing something n times.
func times(n int, each time.Duration) time.Duration { return time.Duration(n) * each }

func megabytes(bytes int) float64 { return float64(bytes) / 1e6 }

func per[T constraints.Integer](total T, n int) float64 { return float64(total) / float64(n) }
