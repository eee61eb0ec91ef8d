package activeexpire

import "time"

// Clock tells two kinds of time: deadlines follow the wall clock wherever it
// is set, and budgets must not.
type Clock interface {
	// UnixMilli returns the wall time.
	UnixMilli() int64
	// Monotonic returns the time since any fixed instant.
	Monotonic() time.Duration
}

// SystemClock returns the machine's clock.
func SystemClock() Clock { return systemClock{start: time.Now()} }

type systemClock struct{ start time.Time }

func (systemClock) UnixMilli() int64 { return time.Now().UnixMilli() }

func (c systemClock) Monotonic() time.Duration { return time.Since(c.start) }
