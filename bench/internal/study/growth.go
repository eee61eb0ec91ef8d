package study

import (
	"context"
	"fmt"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/sim"
)

const (
	laps = 3
	// lapOps is about how many fields a lap refreshes, removes and lets expire.
	lapOps = 10_000
	// sliceItems is few enough for their part of any index to stay in the cache.
	sliceItems = 10_000
)

var growthStudy = result.Study{
	Name: "designs-growth", Title: "How the designs for fields grow", Method: simulated,
	Measures: measures("bytes", "refresh"),
	Charts: func(v result.View) []result.Chart {
		return growthChart(v, "Fields", "bytes", "add", "refresh", "remove", "reclaim", "examined", "p99", "pause")
	},
}

// sizes goes up by tens.
func (o Options) sizes() (sizes []int) {
	for n := 1000; n < o.MaxItems; n *= 10 {
		sizes = append(sizes, n)
	}
	return append(sizes, o.MaxItems)
}

func (o Options) growthPlan() runner.Plan {
	p := runner.Plan{Name: growthStudy.Name, Setup: fmt.Sprintf("One hash, with TTLs uniform over an hour, is kept at its size while "+
		"random fields are refreshed, removed, reclaimed and added again. The spread is over %d laps. It is loaded once, %s "+
		"neighbouring deadlines at a time, so these also lie near each other in memory.", laps, result.Count(sliceItems))}
	for _, size := range o.sizes() {
		r := runner.Round{Name: result.Count(size)}
		for _, c := range withCron(o.forFields()) {
			r.Estimate += (time.Duration(size) + 2*laps*lapOps) * itemTime / 6
			r.Trials = append(r.Trials, runner.Trial{Series: c.design.Name, Run: once(func(ctx context.Context) ([]result.Sample, error) {
				return o.growthTrial(ctx, c, size)
			})})
		}
		p.Rounds = append(p.Rounds, r)
	}
	return p
}

// once is for a trial that is too slow to repeat, and takes several samples itself.
func once(run func(context.Context) ([]result.Sample, error)) func(context.Context) ([]result.Sample, error) {
	done := false
	return func(ctx context.Context) ([]result.Sample, error) {
		if done {
			return nil, nil
		}
		done = true
		return run(ctx)
	}
}

func (o Options) growthTrial(ctx context.Context, c contestant, size int) (samples []result.Sample, err error) {
	s, err := c.newSim(o.Seed, start)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	p := population{newDriver(ctx, s, o.Seed, size, oneHash), make([]int64, size)}
	p.prepare(p.load)
	each := max(min(size/20, lapOps), 1)
	cycles, cycleMs := min(lapOps/each, o.Items/10+1), hour*int64(each)/int64(size)
	for range laps {
		s.Measure(int64(cycles)*cycleMs, max(patiencePerItem*int64(o.Items)/laps, 3*int64(size)/2))
		for range cycles {
			p.cycle(each, cycleMs)
		}
		if p.err != nil {
			return nil, p.err
		}
		tally := s.Tally()
		sample := sampleOf(&tally, false)
		sample.Case, sample.X, sample.Traces = result.Count(size), float64(size), nil
		delete(sample.Values, "cpu")
		samples = append(samples, sample)
		p.now = s.Now()
	}
	return samples, nil
}

// population is a hash that keeps its size. It knows each field's deadline, or 0 after a removal.
type population struct {
	*driver
	deadlines []int64
}

// load goes through the hour a slice at a time, and in random order within each. That gives the same
// deadlines as drawing each from the whole hour, several times sooner.
func (p *population) load(d *driver) {
	slices := int64(p.items+sliceItems-1) / sliceItems
	for i := range p.deadlines {
		slice := int64(i) * slices / int64(p.items)
		p.deadlines[i] = d.now + 1 + (slice*hour+d.random.Int64N(hour))/slices
		d.do(sim.Set, i, p.deadlines[i])
	}
}

func (p *population) give(kind sim.Kind, i int) {
	p.deadlines[i] = p.now + 1 + p.random.Int64N(hour)
	p.do(kind, i, p.deadlines[i])
}

func (p *population) refill() {
	for i, deadline := range p.deadlines {
		if deadline <= p.now {
			p.give(sim.Set, i)
		}
	}
	p.flush()
}

func (p *population) anyLive() int {
	for {
		if i := p.random.IntN(p.items); p.deadlines[i] > p.now {
			return i
		}
	}
}

// cycle stops the clock early for a design that stalls, and still gives it all the commands.
func (p *population) cycle(each int, ms int64) {
	for range each {
		p.give(sim.Expire, p.anyLive())
	}
	for range each {
		i := p.anyLive()
		p.deadlines[i] = 0
		p.do(sim.Delete, i, 0)
	}
	p.wait(p.now + ms)
	p.refill()
}
