//go:build unix

package process

import (
	"math"

	"golang.org/x/sys/unix"
)

// MaxOpenFiles returns how many file descriptors the process may hold.
func MaxOpenFiles() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}

// systemWouldGive finds out by asking. Pages that are never touched cost nothing.
func systemWouldGive(bytes int64) bool {
	if bytes > math.MaxInt {
		return false
	}
	probe, err := unix.Mmap(-1, 0, int(bytes), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	return err == nil && unix.Munmap(probe) == nil
}
