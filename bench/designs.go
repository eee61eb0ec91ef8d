package bench

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mayfly/mayfly/bench/designs"
	"github.com/mayfly/mayfly/bench/designs/designtest"
	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/sim"
	"github.com/mayfly/mayfly/bench/internal/study"
	"github.com/mayfly/mayfly/bench/internal/trace"
)

// ownDesigns is the key under which Compare hands its designs to the subcommands.
type ownDesigns struct{}

// Compare is [Main] with more designs for the designs and replay subcommands, which first check them with
// [designtest.Check].
func Compare(ctx context.Context, args []string, stdout, stderr io.Writer, own ...designs.Design) int {
	return Main(context.WithValue(ctx, ownDesigns{}, own), args, stdout, stderr)
}

func addOwnDesigns(ctx context.Context, o *study.Options) error {
	own, _ := ctx.Value(ownDesigns{}).([]designs.Design)
	for _, d := range own {
		if d.Name == "" || slices.ContainsFunc(study.Series(*o), func(s result.Series) bool { return s.Name == d.Name }) {
			return fmt.Errorf("a design needs a name of its own, and %q is not one", d.Name)
		}
		if d.Fields == nil && d.Keys == nil {
			return fmt.Errorf("design %q has neither Fields nor Keys", d.Name)
		}
		if err := designtest.Check(d); err != nil {
			return err
		}
		o.Own = append(o.Own, d)
	}
	return nil
}

// defineRepeatedRunFlags repeats by default, since these runs are short and their timings need a spread.
func defineRepeatedRunFlags(flags *flag.FlagSet) *runFlags {
	f := defineRunFlags(flags)
	f.repeats = 3
	flags.Lookup("repeats").Usage = "`number` of times to measure everything (default 3)"
	return f
}

func defineDesigns(flags *flag.FlagSet) action {
	f, o := defineRepeatedRunFlags(flags), study.Options{Items: 50_000, MaxItems: 10_000_000}
	countVar(flags, &o.Items, "fields", "`number` of fields or keys in each workload (default 50K)")
	countVar(flags, &o.MaxItems, "max-fields", "largest `number` of fields in the experiments on growth and tables (default 10M)")
	return func(ctx context.Context, _ []string, c console) error {
		if min(o.Items, o.MaxItems) < 100 {
			return usagef("--fields and --max-fields must be at least 100")
		}
		if err := addOwnDesigns(ctx, &o); err != nil {
			return err
		}
		o.Seed = f.seed
		return f.run(ctx, study.Plans(o), runner.Options{Series: study.Series(o)}, c)
	}
}

func defineReplay(flags *flag.FlagSet) action {
	f := defineRepeatedRunFlags(flags)
	skipMalformed := flags.Bool("skip-malformed", false, "count malformed lines as skipped, instead of stopping at the first")
	return func(ctx context.Context, paths []string, c console) error {
		if len(paths) != 1 {
			return usagef("replay needs one file: the output of MONITOR, or a CSV")
		}
		o, file := study.Options{Seed: f.seed}, trace.File{Path: paths[0], SkipMalformed: *skipMalformed}
		if err := addOwnDesigns(ctx, &o); err != nil {
			return err
		}
		summary, err := survey(ctx, file)
		if err != nil {
			return err
		}
		// Setup has the first sentence.
		err = f.run(ctx, study.ReplayPlans(o, file, summary), runner.Options{Series: study.Series(o), Notes: summary.Describe()[1:]}, c)
		if err != nil || f.list {
			return err
		}
		results, err := result.Load(f.out)
		if err != nil {
			return err
		}
		return study.Rank(c.out, results)
	}
}

// survey reads a recording through once, so that a bad one is refused before any design runs.
func survey(ctx context.Context, file trace.File) (*trace.Summary, error) {
	summary, err := file.Read(ctx, func([]sim.Op) error { return nil })
	if errors.As(err, new(*trace.MalformedError)) {
		return nil, fmt.Errorf("%w\nCorrect it, or pass --skip-malformed", err)
	} else if err != nil {
		return nil, err
	}
	if summary.KeyDeadlines+summary.FieldDeadlines == 0 {
		return nil, fmt.Errorf("%s sets no deadline, so there is nothing to compare\n%s", file.Path, strings.Join(summary.Describe(), "\n"))
	}
	return summary, nil
}
