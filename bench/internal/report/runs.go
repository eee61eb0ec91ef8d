package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
)

// describeRuns says where, when and on what the results were measured, and what was left out. Runs with the same
// circumstances share a line.
func describeRuns(all ...*result.Results) []string {
	var circumstances, details []string
	experiments := make(map[string][]string)
	for _, results := range all {
		for _, run := range results.Runs {
			line := fmt.Sprintf("on %s, seed %d, repeats %d, on %s.", run.Started.Format(time.DateOnly), run.Seed, run.Repeats, run.Machine)
			if !run.Finished {
				line += " The run was stopped before its end."
			}
			circumstances = appendNew(circumstances, line)
			experiments[line] = appendNew(experiments[line], results.MeasuredIn(run)...)
			for _, name := range slices.Sorted(maps.Keys(run.Versions)) {
				details = appendNew(details, name+": "+run.Versions[name])
			}
			details = appendNew(details, run.Notes...)
		}
	}
	for i, line := range circumstances {
		what := "nothing"
		if names := experiments[line]; len(names) > 0 {
			what = strings.Join(names, ", ")
		}
		circumstances[i] = "Measured " + what + " " + line
	}
	return slices.Concat(circumstances, details)
}

func appendNew(lines []string, more ...string) []string {
	for _, line := range more {
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
