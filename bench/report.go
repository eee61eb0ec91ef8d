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
	doc := flags.String("doc", "", "also refresh the figures and charts of this Markdown `page`")
	return func(_ context.Context, paths []string, c console) error {
		if len(paths) == 0 {
			return usagef("report needs a %s, or a directory that holds one", result.FileName)
		}
		merged := new(result.Results)
		for _, path := range paths {
			results, err := result.Load(path)
			if err != nil {
				return err
			}
			if err := merged.Merge(results); err != nil {
				return fmt.Errorf("%s: %w", path, err)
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
		r := report.New(merged, studies())
		if err := present(r, *out, c); err != nil || *doc == "" {
			return err
		}
		return r.Refresh(*doc)
	}
}
