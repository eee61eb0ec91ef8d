package runner

import (
	"fmt"
	"runtime"

	"github.com/shirou/gopsutil/v4/cpu"
	"github.com/shirou/gopsutil/v4/host"
	"github.com/shirou/gopsutil/v4/mem"
)

// describeMachine leaves out whatever the system will not tell.
func describeMachine() string {
	text := fmt.Sprintf("%d cores", runtime.NumCPU())
	if cpus, err := cpu.Info(); err == nil && len(cpus) > 0 && cpus[0].ModelName != "" {
		text += " of " + cpus[0].ModelName
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		text += fmt.Sprintf(", %.0f GiB", float64(memory.Total)/(1<<30))
	}
	text += ", " + runtime.GOOS + "/" + runtime.GOARCH
	if kernel, err := host.KernelVersion(); err == nil {
		text += " " + kernel
	}
	return text + ", " + runtime.Version()
}
