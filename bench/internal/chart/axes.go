package chart

import (
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/mayfly/mayfly/bench/internal/result"
)

// plot sets up a panel's axes around its marks.
func (p *Picture) plot(panel result.Panel) *plot.Plot {
	pl := plot.New()
	pl.Title.Text, pl.Title.TextStyle.Font, pl.Title.Padding = panel.Title, sans(11), 4
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xe0}
	pl.Add(grid, marks{panel, p.styles})

	xs, ys := coordinates(panel)
	if p.sameY {
		_, ys = coordinates(p.panels...)
	}
	scale(&pl.X, panel.XLabel, xs, panel.LogX, 1.02)
	scale(&pl.Y, panel.YLabel, ys, panel.LogY, 1.12)
	if n := len(panel.Categories); n > 0 {
		room := width/vg.Length(p.columns) - 7*margin
		ticks := make(plot.ConstantTicks, n)
		for i, name := range panel.Categories {
			ticks[i] = plot.Tick{Value: float64(i), Label: wrap(name, room/vg.Length(n))}
		}
		pl.X.Min, pl.X.Max, pl.X.Tick.Marker, pl.X.Tick.Length = -0.5, float64(n)-0.5, ticks, 0
	}
	return pl
}

func coordinates(panels ...result.Panel) (xs, ys []float64) {
	for _, panel := range panels {
		for _, set := range panel.Sets {
			for _, pt := range set.Points {
				xs, ys = append(xs, pt.X), append(ys, pt.Y)
				if pt.Low != pt.High {
					ys = append(ys, pt.Low, pt.High)
				}
			}
		}
	}
	return xs, ys
}

// position is where a value lies on an axis. A logarithmic axis is a linear one of exponents, because the
// library's own leaves a gap above the panel.
func position(v float64, logarithmic bool) float64 {
	if logarithmic {
		return math.Log10(max(v, 0))
	}
	return v
}

// scale makes an axis run from zero to a little past its values, or between whole powers of ten.
func scale(axis *plot.Axis, label string, values []float64, logarithmic bool, headroom float64) {
	axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding, axis.Padding = sans(9), sans(9), 3, 0
	low, high := math.Inf(1), 0.0
	for _, v := range values {
		if v > 0 || !logarithmic {
			low, high = min(low, v), max(high, v)
		}
	}
	if !logarithmic {
		axis.Label.Text, axis.Tick.Marker = label, plot.TickerFunc(roundTicks)
		axis.Min, axis.Max = min(0, low*headroom), high*headroom
		if axis.Min == axis.Max {
			axis.Max = 1
		}
		return
	}
	axis.Label.Text, axis.Tick.Marker = label+", log scale", plot.TickerFunc(decadeTicks)
	axis.Min = math.Floor(math.Log10(low))
	axis.Max = max(math.Ceil(math.Log10(high)), axis.Min+1)
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const most = 7
	decade := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	step := decade
	for _, multiple := range []float64{2, 5, 10} {
		if (high-low)/step > most {
			step = multiple * decade
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: tickLabel(i * step)})
	}
	return ticks
}

func decadeTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for exponent := low; exponent <= high; exponent++ {
		ticks = append(ticks, plot.Tick{Value: exponent, Label: tickLabel(math.Pow(10, exponent))})
	}
	return ticks
}

func tickLabel(v float64) string {
	if v == 0 || v >= 1e4 {
		return result.Count(int(math.Round(v)))
	}
	return strconv.FormatFloat(v, 'f', -1, 32)
}

// wrap breaks a label between words so that its lines fit in room.
func wrap(label string, room vg.Length) string {
	var lines []string
	for word := range strings.FieldsSeq(label) {
		if last := len(lines) - 1; last >= 0 && textStyle(9).Width(lines[last]+" "+word) < room-4 {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}
