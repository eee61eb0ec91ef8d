package report

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mayfly/mayfly/bench/internal/result"
)

var (
	blockStart = regexp.MustCompile(`<!-- figures: ([\w-]+) -->`)
	markup     = regexp.MustCompile("[\\\\`*_|<>\\[\\]&]")
)

const blockEnd = "<!-- end of figures -->"

// Refresh rewrites the figures in a Markdown page, and saves their charts in a directory beside it.
//
// A block starts with "<!-- figures: NAME -->" and ends with "<!-- end of figures -->". NAME is a study, or "runs"
// for the machine and versions. A block for which there are no results is left alone.
func (r *Report) Refresh(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	rest := string(data)
	if !blockStart.MatchString(rest) {
		return fmt.Errorf("%s has no line like <!-- figures: memory --> to put figures under", path)
	}
	newline := "\n"
	if strings.Contains(rest, "\r\n") {
		newline = "\r\n"
	}
	var page strings.Builder
	for at := blockStart.FindStringSubmatchIndex(rest); at != nil; at = blockStart.FindStringSubmatchIndex(rest) {
		name := rest[at[2]:at[3]]
		old, after, closed := strings.Cut(rest[at[1]:], blockEnd)
		if !closed || blockStart.MatchString(old) {
			return fmt.Errorf("%s: the figures of %s are not followed by %s", path, name, blockEnd)
		}
		block, err := r.block(name, filepath.Dir(path))
		if err != nil {
			return err
		}
		if block != "" {
			old = strings.ReplaceAll("\n\n"+block, "\n", newline)
		}
		page.WriteString(rest[:at[1]] + old + blockEnd)
		rest = after
	}
	return os.WriteFile(path, []byte(page.String()+rest), 0o644)
}

func (r *Report) block(name, dir string) (string, error) {
	if name == "runs" {
		return markdownList(r.describeRuns()), nil
	}
	i := slices.IndexFunc(r.views, func(v result.View) bool { return v.Name == name })
	if i < 0 {
		return "", nil
	}
	v := r.views[i]
	if err := os.MkdirAll(filepath.Join(dir, chartDir), 0o755); err != nil {
		return "", err
	}
	figures, err := r.writeCharts(v, dir)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", escape(v.Setup))
	for _, f := range figures {
		fmt.Fprintf(&b, "![%s](%s/%s.svg)\n\n", escape(f.Title), chartDir, f.name)
	}
	for _, t := range tablesOf(v) {
		if t.Headline {
			b.WriteString(markdownTable(t))
		}
	}
	return b.String() + markdownList(slices.Concat(remarksOf(v))), nil
}

func markdownTable(t table) string {
	var b strings.Builder
	fmt.Fprintf(&b, "**%s**\n\n", escape(t.Title))
	for i, row := range slices.Concat([][]string{t.Header}, t.Rows) {
		for _, cell := range row {
			fmt.Fprintf(&b, "| %s ", escape(cell))
		}
		b.WriteString("|\n")
		if i == 0 {
			b.WriteString("|---" + strings.Repeat("|--:", len(row)-1) + "|\n")
		}
	}
	return b.String() + "\n"
}

func markdownList(lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&b, "- %s\n", escape(line))
	}
	if len(lines) > 0 {
		b.WriteString("\n")
	}
	return b.String()
}

func escape(text string) string {
	return markup.ReplaceAllString(oneLine(text), `\$0`)
}
