package command

import "time"

// clock gives commands their time and measures them, for one reading of the monotonic clock each:
// the reading that ends one command also starts the next, and wall time is read only once a batch.
type clock struct {
	injected func() int64 // Replaces the wall clock; durations stay real.
	started  time.Time

	lastReading time.Duration // Monotonic, since started.
	wallOffset  time.Duration // Turns a reading into Unix time.
}

func newClock(injected func() int64) clock { return clock{injected: injected, started: time.Now()} }

// startBatch notices if the wall clock has been stepped.
func (c *clock) startBatch() {
	now := time.Now()
	c.lastReading = now.Sub(c.started)
	c.wallOffset = time.Duration(now.UnixNano()) - c.lastReading
}

// read takes a new reading.
func (c *clock) read() time.Duration {
	c.lastReading = c.Monotonic()
	return c.lastReading
}

// lastUnixMicro is the wall time of the last reading.
func (c *clock) lastUnixMicro() int64 {
	if c.injected != nil {
		return c.injected() * 1000
	}
	return (c.wallOffset + c.lastReading).Microseconds()
}

// lastUnixMilli is the same in milliseconds.
func (c *clock) lastUnixMilli() int64 {
	if c.injected != nil {
		return c.injected()
	}
	return (c.wallOffset + c.lastReading).Milliseconds()
}

// UnixMilli and Monotonic read the clocks afresh, for the cron.
func (c *clock) UnixMilli() int64 {
	if c.injected != nil {
		return c.injected()
	}
	return time.Now().UnixMilli()
}

func (c *clock) Monotonic() time.Duration { return time.Since(c.started) }
