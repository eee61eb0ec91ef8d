package server

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// receive and send stand in for read and write on a socket. They skip the kernel's file layer, and
// since they never block, Go's scheduler need not hear of them.

func receive(fd int, buf []byte) (int, error) { return transfer(unix.SYS_RECVFROM, fd, buf, 0) }

func send(fd int, buf []byte) (int, error) {
	return transfer(unix.SYS_SENDTO, fd, buf, unix.MSG_NOSIGNAL)
}

func transfer(call uintptr, fd int, buf []byte, flags uintptr) (int, error) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&buf[0])), uintptr(len(buf)), flags|unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// yieldProcessor runs a thread that the kernel has woken on this processor, which would else wait
// milliseconds for its tick. Go's scheduler is left out where it can be: it would wake a thread to spin.
func yieldProcessor() {
	if runtime.GOMAXPROCS(0) == 1 {
		runtime.Gosched()
	}
	unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0)
}
