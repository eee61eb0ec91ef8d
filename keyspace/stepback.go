package keyspace

import "github.com/mayfly/mayfly/hashobj"

// expireWhatWasLeftOut runs when the clock steps back past the last snapshot. What had expired by
// then is not in that snapshot, so it must not come back to life: a log that went on from there
// would hold changes to data that it lacks. This is rare, so it visits every volatile key in one go.
func (e *Engine) expireWhatWasLeftOut() {
	e.now, e.savedAsOf = e.savedAsOf, 0
	for i := range e.dbs {
		db := &e.dbs[i]
		var overdue []uint32
		for _, lane := range db.space.schedule.lanes {
			for id := range lane.After(0) {
				var k key
				if e.load(&k, id); e.passed(k.deadline) || k.kind == TypeHash && e.hashOf(&k).Due() > 0 {
					overdue = append(overdue, id)
				}
			}
		}
		for _, id := range overdue {
			if k := e.keyAt(id); e.passed(k.deadline) {
				db.delete(&k, ByExpiry)
			} else {
				db.expireDueFields(&k)
			}
		}
	}
}

// expireDueFields is exact, whereas the cron may leave a field until its bucket's window ends.
func (db *DB) expireDueFields(k *key) {
	e, expired := db.engine, &db.engine.effects.expired
	var names []string
	due := e.hashOf(k).Due()
	for f := range e.hashes.View(k.payload, 0).Soonest() {
		if e.passed(f.Deadline) {
			names = append(names, string(f.Name))
		}
		if len(names) == due {
			break
		}
	}
	h := db.edit(k)
	var s hashobj.Slot
	for _, name := range names {
		h.Find([]byte(name), &s)
		e.gatherCopy(expired, s.Field())
		h.Delete(&s)
	}
	db.emitFields(expired, Effect{Kind: FieldsDeleted, Cause: ByExpiry, Key: k.name})
	db.finish(k, &h)
}
