package experiment

import (
	"context"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mayfly/mayfly/bench/internal/result"
	"github.com/mayfly/mayfly/bench/internal/target"
	"github.com/mayfly/mayfly/bench/internal/wire"
)

const readInterval = 500 * time.Microsecond

// readDuring times a reader for as long as disturb runs.
func readDuring(ctx context.Context, server *target.Server, disturb func() error) ([]time.Duration, error) {
	if _, err := server.Do("HSET", "reader", "field", "value"); err != nil {
		return nil, err
	}
	c, err := server.Dial(ctx)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	return readOnSchedule(c, disturb)
}

// readOnSchedule returns, for each request, the time from when it was due until its reply.
func readOnSchedule(c *wire.Conn, disturb func() error) ([]time.Duration, error) {
	var latencies []time.Duration
	var group errgroup.Group
	running, stop := context.WithCancel(context.Background())
	defer stop()
	dueTimes := make(chan time.Time, 1<<16) // half a minute of unanswered requests
	group.Go(func() error {
		defer close(dueTimes)
		for due := time.Now(); ; due = due.Add(readInterval) {
			sleepUntil(due)
			c.Command("HGET", 2)
			c.Word("reader")
			c.Word("field")
			if err := c.Flush(); err != nil {
				return err
			}
			dueTimes <- due
			// Requests that are overdue are still sent, so that a stall at the very end counts in full.
			if running.Err() != nil && time.Since(due) < readInterval {
				return nil
			}
		}
	})
	group.Go(func() (err error) {
		for due := range dueTimes {
			if err != nil {
				continue // only until the sender notices
			}
			if err = c.Expect(1, 0); err != nil {
				c.Close()
			}
			latencies = append(latencies, time.Since(due))
		}
		return err
	})
	group.Go(func() error {
		defer stop()
		return disturb()
	})
	err := group.Wait()
	return latencies, err
}

func latencySample(caseName string, latencies []time.Duration) result.Sample {
	slices.Sort(latencies)
	values := map[string]float64{"requests": float64(len(latencies))}
	for _, p := range percentiles {
		rank := int(math.Ceil(p.share * float64(len(latencies))))
		values[p.name] = latencies[rank-1].Seconds() * 1e3
	}
	return result.Sample{Case: caseName, Values: values}
}
