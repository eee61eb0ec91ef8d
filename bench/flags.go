package bench

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// parseCount reads a positive number such as 500, 10K or 2M.
func parseCount(text string) (int, error) {
	digits, unit := strings.ToUpper(strings.TrimSpace(text)), 1
	if rest, ok := strings.CutSuffix(digits, "K"); ok {
		digits, unit = rest, 1e3
	} else if rest, ok := strings.CutSuffix(digits, "M"); ok {
		digits, unit = rest, 1e6
	}
	const most = 1_000_000_000
	n, err := strconv.Atoi(digits)
	if err != nil || n < 1 || n > most/unit || digits[0] == '0' {
		return 0, fmt.Errorf("%q is not a count from 1 to 1000M, such as 500, 10K or 2M", text)
	}
	return n * unit, nil
}

func countVar(flags *flag.FlagSet, count *int, name, usage string) {
	flags.Func(name, usage, func(text string) (err error) {
		*count, err = parseCount(text)
		return err
	})
}

func durationVar(flags *flag.FlagSet, d *time.Duration, name, usage string) {
	flags.Func(name, usage, func(text string) (err error) {
		if *d, err = time.ParseDuration(text); err != nil || *d < time.Millisecond {
			return errors.New("want a time of 1ms or more, such as 30s or 5m")
		}
		return nil
	})
}

// choices is a flag that picks some of a list of names.
type choices struct{ all, picked []string }

func defineChoices(flags *flag.FlagSet, name string, all ...string) *choices {
	c := &choices{all: all}
	flags.Func(name, "comma-separated `list` out of "+strings.Join(all, ", ")+" (default all)", c.pick)
	return c
}

func (c *choices) pick(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		name = strings.ToLower(strings.TrimSpace(name))
		if !slices.Contains(c.all, name) {
			return fmt.Errorf("%q is not one of %s", name, strings.Join(c.all, ", "))
		}
		c.picked = append(c.picked, name)
	}
	return nil
}

// has reports whether a name was picked, or left in by default.
func (c *choices) has(name string) bool { return len(c.picked) == 0 || slices.Contains(c.picked, name) }
