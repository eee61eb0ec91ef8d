package chart

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/mayfly/mayfly/bench/internal/result"
)

const keyWidth = 20

type legendEntry struct {
	style
	name    string
	kind    result.Kind
	x, down vg.Length
}

// layOutLegend places the series that appear in any panel in rows under the title.
func (p *Picture) layOutLegend(series []result.Series) {
	x, down := vg.Length(margin), vg.Length(0)
	for _, s := range series {
		shown := slices.IndexFunc(p.panels, func(panel result.Panel) bool {
			return slices.ContainsFunc(panel.Sets, func(set result.Set) bool { return set.Series == s.Name })
		})
		if shown < 0 {
			continue
		}
		const widerFont = 1.15 // a viewer of the SVG may substitute one
		w := keyWidth + widerFont*textStyle(10).Width(s.Name) + margin
		if x+w > width {
			x, down = margin, down+legendHeight
		}
		p.legend = append(p.legend, legendEntry{p.styles[s.Name], s.Name, p.panels[shown].Kind, x, down})
		x += w
	}
}

func (e legendEntry) drawKey(c draw.Canvas, at vg.Point) {
	const w, h = keyWidth - 5, 9
	at.Y++
	if e.kind == result.Bars {
		e.drawBox(c, at.X, at.Y, at.X+w, at.Y+h)
		return
	}
	if e.kind == result.Lines {
		c.StrokeLine2(e.line(false), at.X, at.Y+h/2, at.X+w, at.Y+h/2)
	}
	c.DrawGlyph(e.marker(), at.Add(vg.Point{X: w / 2, Y: h / 2}))
}
