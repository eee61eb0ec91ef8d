package keyspace

import "github.com/mayfly/mayfly/vset"

// A schedule has two lanes, so that eviction can find the keys that have a
// deadline of their own.
const (
	ownDeadlineLane = iota
	fieldsOnlyLane
	lanes
)

// schedule orders the keys of a space by wake time, so that the cron visits
// those that are due and no other.
type schedule struct {
	lanes [lanes]*vset.Set
	// rival replaces the lanes in a comparison of designs (design.go).
	rival Schedule
}

func (e *Engine) newSchedule() schedule {
	return schedule{lanes: [lanes]*vset.Set{e.sets.NewSet(), e.sets.NewSet()}}
}

// booking is a key's place in a schedule. One with no deadline is no place.
type booking struct {
	vset.Entry
	lane int
}

func (k *key) booking() booking {
	b := booking{Entry: vset.Entry{ID: k.id, Deadline: k.wake()}, lane: fieldsOnlyLane}
	if b.Deadline == 0 || k.unscheduled {
		return booking{}
	}
	if k.deadline != 0 {
		b.lane = ownDeadlineLane
	}
	return b
}

func (s *schedule) move(old, b booking) {
	if old == b {
		return
	}
	if s.rival != nil {
		s.rival.Move(old.Entry, b.Entry)
		return
	}
	if old.Deadline != 0 && b.Deadline != 0 && old.lane == b.lane {
		mustBeScheduled(s.lanes[b.lane].Update(old.Entry, b.Entry))
		return
	}
	if old.Deadline != 0 {
		mustBeScheduled(s.lanes[old.lane].Remove(old.Entry))
	}
	if b.Deadline != 0 {
		s.lanes[b.lane].Add(b.Entry)
	}
}

func mustBeScheduled(found bool) {
	if !found {
		panic("keyspace: a key with a wake time is not in its schedule")
	}
}

// takeDue takes keys that are due out of a lane, and returns their number.
func (s *schedule) takeDue(lane int, now int64, out []uint32) int {
	if s.rival != nil {
		return s.rival.TakeDue(now, out)
	}
	if at, found := s.lanes[lane].NextDue(); !found || at > now {
		return 0
	}
	return s.lanes[lane].Reclaim(now, out)
}

// discard empties the schedule of a flushed space, limit keys a lane at a time.
func (s *schedule) discard(limit int) (empty bool) {
	return s.lanes[ownDeadlineLane].Discard(limit) && s.lanes[fieldsOnlyLane].Discard(limit)
}
