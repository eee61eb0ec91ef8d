//go:build !linux

package server

import (
	"net"
	"runtime"
)

// eventLoop does not exist on this system, where every connection is a stream.
type eventLoop struct{}

func (*Server) giveToLoop(net.Conn) bool { return false }

func (*eventLoop) stop()                       {}
func (*eventLoop) afterRound() <-chan struct{} { return nil }

func yieldProcessor() { runtime.Gosched() }
