package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/bench/internal/result"
)

const awkward = "=<b>|\x1b[2J"

func example() *Report {
	sample := func(series, caseName string, ns float64) result.Sample {
		return result.Sample{Series: series, Case: caseName, Values: map[string]float64{"add": ns}}
	}
	results := &result.Results{
		Runs:   []result.Run{{Machine: "abacus", Seed: 7, Finished: true, Notes: []string{"Wheel is missing."}}},
		Series: []result.Series{{Name: "vset", Role: result.Subject}, {Name: "heap", Role: result.Rival}},
		Experiments: []*result.Experiment{{Name: "cost", Setup: "Small.", Samples: []result.Sample{
			sample("vset", "zipf", 10), sample("vset", "zipf", 30), sample("heap", "zipf", 80), sample("vset", awkward, -1),
			{Series: "heap", Case: "churn", Error: "out of " + awkward},
		}}},
	}
	return New(results, []result.Study{{Name: "unused"}, {
		Name: "cost", Title: "Cost",
		Measures: []result.Measure{{Name: "add", Label: "Add", Unit: "ns", Headline: true}},
		Charts:   func(v result.View) []result.Chart { return []result.Chart{v.BarChart("add"), v.BarChart("none")} },
		Checks:   func(result.View) []result.Check { return []result.Check{{Label: "fast", Value: 3, High: 2}} },
	}})
}

func wantText(t *testing.T, where, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%.3000s", where, part, text)
		}
	}
}

func wantFile(t *testing.T, path string, parts ...string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, path, string(data), parts...)
	return string(data)
}

func TestWrite(t *testing.T) {
	dir := t.TempDir()
	if err := example().Write(dir); err != nil {
		t.Fatal(err)
	}
	page := wantFile(t, filepath.Join(dir, PageName),
		"20.0 (10.0–30.0)", "0.250 of heap", "FAILED: heap, churn", "=&lt;b&gt;", "Wheel is missing.", `src="data:image/svg`)
	if strings.Contains(page, "<b>") || strings.Count(page, "src=") != 1 {
		t.Error("the page has unescaped text, or an empty chart")
	}
	wantFile(t, filepath.Join(dir, "charts", "cost-add.svg"), "Add (ns)")
	wantFile(t, filepath.Join(dir, "charts", "cost-add.png"), "PNG")
	wantFile(t, filepath.Join(dir, "summary.csv"), "cost,vset,,zipf,add,ns,20,10,30,2,0.25,heap\n")
	wantFile(t, filepath.Join(dir, "samples.csv"), ",'"+awkward+",0,add,ns,-1,", ",out of ", ",7,,abacus\n")
}

func TestSummarize(t *testing.T) {
	var out strings.Builder
	if err := example().Summarize(&out); err != nil {
		t.Fatal(err)
	}
	wantText(t, "the summary", strings.Join(strings.Fields(out.String()), " "),
		"zipf 20.0 (10.0–30.0) 80.0 0.250 of heap", "fast 3.00 at most 2 missed", "FAILED: heap, churn: out of =<b>| [2J")
}

func TestRefreshChangesOnlyItsBlocks(t *testing.T) {
	const page = "\ufeffIntro\n<!-- figures: cost -->\nstale\n<!-- end of figures -->\nMiddle\n" +
		"<!-- figures: unused -->\nkept\n<!-- end of figures -->\n<!-- figures: runs -->\n<!-- end of figures -->\nEnd"
	for _, newline := range []string{"\n", "\r\n"} {
		path := filepath.Join(t.TempDir(), "page.md")
		if err := os.WriteFile(path, []byte(strings.ReplaceAll(page, "\n", newline)), 0o644); err != nil {
			t.Fatal(err)
		}
		var versions [2]string
		for i := range versions {
			if err := example().Refresh(path); err != nil {
				t.Fatal(err)
			}
			versions[i] = wantFile(t, path, "\ufeffIntro", "Middle", "kept", "End", "abacus", "![Add](charts/cost-add.svg)",
				"| zipf | 20.0 (10.0–30.0) | 80.0 | 0.250 of heap |"+newline, `| =\<b\>\| \[2J |`)
		}
		if versions[0] != versions[1] || strings.Contains(versions[0], "stale") {
			t.Errorf("first:\n%s\nsecond:\n%s", versions[0], versions[1])
		}
		wantFile(t, filepath.Join(filepath.Dir(path), "charts", "cost-add.svg"), "<svg")
	}
}

func TestRefreshLeavesABrokenPageAlone(t *testing.T) {
	for _, page := range []string{"no blocks", "<!-- figures: runs -->\nprose\n<!-- figures: cost -->\n<!-- end of figures -->"} {
		path := filepath.Join(t.TempDir(), "page.md")
		if err := os.WriteFile(path, []byte(page), 0o644); err != nil {
			t.Fatal(err)
		}
		if err := example().Refresh(path); err == nil || wantFile(t, path) != page {
			t.Errorf("%q: got %v", page, err)
		}
	}
}
