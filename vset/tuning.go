package vset

import (
	"errors"
	"fmt"
)

const (
	maxMinWindowMs = 8192
	maxVectorSize  = 4095
)

// Tuning trades memory against lateness and work. The zero value stands for
// [DefaultTuning].
type Tuning struct {
	// MinWindowMs is the narrowest window: a power of two up to 8,192.
	MinWindowMs int64
	// MaxWindowMs is the widest window: a power of two, or 0 for no limit.
	MaxWindowMs int64
	// VectorSize is the most ids in a vector, from 2 to 4,095.
	VectorSize int
	// WholeBuckets reclaims a bucket of the tree only once its window has
	// ended, which can be up to MaxWindowMs after a deadline.
	WholeBuckets bool
}

// DefaultTuning returns Mayfly's settings.
func DefaultTuning() Tuning { return Tuning{MinWindowMs: 16, VectorSize: 127} }

// PublishedTuning returns the settings that Valkey published.
func PublishedTuning() Tuning {
	return Tuning{MinWindowMs: 16, MaxWindowMs: 8192, VectorSize: 127, WholeBuckets: true}
}

func (t Tuning) validate() error {
	switch {
	case t == Tuning{}:
		return nil
	case !powerOfTwo(t.MinWindowMs) || t.MinWindowMs > maxMinWindowMs:
		return fmt.Errorf("the narrowest window must be a power of two from 1 to %d ms, not %d", maxMinWindowMs, t.MinWindowMs)
	case t.MaxWindowMs != 0 && (!powerOfTwo(t.MaxWindowMs) || t.MaxWindowMs < t.MinWindowMs):
		return fmt.Errorf("the widest window must be 0 or a power of two of at least %d ms, not %d", t.MinWindowMs, t.MaxWindowMs)
	case t.VectorSize < 2 || t.VectorSize > maxVectorSize:
		return fmt.Errorf("the vector size must be from 2 to %d, not %d", maxVectorSize, t.VectorSize)
	case t.WholeBuckets && t.MaxWindowMs == 0:
		return errors.New("reclaiming whole buckets needs a widest window, or the last bucket would never end")
	}
	return nil
}

func powerOfTwo(n int64) bool { return n > 0 && n&(n-1) == 0 }
