package experiment

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/target"
)

// Patterns for the end of a case's label.
const (
	anyOneHash = `one hash of \w+$`
	of1000     = `hashes of 1K$`
	of100      = `hashes of 100$`
)

// goal bounds a measure in the cases whose label, "group: case", matches a pattern. The project's goals are set
// for the published scale.
type goal struct {
	pattern string
	measure string
	high    float64
}

// eachCase calls visit with the matching cases.
func eachCase(v result.View, pattern string, visit func(group, caseName, label string)) {
	matcher := regexp.MustCompile(pattern)
	for _, group := range v.Groups() {
		for _, caseName := range v.Cases(group) {
			if label := strings.TrimPrefix(group+": "+caseName, ": "); matcher.MatchString(label) {
				visit(group, caseName, label)
			}
		}
	}
}

// ratioChecks hold Mayfly's ratio to the better peer against the goals.
func ratioChecks(v result.View, goals ...goal) []result.Check {
	var checks []result.Check
	for _, g := range goals {
		eachCase(v, g.pattern, func(group, caseName, label string) {
			if ratio, rival, ok := v.Ratio(group, caseName, g.measure); ok {
				label = fmt.Sprintf("%s, Mayfly ÷ %s; %s", v.Measure(g.measure).Label, rival, label)
				checks = append(checks, result.Check{Label: label, Value: ratio, High: g.high})
			}
		})
	}
	return checks
}

// valueChecks hold one series' own figures between low and the goal.
func valueChecks(v result.View, series result.Series, low float64, g goal) []result.Check {
	var checks []result.Check
	eachCase(v, g.pattern, func(group, caseName, label string) {
		if stat := v.Stat(series.Name, group, caseName, g.measure); stat.Repeats > 0 {
			label = fmt.Sprintf("%s, %s; %s", v.Measure(g.measure).Title(), series.Name, label)
			checks = append(checks, result.Check{Label: label, Value: stat.Median, Low: low, High: g.high})
		}
	})
	return checks
}

// quotientCheck holds Mayfly's figure in one case of a group against its figure in another.
func quotientCheck(v result.View, group, measure, caseName, baseCase string, high float64) []result.Check {
	stat, base := v.Stat(target.Mayfly.Name, group, caseName, measure), v.Stat(target.Mayfly.Name, group, baseCase, measure)
	if stat.Repeats == 0 || base.Median <= 0 {
		return nil
	}
	label := fmt.Sprintf("%s, Mayfly; %s: %s ÷ %s", v.Measure(measure).Label, group, caseName, baseCase)
	return []result.Check{{Label: label, Value: stat.Median / base.Median, High: high}}
}
