// Package result holds what a benchmark measured and how to present it, and draws nothing itself.
//
// A series is one contestant: a server, a design, or figures quoted from elsewhere. An experiment is a list of
// samples, each the values of one series in one case. Cases that belong in one chart panel share a group.
// [Results] are plain data and are saved; a [Study] is code, so saved results can be shown in a new way.
package result

import (
	"slices"
	"time"
)

// Results is everything that one or more runs measured.
type Results struct {
	Runs        []Run         `json:"runs"`
	Series      []Series      `json:"series"`
	Experiments []*Experiment `json:"experiments"`
}

// Run records the circumstances of one invocation of the harness.
type Run struct {
	Started  time.Time         `json:"started"` // also names the run
	Seconds  float64           `json:"seconds"`
	Finished bool              `json:"finished"`
	Machine  string            `json:"machine"`
	Versions map[string]string `json:"versions,omitempty"` // by series
	Seed     uint64            `json:"seed"`
	Repeats  int               `json:"repeats"`
	Notes    []string          `json:"notes,omitempty"` // such as a server that was missing
}

// Role is the part that a series plays in a comparison.
type Role string

// Ratios divide the subject by the best rival. The other roles are only shown.
const (
	Subject Role = "subject"
	Rival   Role = "rival"
	Variant Role = "variant" // the subject with other settings
	Quoted  Role = "quoted"  // measured by someone else
)

// Series is one contestant.
type Series struct {
	Name  string `json:"name"`
	Role  Role   `json:"role"`
	Color string `json:"color,omitempty"` // "#rrggbb"; if empty, one is chosen by position
}

// Experiment is the samples of the study with the same name.
type Experiment struct {
	Name string `json:"name"`
	// Setup states the parameters in a sentence. Samples are comparable only if their setups are equal.
	Setup   string   `json:"setup"`
	Samples []Sample `json:"samples"`
}

// Sample is one repeat of one case by one series, or the reason why that failed.
type Sample struct {
	Series string  `json:"series"`
	Group  string  `json:"group,omitempty"`
	Case   string  `json:"case"`
	X      float64 `json:"x,omitempty"` // orders the cases of a group, and places them in a line chart

	Values map[string]float64      `json:"values,omitempty"` // by measure
	Traces map[string][][2]float64 `json:"traces,omitempty"` // curves, such as memory over time

	Note     string `json:"note,omitempty"`
	Unranked bool   `json:"unranked,omitempty"` // it did not do the same work, so it enters no ratio
	Error    string `json:"error,omitempty"`

	// The runner fills in the rest.
	Run    time.Time `json:"run"`
	Round  string    `json:"round"`
	Repeat int       `json:"repeat"`
}

// Experiment returns the experiment of that name, or nil.
func (r *Results) Experiment(name string) *Experiment {
	for _, e := range r.Experiments {
		if e.Name == name {
			return e
		}
	}
	return nil
}

// RunOf returns the run that took a sample.
func (r *Results) RunOf(s Sample) Run {
	for _, run := range r.Runs {
		if run.Started.Equal(s.Run) {
			return run
		}
	}
	return Run{}
}

// Failures counts the samples that failed.
func (r *Results) Failures() int {
	n := 0
	for _, e := range r.Experiments {
		for _, s := range e.Samples {
			if s.Error != "" {
				n++
			}
		}
	}
	return n
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
