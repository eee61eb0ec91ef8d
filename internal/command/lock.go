package command

import (
	"sync"
	"sync/atomic"
)

// turnLock is a mutex that can tell background work whether it has kept anyone waiting. A plain
// mutex would let that work take the lock again before the waiter has even woken.
type turnLock struct {
	mutex     sync.Mutex
	waiting   atomic.Int32
	contended atomic.Bool
}

// Lock takes the engine's lock.
func (l *turnLock) Lock() {
	if l.mutex.TryLock() {
		return
	}
	l.waiting.Add(1)
	l.contended.Store(true)
	l.mutex.Lock()
	l.waiting.Add(-1)
}

// Unlock releases the engine's lock.
func (l *turnLock) Unlock() { l.mutex.Unlock() }

// Waiting reports whether anyone is waiting for the lock. It needs no lock.
func (l *turnLock) Waiting() bool { return l.waiting.Load() > 0 }

// Contended reports whether anyone has waited for the lock since the last call. It needs no lock.
func (l *turnLock) Contended() bool { return l.contended.Swap(false) || l.Waiting() }
