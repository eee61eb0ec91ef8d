package designs

// passive leaves a key until a command finds it expired.
type passive struct{}

func (passive) Add(Entry)                           {}
func (passive) Update(_, _ Entry)                   {}
func (passive) Remove(Entry)                        {}
func (passive) TakeDue(int64, []uint32) (int, bool) { return 0, false }
func (passive) NextDue() int64                      { return Never }

const sweptPerCommand = 10

// sweep moves a cursor round the volatile keys after each command. It has no
// cron, so it stops when the traffic does.
type sweep struct {
	idSet
	owed int
}

func newSweep(env Env) Schedule { return &sweep{idSet: newIDSets(env).newSet()} }

func (s *sweep) Add(e Entry)         { s.add(e.ID) }
func (s *sweep) Update(old, e Entry) { s.replace(old.ID, e.ID) }
func (s *sweep) Remove(e Entry)      { s.remove(e.ID) }
func (*sweep) NextDue() int64        { return Never }

func (s *sweep) AfterCommands(n int) { s.owed = n * min(sweptPerCommand, s.ids.Len()) }

func (s *sweep) TakeDue(now int64, out []uint32) (n int, more bool) {
	r := s.scan(now, out[:min(len(out), s.owed)])
	if s.owed -= r.examined; s.ids.Len() == 0 {
		s.owed = 0
	}
	return r.taken, s.owed > 0
}
