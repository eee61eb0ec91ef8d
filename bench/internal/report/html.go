package report

import (
	"bytes"
	_ "embed" // for the page's template
	"encoding/base64"
	"html/template"
	"os"

	"github.com/mayfly/mayfly/bench/internal/result"
)

//go:embed page.html
var pageTemplate string

// section is one experiment on the page.
type section struct {
	result.View
	Figures         []figure
	Tables          []table
	Failures, Notes []string
}

func newSection(v result.View, figures []figure) section {
	s := section{View: v, Figures: figures, Tables: tablesOf(v)}
	s.Failures, s.Notes = remarksOf(v)
	return s
}

// URL holds the whole picture, so that the page needs no other file.
func (f figure) URL() template.URL {
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(f.svg))
}

func (r *Report) writePage(path string, sections []section) error {
	page, err := template.New(PageName).Parse(pageTemplate)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := page.Execute(&out, map[string]any{"Runs": describeRuns(r.results), "Headline": headlineTable(r.views), "Sections": sections}); err != nil {
		return err
	}
	return os.WriteFile(path, out.Bytes(), 0o644)
}
