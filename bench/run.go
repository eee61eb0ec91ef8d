package bench

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/mayfly/mayfly/bench/internal/experiment"
	"github.com/mayfly/mayfly/bench/internal/report"
	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/runner"
	"github.com/mayfly/mayfly/bench/internal/study"
)

const defaultOut = "bench-report"

// studies lists everything that a report can show.
func studies() []result.Study {
	var all []result.Study
	for _, e := range experiment.All() {
		all = append(all, e.Study)
	}
	return append(all, study.All()...)
}

// runFlags are the flags of every subcommand that measures.
type runFlags struct {
	out     string
	seed    uint64
	repeats int
	rounds  *regexp.Regexp
	list    bool
}

func defineRunFlags(flags *flag.FlagSet) *runFlags {
	f := &runFlags{repeats: 1, rounds: regexp.MustCompile("")}
	flags.StringVar(&f.out, "out", defaultOut, "`directory` for the report and the results")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of the data")
	countVar(flags, &f.repeats, "repeats", "`number` of times to measure everything (default 1)")
	flags.BoolVar(&f.list, "list", false, "list the rounds and their estimated times, and measure nothing")
	flags.Func("rounds", "run only the rounds whose names, as --list shows them, match this `regexp`", func(s string) (err error) {
		f.rounds, err = regexp.Compile(s)
		return err
	})
	return f
}

// run carries out the selected rounds of the plans, and reports whatever was measured, also after an interruption.
// The caller sets the series, versions and notes in o.
func (f *runFlags) run(ctx context.Context, plans []runner.Plan, o runner.Options, c console) error {
	if plans = f.selectRounds(plans); len(plans) == 0 {
		return usagef("the flags leave nothing to measure")
	}
	if f.list {
		f.printRounds(plans, c)
		return nil
	}
	if err := makeRoom(f.out, c); err != nil {
		return err
	}
	o.Seed, o.Repeats, o.Dir, o.Progress = f.seed, f.repeats, f.out, c.log
	results, err := runner.Run(ctx, plans, o)
	if n := results.Failures(); n > 0 {
		err = errors.Join(err, fmt.Errorf("%d of the trials failed", n))
	}
	return errors.Join(err, present(report.New(results, studies()), f.out, c))
}

func (f *runFlags) selectRounds(plans []runner.Plan) []runner.Plan {
	for i, plan := range plans {
		plans[i].Rounds = slices.DeleteFunc(plan.Rounds, func(r runner.Round) bool {
			return len(r.Trials) == 0 || !f.rounds.MatchString(plan.Name+": "+r.Name)
		})
	}
	return slices.DeleteFunc(plans, func(p runner.Plan) bool { return len(p.Rounds) == 0 })
}

func (f *runFlags) printRounds(plans []runner.Plan, c console) {
	line := func(once time.Duration, name string) {
		fmt.Fprintf(c.out, "%8v  %s\n", (once * time.Duration(f.repeats)).Round(time.Second), name)
	}
	var total time.Duration
	for _, plan := range plans {
		for _, round := range plan.Rounds {
			line(round.Estimate, plan.Name+": "+round.Name)
		}
		line(plan.Estimate(), "all of "+plan.Name+"\n")
		total += plan.Estimate()
	}
	line(total, "in all")
}

func makeRoom(dir string, c console) error {
	kept, err := result.MakeRoom(dir)
	if err == nil && kept != "" {
		fmt.Fprintln(c.log, "The earlier results are now", kept)
	}
	return err
}

func present(r *report.Report, dir string, c console) error {
	if err := errors.Join(r.Summarize(c.out), r.Write(dir)); err != nil {
		return err
	}
	fmt.Fprintln(c.out, "Report:", filepath.Join(dir, report.PageName))
	return nil
}
