package mayfly

import (
	"sync"
	"time"
)

// Clock tells the time, which must be after the start of 1970. Now is called from several
// goroutines, with the DB locked, so it must not call the DB.
type Clock interface {
	Now() time.Time
}

// ManualClock is a [Clock] that moves only when it is told to. It is safe for concurrent use.
type ManualClock struct {
	mutex sync.Mutex
	now   time.Time
}

// NewManualClock returns a clock that stands at start.
func NewManualClock(start time.Time) *ManualClock { return &ManualClock{now: start} }

// Now returns the clock's time.
func (c *ManualClock) Now() time.Time {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.now
}

// Advance moves the clock by d. What expires by then is hidden at once; [DB.Reclaim] makes its
// callbacks and notifications come at once too.
func (c *ManualClock) Advance(d time.Duration) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.now = c.now.Add(d)
}
