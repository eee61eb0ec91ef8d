package experiment

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/target"
)

// The two moments at which memory is read. Smaller scales that do not wait so long leave those measures out.
const (
	promptly   = 2 * time.Second  // after the last field has gone
	eventually = 10 * time.Second // after the cron was turned on
)

var reclaimStudy = result.Study{
	Name:  "reclaim",
	Title: "Reclaim",
	Method: "Fields are loaded with the cron off and left to expire, and then the cron is turned on. " +
		"They are gone when the server has counted them all and has nothing left to free in the background. " +
		"CPU a field runs on to the end of the watch, so it includes compaction and the return of memory. " +
		"Where half expire, one of each two neighbouring fields lives on, so that no hash can be dropped whole.",
	Measures: []result.Measure{
		{Name: "time", Label: "Time until all are gone", Unit: "s", Headline: true},
		{Name: "cpu", Label: "CPU a field", Unit: "ns", Headline: true},
		{Name: "share", Label: "CPU until all are gone", Unit: "% of a core", Better: result.Neither, Headline: true},
		{Name: "peak", Label: "Peak resident memory", Unit: "MB"},
		{Name: "after", Label: "Resident 2 s after all are gone", Unit: "MB", Headline: true},
		{Name: "kept", Label: "Resident 10 s into reclaim", Unit: "share of peak", Headline: true},
	},
	Charts: func(v result.View) []result.Chart {
		return []result.Chart{
			overview(v, "Reclaiming a mass expiry", allExpire, "time", "cpu"),
			v.BarChart("time"), v.BarChart("cpu"), v.BarChart("share"), v.BarChart("after"), v.BarChart("kept"),
		}
	},
	Checks: func(v result.View) []result.Check {
		const all, half = allExpire + ": ", halfExpire + ": "
		return slices.Concat(
			ratioChecks(v,
				goal{all + anyOneHash, "cpu", 0.25}, goal{all + of1000, "cpu", 0.5}, goal{all + of100, "cpu", 0.75},
				goal{all + anyOneHash, "time", 0.25}, goal{all + of1000, "time", 0.5}, goal{all + of100, "time", 0.5},
				goal{all + anyOneHash, "after", 0.5}, goal{all + of1000, "after", 0.5}, goal{all + of100, "after", 0.5},
				goal{half + of1000, "cpu", 1},
			),
			valueChecks(v, target.Mayfly, 0, goal{half, "kept", 0.7}),
			valueChecks(v, target.Mayfly, 0, goal{all, "share", 25}),
		)
	},
	Controls: func(v result.View) []result.Control {
		return slices.Concat(controls(v, 0, goal{"", "share", 25}), controls(v, 0, goal{"", "time", 0}))
	},
	Highlights: func(v result.View) []result.Highlight {
		return slices.Concat(
			highlight(v, "Time to reclaim %s", allExpire+": "+anyOneHash, "time"),
			highlight(v, "CPU to reclaim a field, %s", allExpire+": "+of1000, "cpu"),
		)
	},
}

func reclaimPlan(s Setting) runner.Plan {
	plan := runner.Plan{Name: reclaimStudy.Name, Setup: fmt.Sprintf(
		"Each case has %s fields, with TTLs between %v and %v.", result.Count(s.Fields), s.lead, 2*s.lead)}
	for _, half := range []bool{false, true} {
		for _, size := range s.sizes(s.Fields, s.reclaimSizes...) {
			m, on := massExpiry{s.dataset(s.Fields, size), half}, newMachine()
			round := s.round(m.group()+", "+m.name(), m.estimate(), func(ctx context.Context, t target.Target) (samples []result.Sample, err error) {
				err = m.stage(ctx, t, on, s.lead, func(server *target.Server) error {
					values, err := s.measureReclaim(ctx, server, m, on)
					if err == nil {
						samples = append(samples, m.sample(m.group(), values))
					}
					return err
				})
				return samples, err
			})
			round.Together, round.Estimate = true, round.Estimate+2*s.lead+s.afterGone
			if !half {
				round.Quoted = articleReclaim(m.dataset)
			}
			plan.Rounds = append(plan.Rounds, round)
		}
	}
	return plan
}

func (s Setting) measureReclaim(ctx context.Context, server *target.Server, m massExpiry, on machine) (map[string]float64, error) {
	var watchFor time.Duration
	if m.half {
		watchFor = s.afterHalf
	}
	var w *watch
	var gone target.Usage
	ctx, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	err := on.alone(ctx, func() (err error) {
		if w, err = startWatch(ctx, server); err != nil {
			return err
		}
		if err = m.reclaim(ctx, server); err != nil {
			return err
		}
		if gone, err = server.Usage(); err != nil {
			return err
		}
		// Once this server only idles, the rest of its watch can overlap the next one's turn.
		err = awaitQuiet(ctx, server)
		watchFor = max(watchFor, gone.At.Sub(w.start.At)+s.afterGone, time.Since(w.start.At))
		return err
	})
	if err != nil {
		return nil, err
	}
	end, err := w.readingAt(ctx, w.start.At.Add(watchFor))
	if err != nil {
		return nil, err
	}
	peak := w.peak()
	values := map[string]float64{
		"time":  gone.At.Sub(w.start.At).Seconds(),
		"share": gone.CoreShareSince(w.start),
		"cpu":   per(end.CPU-w.start.CPU, m.due()),
		"peak":  megabytes(peak),
	}
	if s.afterGone >= promptly {
		after, err := w.readingAt(ctx, gone.At.Add(promptly))
		if err != nil {
			return nil, err
		}
		values["after"] = megabytes(after.Resident)
	}
	if m.half && s.afterHalf >= eventually {
		after, err := w.readingAt(ctx, w.start.At.Add(eventually))
		if err != nil {
			return nil, err
		}
		values["kept"] = per(after.Resident, peak)
	}
	// Ending a large process keeps a core busy for a moment, so it must not fall in another server's turn.
	return values, on.alone(ctx, func() error {
		defer server.Stop()
		return m.verify(server)
	})
}
