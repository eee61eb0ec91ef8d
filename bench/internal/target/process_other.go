//go:build !linux

package target

import (
	"syscall"
	"time"

	"github.com/shirou/gopsutil/v4/process"
)

func childAttributes() *syscall.SysProcAttr { return nil }

func cpuTime(p *process.Process) (time.Duration, error) {
	times, err := p.Times()
	if err != nil {
		return 0, err
	}
	return time.Duration((times.User + times.System) * float64(time.Second)), nil
}
