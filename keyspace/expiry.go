package keyspace

// Expiry is what a write does with a deadline.
type Expiry int64

const (
	// Never leaves no deadline.
	Never Expiry = 0
	// Keep leaves the deadline as it is.
	Keep Expiry = -1
)

// At is a deadline. One that is not after the epoch is simply long past.
func At(unixMs int64) Expiry { return Expiry(max(unixMs, 1)) }

// over returns the deadline that results when old is the present one.
func (x Expiry) over(old int64) int64 {
	if x == Keep {
		return old
	}
	return int64(x)
}

// Condition is a set of tests that a new deadline must all pass. Having no
// deadline counts as having the latest of all.
type Condition uint8

// The conditions are NX, XX, GT and LT of the EXPIRE commands.
const (
	IfNone Condition = 1 << iota
	IfSome
	IfLater
	IfEarlier
)

// Outcome is what an attempt to change a deadline did.
type Outcome uint8

const (
	// Missing means that there is no such key or field.
	Missing Outcome = iota
	// Unchanged means that a condition failed, or there was nothing to do.
	Unchanged
	// Changed means that the deadline was set or removed.
	Changed
	// Deleted means that the new deadline had already passed.
	Deleted
)

// judge decides what becomes of something live whose deadline is old.
func (e *Engine) judge(old int64, x Expiry, c Condition) Outcome {
	deadline := int64(x)
	switch {
	case x == Keep, x == Never && old == 0,
		c&IfNone != 0 && old != 0,
		c&IfSome != 0 && old == 0,
		c&IfLater != 0 && (old == 0 || x != Never && deadline <= old),
		c&IfEarlier != 0 && old != 0 && (x == Never || deadline >= old):
		return Unchanged
	case e.passed(deadline):
		return Deleted
	}
	return Changed
}
