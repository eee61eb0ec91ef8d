package hashobj

// freeAtOnce is the most fields that Release frees itself.
const freeAtOnce = 256

// grave is a table that has lost its owner.
type grave struct {
	table   *tableHash
	witness func([]Field)
}

// graveyard holds tables until they are freed, a little at a time.
type graveyard struct {
	graves []grave
	fields int // Of all graves, and of released tables that are still being saved.
}

// Release gives up a hash. A large one is freed later, by [Store.Free]. If
// witness is not nil, it is shown all the stored fields before they go: now if
// the hash is [View.Small], or else in batches as they are freed.
func (v View) Release(witness func([]Field)) {
	s, t := v.store, v.table
	if witness != nil && v.Small() {
		batch := s.batch[:0]
		for e := range v.stored() {
			batch = append(batch, fieldOf(e))
		}
		if len(batch) > 0 {
			witness(batch)
		}
		s.batch, witness = batch, nil
	}
	if t == nil {
		return
	}
	v.SetKey(0)
	s.graveyard.fields += t.fields.Len()
	switch g := (grave{t, witness}); {
	case t.saver != nil:
		t.saver.grave = &g
	case v.Small():
		s.unregister(t)
		s.freePart(g, freeAtOnce)
	default:
		s.bury(g)
	}
}

// Small reports whether all the fields can be visited without a noticeable pause.
func (v View) Small() bool { return v.table == nil || v.Stored() <= freeAtOnce }

func (s *Store) bury(g grave) {
	s.unregister(g.table)
	s.graveyard.graves = append(s.graveyard.graves, g)
}

// Unfreed counts the fields of released hashes that still hold memory.
func (s *Store) Unfreed() int { return s.graveyard.fields }

// Free frees about limit fields of released hashes, and reports whether more
// can be freed.
func (s *Store) Free(limit int) (more bool) {
	y := &s.graveyard
	for limit > 0 && len(y.graves) > 0 {
		work, done := s.freePart(y.graves[0], limit)
		if limit -= max(work, 1); done {
			y.graves[0] = grave{}
			y.graves = y.graves[1:]
		}
	}
	return len(y.graves) > 0
}

// freePart frees some of a table. Without a witness it reads no entry, which
// makes it several times cheaper than reclaiming the same fields.
func (s *Store) freePart(g grave, limit int) (work int, done bool) {
	const idsPerWork = 8 // The index gives up ids a vector at a time.
	t := g.table
	indexed := t.index.len()
	if !t.index.discard(limit * idsPerWork) {
		return limit, false
	}
	t.dropEmptyIndex()
	for work < limit && t.fields.Len() > 0 {
		ids := s.ids[:t.fields.Pop(s.ids[:])]
		if g.witness != nil {
			s.entries.Prefetch(ids)
			batch := s.batch[:0]
			for _, id := range ids {
				batch = append(batch, fieldOf(s.entries.At(id)))
			}
			g.witness(batch)
			s.batch = batch
		}
		for _, id := range ids {
			s.entries.Free(id)
		}
		work += len(ids)
	}
	s.graveyard.fields -= work
	if done = t.fields.Len() == 0; done {
		s.entries.Charge(-sizeOf[tableHash]())
	}
	return work + indexed/idsPerWork, done
}
