package runner

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mayfly/mayfly/bench/internal/result"
)

func trial(series string, run func() error) Trial {
	return Trial{series, func(context.Context) ([]result.Sample, error) {
		if err := run(); err != nil {
			return nil, err
		}
		return []result.Sample{{Values: map[string]float64{"m": 1, "undefined": math.NaN()}}}, nil
	}}
}

func succeed() error { return nil }

// runAndLoad returns what was saved, as "round/series:error".
func runAndLoad(ctx context.Context, t *testing.T, repeats int, rounds ...Round) (saved []string, finished bool, err error) {
	t.Helper()
	dir := t.TempDir()
	_, err = Run(ctx, []Plan{{Name: "e", Rounds: rounds}}, Options{Repeats: repeats, Dir: dir, Progress: io.Discard})
	results, loadErr := result.Load(dir)
	if loadErr != nil {
		t.Fatal(loadErr)
	}
	for _, s := range results.Experiment("e").Samples {
		saved = append(saved, fmt.Sprintf("%s/%s:%s", s.Round, s.Series, s.Error))
	}
	return saved, results.Runs[0].Finished, err
}

func TestRepeatsRotateTheSeries(t *testing.T) {
	var order strings.Builder
	round := Round{Name: "r", Quoted: []result.Sample{{Series: "quoted"}}}
	for _, name := range []string{"a", "b", "c"} {
		round.Trials = append(round.Trials, trial(name, func() error { _, err := order.WriteString(name); return err }))
	}
	saved, _, err := runAndLoad(t.Context(), t, 3, round)
	if err != nil || order.String() != "abc"+"bca"+"cab" || len(saved) != 3*3+1 {
		t.Errorf("ran %s and saved %v, %v", &order, saved, err)
	}
}

func TestAFailureLosesNothingElse(t *testing.T) {
	saved, finished, err := runAndLoad(t.Context(), t, 1,
		Round{Name: "1", Together: true, Trials: []Trial{
			trial("a", func() error { return errors.New("broke") }), trial("b", func() error { panic("badly") }), trial("c", succeed),
		}},
		Round{Name: "2", Trials: []Trial{trial("a", succeed)}},
	)
	if want := []string{"1/a:broke", "1/b:panic: badly", "1/c:", "2/a:"}; err != nil || !finished || !slices.Equal(saved, want) {
		t.Errorf("saved %v (finished %v, %v), want %v", saved, finished, err, want)
	}
}

func TestAnInterruptionKeepsWhatWasMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	saved, finished, err := runAndLoad(ctx, t, 1,
		Round{Name: "1", Trials: []Trial{trial("a", succeed), trial("b", func() error { cancel(); return io.EOF }), trial("c", succeed)}},
		Round{Name: "2", Trials: []Trial{trial("a", succeed)}},
	)
	if !errors.Is(err, context.Canceled) || finished || !slices.Equal(saved, []string{"1/a:"}) {
		t.Errorf("saved %v (finished %v, %v)", saved, finished, err)
	}
}

func TestATrialIsSavedBeforeTheNextStarts(t *testing.T) {
	dir := t.TempDir()
	round := Round{Trials: []Trial{trial("a", succeed), trial("b", func() error {
		saved, err := result.Load(dir)
		if err == nil && len(saved.Experiment("e").Samples) != 1 {
			err = errors.New("the first trial is not there")
		}
		return err
	})}}
	results, err := Run(t.Context(), []Plan{{Name: "e", Rounds: []Round{round}}}, Options{Repeats: 1, Dir: dir, Progress: io.Discard})
	if err != nil || results.Failures() > 0 {
		t.Errorf("%+v, %v", results.Experiment("e").Samples, err)
	}
}

func TestTimeLeftLearnsFromFinishedRounds(t *testing.T) {
	if got := timeLeft(100*time.Second, 0, 0); got != 100*time.Second {
		t.Errorf("at the start: %v", got)
	}
	if got := timeLeft(100*time.Second, 40*time.Second, 90*time.Second).Round(time.Second); got != 120*time.Second {
		t.Errorf("on a machine about half as fast: %v", got)
	}
}
