//go:build !unix

package process

import "math"

// MaxOpenFiles has no known bound on this system.
func MaxOpenFiles() int { return math.MaxInt32 }

func systemWouldGive(int64) bool { return true }
