package keyspace

import "github.com/mayfly/mayfly/vset"

// The unit of work is one reclaimed field of a table.
const (
	keyWork = 3
	// A field of a packed hash, or of a small hash dropped whole, costs less.
	cheapFieldsPerWork = 4
	// dueKeys is how many keys are taken from a schedule, and prefetched, at once.
	dueKeys = 16
	// trimPages is how many empty pages one step returns to the system.
	trimPages = 4
)

type reclaiming struct {
	paused bool
	turn   int // Goes round the lanes of all databases.
	ids    [dueKeys]uint32
}

// SetActiveExpire says whether Reclaim removes what has expired. Its other
// work goes on regardless.
func (e *Engine) SetActiveExpire(on bool) { e.reclaiming.paused = !on }

// Reclaim does one bounded step of the engine's background work, about as much
// as reclaiming limit fields, and reports whether more is waiting. It expires
// keys and fields, frees what was deleted, compacts, and returns memory to the
// system. When there is nothing to do, it touches no key.
func (e *Engine) Reclaim(now int64, limit int) (more bool) {
	e.Begin(now)
	defer e.Commit()
	limit = max(limit, 1)
	expiring := !e.reclaiming.paused && e.expire(limit) >= limit
	freeing := e.free(limit)
	more = expiring || freeing
	if !more {
		more = e.finishAbandonedSnapshot(limit) || e.evictExcess() || e.compact(limit)
	}
	return e.entries.Trim(trimPages) || more
}

// expire visits due keys until it has done limit work or none is left. The
// lanes take turns, so a backlog in one does not hold up the others.
func (e *Engine) expire(limit int) (work int) {
	r := &e.reclaiming
	turns := lanes * len(e.dbs)
	for idle := 0; idle < turns && work < limit; {
		r.turn = (r.turn + 1) % turns
		db, lane := &e.dbs[r.turn/lanes], r.turn%lanes
		if spent := db.expireLane(lane, limit-work); spent > 0 {
			work, idle = work+spent, 0
		} else {
			idle++
		}
	}
	return work
}

func (db *DB) expireLane(lane, limit int) (work int) {
	e, s := db.engine, db.space
	for work < limit {
		ids := e.reclaiming.ids[:s.schedule.takeDue(lane, e.now, e.reclaiming.ids[:])]
		if len(ids) == 0 {
			break
		}
		var keys [dueKeys]key
		e.entries.Prefetch(ids)
		for i, id := range ids {
			keys[i] = e.keyAt(id)
			s.keys.Prefetch(keys[i].hash)
		}
		for i := range ids {
			if k := &keys[i]; work < limit {
				k.unscheduled = true
				work += db.visit(k, limit-work)
			} else {
				s.schedule.move(booking{}, k.booking())
			}
		}
	}
	return work
}

// visit reclaims what is due in a key that was taken from the schedule.
func (db *DB) visit(k *key, limit int) (work int) {
	e := db.engine
	if e.passed(k.deadline) {
		work = keyWork
		if k.kind == TypeHash {
			work += dropWork(e.hashOf(k))
		}
		db.delete(k, ByExpiry)
		return work
	}
	h := db.edit(k)
	// Listeners hear of a large hash's fields before they hear that it is gone.
	if h.Empty() && (h.Small() || !e.observed()) {
		work = keyWork + dropWork(h.View)
		db.deleteDeadHash(k, &h)
		return work
	}
	expired := &e.effects.expired
	if e.observed() {
		work = h.Reclaim(limit, func(f Field) { e.gatherCopy(expired, f) })
	} else {
		work = h.Reclaim(limit, nil)
		expired.count = work
	}
	if h.Packed() {
		work = (work + h.Stored()) / cheapFieldsPerWork
	}
	db.emitFields(expired, Effect{Kind: FieldsDeleted, Cause: ByExpiry, Key: k.name})
	if h.Stored() == 0 {
		db.deleteDeadHash(k, &h)
	} else {
		// A hash that is not finished queues behind the other keys that are due. It stays one window
		// of the schedule before now, since in the present one it could wait for keys that are not due.
		db.keep(k, &h, e.now-vset.DefaultTuning().MinWindowMs)
	}
	return keyWork + work
}

// dropWork is nothing for a large hash, which is charged as it is freed.
func dropWork(h Hash) int {
	if h.Small() {
		return h.Stored() / cheapFieldsPerWork
	}
	return 0
}
