package designs

const (
	// scanStep is the most ids that one call examines.
	scanStep = 256
	// scanRestMs follows a pass that found little. Without it the whole budget
	// would go on finding fields that have only just come due.
	scanRestMs = 100
)

// scannedTable is a second hashtable of the volatile fields, with a cursor
// that goes round it. Each pass notes the earliest deadline that it leaves, so
// the next one starts only when there is something to find.
type scannedTable struct {
	idSet
	earliest int64 // No later than any deadline.
	// notBefore is when the present pass began, or when the next one may.
	notBefore int64
	// left is the earliest deadline that this pass has left, or that has come since it began.
	left     int64
	scanning bool
	// The table's counts when the pass began.
	resizes, len uint32
}

func newScannedTables(env Env) Fields {
	sets := newIDSets(env)
	return indexMaker(func() Index { return &scannedTable{idSet: sets.newSet(), earliest: Never} })
}

func (t *scannedTable) Add(e Entry) uint32 {
	t.add(e.ID)
	t.note(e.Deadline)
	return 0
}

func (t *scannedTable) note(deadline int64) {
	t.earliest, t.left = min(t.earliest, deadline), min(t.left, deadline)
}

func (t *scannedTable) Update(old, e Entry, _ uint32) uint32 {
	t.replace(old.ID, e.ID)
	t.note(e.Deadline)
	return 0
}

func (t *scannedTable) Remove(e Entry, _ uint32) { t.remove(e.ID) }

func (t *scannedTable) TakeDue(now int64, out []uint32) (n int) {
	if !t.scanning {
		if t.NextDue() > now {
			return 0
		}
		t.scanning, t.notBefore, t.left = true, now, Never
		t.resizes, t.len = uint32(t.ids.Stats().Resizes), uint32(t.ids.Len())
	}
	for examined := 0; t.scanning && n < len(out) && examined < scanStep; {
		r := t.scan(now, out[n:])
		n, examined, t.left = n+r.taken, examined+r.examined, min(t.left, r.earliestLeft)
		t.scanning = !r.wrapped
	}
	if !t.scanning {
		t.endPass()
	}
	return n
}

func (t *scannedTable) endPass() {
	// A pass can miss ids if the table was rebuilt under it, and then proves nothing.
	if t.resizes == uint32(t.ids.Stats().Resizes) {
		t.earliest = t.left
	}
	if tookAQuarter := 4*t.ids.Len() <= 3*int(t.len); !tookAQuarter {
		t.notBefore += scanRestMs
	}
}

func (t *scannedTable) NextDue() int64 {
	if t.scanning {
		return t.notBefore
	}
	return max(t.earliest, t.notBefore)
}
