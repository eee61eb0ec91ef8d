// Package process reports what the running process uses, and what it may use.
package process

import (
	"fmt"
	"os"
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
