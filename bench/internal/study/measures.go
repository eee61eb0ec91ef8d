package study

import (
	"fmt"
	"slices"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/sim"
)

// measures returns those of a simulated run, with the named ones as headlines.
func measures(headlines ...string) []result.Measure {
	all := []result.Measure{
		{Name: "bytes", Label: "Index memory", Unit: "bytes an entry"},
		{Name: "add", Label: "Add", Unit: "ns"},
		{Name: "refresh", Label: "Refresh", Unit: "ns"},
		{Name: "remove", Label: "Remove", Unit: "ns"},
		{Name: "reclaim", Label: "Reclaim", Unit: "ns"},
		{Name: "cpu", Label: "Commands and cron", Unit: "ms"},
		{Name: "examined", Label: "Deadlines examined", Unit: "per entry reclaimed"},
		{Name: "p50", Label: "Lateness, p50", Unit: "ms"},
		{Name: "p99", Label: "Lateness, p99", Unit: "ms"},
		{Name: "worst", Label: "Lateness, worst", Unit: "ms"},
		{Name: "dead", Label: "Dead memory, mean", Unit: "KB"},
		{Name: "overhead", Label: "Index and dead memory", Unit: "bytes an entry"},
		{Name: "left", Label: "Expired entries left at the end", Unit: "%"},
		{Name: "pause", Label: "Longest pause", Unit: "µs"},
	}
	for i := range all {
		all[i].Headline = slices.Contains(headlines, all[i].Name)
	}
	return all
}

// sampleOf may divide by zero: the runner drops such values.
func sampleOf(t *sim.Tally, stalled bool) result.Sample {
	per := func(total, count int64) float64 { return float64(total) / float64(count) }
	each := func(k sim.Kind) float64 { return per(int64(t.CommandTime[k]), t.Commands[k]) }
	cpu := t.ReclaimTime
	for _, took := range t.CommandTime {
		cpu += took
	}
	s := result.Sample{Values: map[string]float64{
		"bytes": per(t.IndexBytes, t.Indexed), "overhead": per(t.IndexBytes+int64(t.MeanDead), t.Indexed),
		"add": each(sim.Set), "refresh": each(sim.Expire), "remove": each(sim.Delete),
		"reclaim": per(int64(t.ReclaimTime), t.Reclaimed), "examined": per(t.Examined, t.Reclaimed),
		"p50": t.Lateness.Quantile(0.5), "p99": t.Lateness.Quantile(0.99), "worst": max(t.Lateness.Quantile(1), float64(t.Lateness.Worst)),
		"dead": t.MeanDead / 1000, "left": per(100*t.Left, t.Lateness.N),
		"cpu": cpu.Seconds() * 1000, "pause": float64(t.LongestPause) / 1000,
	}, Traces: map[string][][2]float64{"dead": t.Dead}}
	if stalled {
		delete(s.Values, "cpu")
		s.Unranked = true
		s.Note = fmt.Sprintf("stopped after %v of simulated time, for examining too much.", t.Covered.Round(time.Second))
	}
	return s
}

// deadChart draws dead bytes over time, with a panel for each case.
func deadChart(v result.View) result.Chart {
	c := result.Chart{Name: "dead-over-time", Title: "Expired entries that still hold memory"}
	for _, name := range v.Cases("") {
		p := v.Trace("", name, "dead", "Simulated seconds", "Bytes")
		p.Title = name
		c.Panels = append(c.Panels, p)
	}
	return c
}

// barCharts draws each measure, on a logarithmic axis where designs differ by orders of magnitude.
func barCharts(v result.View) []result.Chart {
	charts := []result.Chart{deadChart(v)}
	for _, m := range v.Measures {
		c := v.BarChart(m.Name)
		for i := range c.Panels {
			c.Panels[i].LogY = slices.Contains([]string{"reclaim", "examined", "p50", "p99", "worst", "dead"}, m.Name)
		}
		charts = append(charts, c)
	}
	return charts
}

// growthChart draws measures against the size of each case.
func growthChart(v result.View, xLabel string, names ...string) []result.Chart {
	c := result.Chart{Name: "growth", Title: v.Title}
	for _, name := range names {
		p := v.Lines("", name, xLabel)
		p.Title, p.YLabel = v.Measure(name).Label, v.Measure(name).Unit
		p.LogX, p.LogY = true, slices.Contains([]string{"reclaim", "examined", "p99", "pause"}, name)
		c.Panels = append(c.Panels, p)
	}
	return []result.Chart{c}
}
