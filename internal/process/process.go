// Package process reports what the running process uses.
package process

import (
	"fmt"
	"os"
	"runtime/metrics"
)

// ResidentBytes returns the resident memory, on systems that have /proc.
func ResidentBytes() (n int64, known bool) {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, false
	}
	var size, pages int64
	_, err = fmt.Sscan(string(statm), &size, &pages)
	return pages * int64(os.Getpagesize()), err == nil
}

// RuntimeBytes returns the memory that the Go runtime holds. The arena is not part of it.
func RuntimeBytes() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
