package result

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// FileName is the name of the saved results within a report's directory.
const FileName = "results.json"

// JSON encodes the results as [Load] reads them.
func (r *Results) JSON() ([]byte, error) {
	data, err := json.Marshal(r)
	return append(data, '\n'), err
}

// Save writes the results into dir. A crash meanwhile leaves the previous file whole.
func (r *Results) Save(dir string) error {
	data, err := r.JSON()
	if err != nil {
		return err
	}
	path := filepath.Join(dir, FileName)
	if err := os.WriteFile(path+".tmp", data, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}

// MakeRoom creates dir, and renames any results in it after their time so that Save does not replace them.
// It returns their new path, or "".
func MakeRoom(dir string) (string, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	path := filepath.Join(dir, FileName)
	info, err := os.Stat(path)
	if os.IsNotExist(err) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	kept := filepath.Join(dir, "results-"+info.ModTime().Format("20060102-150405.000")+".json")
	return kept, os.Rename(path, kept)
}

// Load reads saved results, given their file or its directory.
func Load(path string) (*Results, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(transform.NewReader(f, unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, err
	}
	var r Results
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, fmt.Errorf("%s is not a results file: %w", path, err)
	}
	if len(r.Runs) == 0 || slices.Contains(r.Experiments, nil) {
		return nil, fmt.Errorf("%s is not a results file: it needs a list of runs and a list of experiments", path)
	}
	for _, s := range r.Series {
		if !slices.Contains([]Role{"", Subject, Rival, Variant, Quoted}, s.Role) {
			return nil, fmt.Errorf("%s: the role %q of %s is not subject, rival, variant or quoted", path, s.Role, s.Name)
		}
	}
	return &r, nil
}

// Merge adds later results. Where both have the same round of the same series, the later samples replace the earlier.
func (r *Results) Merge(later *Results) error {
	for _, add := range later.Experiments {
		e := r.Experiment(add.Name)
		if e == nil {
			r.Experiments = append(r.Experiments, add)
			continue
		}
		if e.Setup != add.Setup {
			return fmt.Errorf("the %s experiment was run with two setups, which cannot share a chart: %q and %q",
				e.Name, e.Setup, add.Setup)
		}
		e.Samples = slices.DeleteFunc(e.Samples, func(old Sample) bool {
			return slices.ContainsFunc(add.Samples, func(s Sample) bool { return s.Series == old.Series && s.Round == old.Round })
		})
		e.Samples = append(e.Samples, add.Samples...)
	}
	for _, s := range later.Series {
		if !slices.ContainsFunc(r.Series, func(have Series) bool { return have.Name == s.Name }) {
			r.Series = append(r.Series, s)
		}
	}
	r.Runs = slices.DeleteFunc(r.Runs, func(run Run) bool {
		again := slices.ContainsFunc(later.Runs, func(l Run) bool { return l.Started.Equal(run.Started) })
		return again || len(r.MeasuredIn(run)) == 0
	})
	r.Runs = append(r.Runs, later.Runs...)
	return nil
}

// Only returns a copy of the results of one experiment, which is empty if it has no samples.
func (r *Results) Only(name string) *Results {
	e := r.Experiment(name)
	if e == nil || len(e.Samples) == 0 {
		return new(Results)
	}
	only := &Results{Series: slices.Clone(r.Series), Experiments: []*Experiment{{e.Name, e.Setup, slices.Clone(e.Samples)}}}
	only.Runs = slices.DeleteFunc(slices.Clone(r.Runs), func(run Run) bool { return len(only.MeasuredIn(run)) == 0 })
	return only
}

// MeasuredIn names the experiments that have samples of a run.
func (r *Results) MeasuredIn(run Run) []string {
	var names []string
	for _, e := range r.Experiments {
		if slices.ContainsFunc(e.Samples, func(s Sample) bool { return s.Run.Equal(run.Started) }) {
			names = append(names, e.Name)
		}
	}
	return names
}
