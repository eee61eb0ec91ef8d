package experiment

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/mayfly/mayfly/bench/internal/target"
)

const watchInterval = 20 * time.Millisecond

// watch keeps readings of a server's usage, taken from outside, until its context ends.
type watch struct {
	start target.Usage

	mu       sync.Mutex
	readings []target.Usage
	err      error
}

func startWatch(ctx context.Context, server *target.Server) (*watch, error) {
	start, err := server.Usage()
	if err != nil {
		return nil, err
	}
	w := &watch{start: start, readings: []target.Usage{start}}
	go func() {
		for sleep(ctx, watchInterval) == nil {
			if !w.record(server.Usage()) {
				return
			}
		}
	}()
	return w, nil
}

func (w *watch) record(u target.Usage, err error) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err = err; err == nil {
		w.readings = append(w.readings, u)
	}
	return err == nil
}

// readingAt returns the first reading that is not before t, and waits for it if need be.
func (w *watch) readingAt(ctx context.Context, t time.Time) (target.Usage, error) {
	for {
		readings, err := w.soFar()
		if i, _ := slices.BinarySearchFunc(readings, t, func(u target.Usage, t time.Time) int { return u.At.Compare(t) }); i < len(readings) {
			return readings[i], nil
		}
		if err == nil {
			err = sleep(ctx, max(time.Until(t), watchInterval))
		}
		if err != nil {
			return target.Usage{}, err
		}
	}
}

func (w *watch) soFar() ([]target.Usage, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.readings, w.err
}

// peak is the most resident memory so far.
func (w *watch) peak() int {
	readings, _ := w.soFar()
	peak := 0
	for _, u := range readings {
		peak = max(peak, u.Resident)
	}
	return peak
}
