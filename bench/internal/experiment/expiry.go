package experiment

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/mayfly/mayfly/bench/internal/target"
	"github.com/mayfly/mayfly/bench/internal/wire"
)

const (
	allExpire  = "all expire"
	halfExpire = "half expire"

	stuckAfter      = 30 * time.Second // without a field being reclaimed
	backgroundLimit = 2 * time.Minute  // for freeing or compaction to end
)

// massExpiry is a data set whose fields expire while the cron is off. The reclaim and pauses experiments share it.
type massExpiry struct {
	dataset
	half bool // one of each two neighbours, picked at random, has no deadline
}

func (m massExpiry) group() string {
	if m.half {
		return halfExpire
	}
	return allExpire
}

// due counts the fields that expire.
func (m massExpiry) due() int {
	if m.half {
		return m.fields / 2
	}
	return m.fields
}

func (m massExpiry) survives(i int) bool {
	return m.half && (i/2 >= m.due() || int64(i%2) == m.random(i/2, forSurvival, 2))
}

var errExpiredEarly = errors.New("fields were removed while the cron was off")

// stage passes use a fresh server that holds the data set, with every deadline past and the cron still off.
//
// TTLs are short and relative, so that no time goes on waiting for a deadline that had to outlast the load. But a
// write to a hash with no live field may remove it, so a load that stalls is done again with longer TTLs.
func (m massExpiry) stage(ctx context.Context, t target.Target, on machine, lead time.Duration, use func(*target.Server) error) (err error) {
	for range 3 {
		err = t.With(ctx, func(s *target.Server) error {
			if err := on.shared(ctx, func() error { return m.loadExpiring(ctx, s, lead) }); err != nil {
				return err
			}
			if err := sleep(ctx, 2*lead); err != nil {
				return err
			}
			if early, err := s.Reclaimed(); err != nil {
				return err
			} else if early > 0 {
				return fmt.Errorf("%d %w", early, errExpiredEarly)
			}
			return use(s)
		})
		if !errors.Is(err, errExpiredEarly) {
			break
		}
		lead *= 4
	}
	return err
}

func (m massExpiry) loadExpiring(ctx context.Context, s *target.Server, lead time.Duration) error {
	if err := s.SetCron(false); err != nil {
		return err
	}
	return m.load(ctx, s, func(c *wire.Conn, i int) {
		if m.survives(i) {
			m.hset(c, i)
		} else {
			m.hsetex(c, i, "PX", lead.Milliseconds()+m.within(i, lead))
		}
	})
}

// reclaim turns the cron on, and returns when every due field has been removed and freed.
func (m massExpiry) reclaim(ctx context.Context, s *target.Server) error {
	if err := s.SetCron(true); err != nil {
		return err
	}
	began := time.Now()
	progressed, reclaimed := began, 0
	for reclaimed < m.due() {
		if err := sleep(ctx, pollDelay(time.Since(began), reclaimed, m.due())); err != nil {
			return err
		}
		count, err := s.Reclaimed()
		if err != nil {
			return err
		}
		if count > reclaimed {
			progressed, reclaimed = time.Now(), count
		} else if time.Since(progressed) > stuckAfter {
			return fmt.Errorf("reclaim stopped at %d of %d fields", reclaimed, m.due())
		}
	}
	return awaitFalse(ctx, "freeing", s.Freeing)
}

// awaitFalse waits for some work in the background to end.
func awaitFalse(ctx context.Context, work string, running func() (bool, error)) error {
	for began := time.Now(); time.Since(began) < backgroundLimit; {
		if busy, err := running(); err != nil || !busy {
			return err
		}
		if err := sleep(ctx, pollDelay(time.Since(began), 0, 0)); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s had not ended after %v", work, backgroundLimit)
}

// awaitQuiet returns when the server has no compaction left, and has been all but idle for two ticks of its cron.
func awaitQuiet(ctx context.Context, s *target.Server) error {
	const period, idleShare = 200 * time.Millisecond, 5
	return awaitFalse(ctx, "work in the background", func() (bool, error) {
		before, err := s.Usage()
		if err != nil {
			return false, err
		}
		if err := sleep(ctx, period); err != nil {
			return false, err
		}
		after, err := s.Usage()
		if err != nil {
			return false, err
		}
		compacting, err := s.Compacting()
		return compacting || after.CoreShareSince(before) > idleShare, err
	})
}

// pollDelay polls often only when the end is near, or cannot be foreseen. Each poll costs the server CPU, and
// wakes Valkey for an extra expiry cycle.
func pollDelay(elapsed time.Duration, done, total int) time.Duration {
	delay := elapsed / 50
	if done > 0 {
		remaining := time.Duration(float64(elapsed) * float64(total-done) / float64(done))
		delay = min(remaining, elapsed) / 4
	}
	return min(max(delay, 10*time.Millisecond), 250*time.Millisecond)
}

// verify checks that the server removed the due fields and no others.
func (m massExpiry) verify(s *target.Server) error {
	reclaimed, err := s.Reclaimed()
	if err != nil {
		return err
	}
	keys, err := s.Do("DBSIZE")
	if err != nil {
		return err
	}
	wantKeys, lastKept := 0, -1
	for i := range m.fields {
		if m.survives(i) && i/m.perHash != lastKept {
			wantKeys, lastKept = wantKeys+1, i/m.perHash
		}
	}
	if reclaimed != m.due() || keys != strconv.Itoa(wantKeys) {
		return fmt.Errorf("the server reclaimed %d fields and kept %s keys, not %d and %d", reclaimed, keys, m.due(), wantKeys)
	}
	return nil
}

// estimate is the average server's share of loading, and its time to reclaim.
func (m massExpiry) estimate() time.Duration {
	return times(m.fields, 1100*time.Nanosecond) + times(m.due(), 2500*time.Nanosecond)
}
