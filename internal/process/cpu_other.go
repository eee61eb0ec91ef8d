//go:build !unix

package process

import "time"

// CPUTime is not known on this system.
func CPUTime() (user, system time.Duration, known bool) { return 0, 0, false }
