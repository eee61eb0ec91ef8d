package designs

import "slices"

const (
	sampleSize = 20
	// rememberMs is how close to its deadline a sampled key must be to be remembered.
	rememberMs = 60_000
)

// sampling draws 20 volatile keys at random in each tick, and draws again
// while more than a quarter of them had expired.
type sampling struct {
	idSet
	drawn, expired int // In this round.
	// spared, if set, is told of each key that was drawn and is not due.
	spared func(e Entry, now int64)
}

func newSampling(env Env) Schedule { return &sampling{idSet: newIDSets(env).newSet()} }

func (s *sampling) Add(e Entry)         { s.add(e.ID) }
func (s *sampling) Update(old, e Entry) { s.replace(old.ID, e.ID) }
func (s *sampling) Remove(e Entry)      { s.remove(e.ID) }

func (s *sampling) NextDue() int64 {
	if s.ids.Len() == 0 {
		return Never
	}
	return s.env.Now()
}

func (s *sampling) TakeDue(now int64, out []uint32) (n int, more bool) {
	ids := s.batch[:min(len(out), sampleSize-s.drawn, s.ids.Len())]
	draw := s.env.Rand().Uint64
	for i := range ids {
		ids[i] = s.ids.Random(draw)
	}
	s.env.Prefetch(ids)
	for _, id := range ids {
		if deadline := s.env.Deadline(id); deadline > now {
			if s.spared != nil {
				s.spared(Entry{ID: id, Deadline: deadline}, now)
			}
		} else if !slices.Contains(out[:n], id) {
			s.remove(id)
			out[n] = id
			n++
		}
	}
	s.drawn, s.expired = s.drawn+len(ids), s.expired+n
	if s.drawn < sampleSize && len(ids) > 0 {
		return n, true
	}
	more = 4*s.expired > s.drawn
	s.drawn, s.expired = 0, 0
	return n, more
}

// remembering is sampling that keeps the keys it finds about to expire in a
// radix tree, and looks there first.
type remembering struct {
	sampling
	soon radixTree
}

func newRemembering(env Env) Schedule {
	r := &remembering{sampling: sampling{idSet: newIDSets(env).newSet()}, soon: radixTree{env: env}}
	r.spared = func(e Entry, now int64) {
		if e.Deadline-now <= rememberMs {
			r.soon.add(e)
		}
	}
	return r
}

func (r *remembering) Update(old, e Entry) {
	r.soon.remove(old)
	r.replace(old.ID, e.ID)
}

func (r *remembering) Remove(e Entry) {
	r.soon.remove(e)
	r.remove(e.ID)
}

// TakeDue samples only once the tree has nothing due, so it never draws a due key that is in the tree.
func (r *remembering) TakeDue(now int64, out []uint32) (n int, more bool) {
	if n = r.soon.takeDue(now, out); n == 0 {
		return r.sampling.TakeDue(now, out)
	}
	for _, id := range out[:n] {
		r.remove(id)
	}
	return n, true
}
