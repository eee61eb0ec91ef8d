package target

import (
	"syscall"
	"time"

	"github.com/shirou/gopsutil/v4/process"
	"golang.org/x/sys/unix"
)

// childAttributes keep Ctrl-C from reaching a server before the harness has seen it, and end the server even if
// the harness is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// cpuTime reads the scheduler's nanosecond count; /proc has only ticks of 10 ms.
func cpuTime(p *process.Process) (time.Duration, error) {
	const schedulerClock = 2
	var t unix.Timespec
	err := unix.ClockGettime(^p.Pid<<3|schedulerClock, &t) // the id that clock_getcpuclockid(3) computes
	return time.Duration(t.Nano()), err
}
