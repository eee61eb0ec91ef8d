//go:build !linux

package server

import "net"

// eventLoop does not exist on this system, where every connection is a stream.
type eventLoop struct{}

func (s *Server) startLoop() (handle func(net.Conn), err error) { return s.startStream, nil }

func (*eventLoop) stop()                       {}
func (*eventLoop) afterRound() <-chan struct{} { return nil }
