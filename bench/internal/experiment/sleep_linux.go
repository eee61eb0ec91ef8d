package experiment

import (
	"time"

	"golang.org/x/sys/unix"
)

// sleepUntil bypasses Go's timers, which on Linux wake up to a millisecond late. That would be charged to the server.
func sleepUntil(t time.Time) {
	for left := time.Until(t); left > 0; left = time.Until(t) {
		span := unix.NsecToTimespec(left.Nanoseconds())
		_ = unix.Nanosleep(&span, nil) // if it was interrupted, the loop sleeps the rest
	}
}
