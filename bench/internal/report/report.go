// Package report presents results: as a directory with an HTML page, charts and CSV files, as a summary for the
// terminal, and as figures inside a Markdown page.
package report

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mayfly/mayfly/bench/internal/chart"
	"github.com/mayfly/mayfly/bench/internal/result"
)

// PageName is the name of the HTML page within a report's directory.
const PageName = "report.html"

const chartDir = "charts"

// Report is results together with the studies that present them.
type Report struct {
	results *result.Results
	views   []result.View
}

// New makes a report of those studies that have results.
func New(results *result.Results, studies []result.Study) *Report {
	return &Report{results, results.Views(studies)}
}

// Write puts the HTML page, the charts and the CSV files into dir.
func (r *Report) Write(dir string) error {
	if err := os.MkdirAll(filepath.Join(dir, chartDir), 0o755); err != nil {
		return err
	}
	if err := r.writeCSV(dir); err != nil {
		return err
	}
	var sections []section
	for _, v := range r.views {
		figures, err := r.writeCharts(v, dir)
		if err != nil {
			return err
		}
		for _, f := range figures {
			png, err := f.picture.PNG()
			if err != nil {
				return fmt.Errorf("drawing %s: %w", f.name, err)
			}
			if err := os.WriteFile(filepath.Join(dir, chartDir, f.name+".png"), png, 0o644); err != nil {
				return err
			}
		}
		sections = append(sections, newSection(v, figures))
	}
	return r.writePage(filepath.Join(dir, PageName), sections)
}

// figure is a chart that has been drawn.
type figure struct {
	name    string
	Title   string
	picture *chart.Picture
	svg     []byte
}

var notInFileName = regexp.MustCompile(`[^a-z0-9]+`)

// writeCharts saves a view's charts as SVG under dir.
func (r *Report) writeCharts(v result.View, dir string) ([]figure, error) {
	if v.Charts == nil {
		return nil, nil
	}
	var figures []figure
	for _, c := range v.Charts(v) {
		picture := chart.New(c, r.results.Series)
		if picture == nil {
			continue
		}
		name := notInFileName.ReplaceAllString(strings.ToLower(v.Name+"-"+c.Name), "-")
		svg, err := picture.SVG()
		if err != nil {
			return nil, fmt.Errorf("drawing %s: %w", name, err)
		}
		if err := os.WriteFile(filepath.Join(dir, chartDir, name+".svg"), svg, 0o644); err != nil {
			return nil, err
		}
		figures = append(figures, figure{name, c.Title, picture, svg})
	}
	return figures, nil
}

// describeRuns says where, when and on what the results were measured, and what was left out.
func (r *Report) describeRuns() []string {
	var lines []string
	for _, run := range r.results.Runs {
		took := time.Duration(run.Seconds) * time.Second
		line := fmt.Sprintf("Measured on %s in %v, seed %d, repeats %d, on %s.",
			run.Started.Format(time.DateOnly), took, run.Seed, run.Repeats, run.Machine)
		if !run.Finished {
			line += " The run was stopped before its end."
		}
		lines = append(lines, line)
		for _, name := range slices.Sorted(maps.Keys(run.Versions)) {
			lines = appendNew(lines, name+": "+run.Versions[name])
		}
		lines = appendNew(lines, run.Notes...)
	}
	return lines
}

func appendNew(lines []string, more ...string) []string {
	for _, line := range more {
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
