package persist

import "slices"

// ticket is a writer that waits for the disk.
type ticket struct {
	logMark
	release func(error)
}

// Hold is for a writer whose transactions are committed but not yet acknowledged.
// If it returns true, the acknowledgement must wait for release, which is called
// once and without the lock. An error there means that the changes are in memory
// but not on disk; they get there if the disk recovers.
func (s *Store) Hold(release func(error)) bool {
	t := ticket{release: release}
	if s.log.active {
		s.log.handOver()
		t.logMark = s.log.mark
	}
	if !s.congested() && (!s.log.active || s.log.writer.progress().reached(t.logMark)) {
		return false
	}
	if s.tickets = append(s.tickets, t); s.log.writer.progress().err != nil {
		signal(s.wake)
	}
	return true
}

func (s *Store) congested() bool { return s.job != nil && s.job.capture.congested() }

// releaseTickets takes the lock itself.
func (s *Store) releaseTickets() {
	var due []ticket
	var log logProgress
	s.locked(func() {
		log = s.log.writer.progress()
		s.tickets = slices.DeleteFunc(s.tickets, func(t ticket) bool {
			if s.congested() || log.err == nil && !log.reached(t.logMark) {
				return false
			}
			due = append(due, t)
			return true
		})
	})
	for _, t := range due {
		if log.reached(t.logMark) {
			t.release(nil)
		} else {
			t.release(errLog(log.err))
		}
	}
}
