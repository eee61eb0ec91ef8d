package bench

import (
	"context"
	"flag"
	"fmt"
	"reflect"

	"github.com/mayfly/mayfly/bench/internal/report"
	"github.com/mayfly/mayfly/bench/internal/result"
)

func defineReport(flags *flag.FlagSet) action {
	out := flags.String("out", defaultOut, "`directory` for the report and the merged results")
	return func(_ context.Context, paths []string, c console) error {
		if len(paths) == 0 {
			return usagef("report needs a %s, or a directory that holds one", result.FileName)
		}
		all, err := loadAll(paths)
		if err != nil {
			return err
		}
		merged := new(result.Results)
		for i, results := range all {
			if err := merged.Merge(results); err != nil {
				return fmt.Errorf("%s: %w", paths[i], err)
			}
		}
		if there, err := result.Load(*out); err != nil || !reflect.DeepEqual(there, merged) {
			if err := makeRoom(*out, c); err != nil {
				return err
			}
			if err := merged.Save(*out); err != nil {
				return err
			}
		}
		return present(report.New(merged, studies()), *out, c)
	}
}

func defineDocs(flags *flag.FlagSet) action {
	root := flags.String("root", ".", "top `directory` of the checkout")
	return func(_ context.Context, paths []string, c console) error {
		all, err := loadAll(paths)
		if err != nil {
			return err
		}
		docs, err := report.OpenDocs(*root, studies(), all)
		if err != nil {
			return err
		}
		changed, unfilled, err := docs.Update()
		for _, path := range changed {
			fmt.Fprintln(c.out, "Wrote", path)
		}
		for _, block := range unfilled {
			fmt.Fprintln(c.log, "No results for", block)
		}
		return err
	}
}

func loadAll(paths []string) (all []*result.Results, err error) {
	all = make([]*result.Results, len(paths))
	for i, path := range paths {
		if all[i], err = result.Load(path); err != nil {
			return nil, err
		}
	}
	return all, nil
}
