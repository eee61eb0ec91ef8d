package designs

const (
	// scanStep is the most ids that one call examines.
	scanStep = 256
	// scanRestMs keeps a hash to ten passes a second. More would spend the whole
	// budget on fields that have only just come due.
	scanRestMs = 100
)

// scannedTable is a second hashtable of the volatile fields, with a cursor
// that goes round it. Each pass notes the earliest deadline that it leaves, so
// the next one starts only when there is something to find.
type scannedTable struct {
	idSet
	earliest int64 // No later than any deadline.
	// Of the last pass: when it began, and the earliest deadline that it has left or that came since.
	began, left int64
	scanning    bool
	resizes     uint64 // Of the table when the pass began.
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
		t.scanning, t.began, t.left, t.resizes = true, now, Never, t.ids.Stats().Resizes
	}
	for examined := 0; t.scanning && n < len(out) && examined < scanStep; {
		r := t.scan(now, out[n:])
		n, examined, t.left = n+r.taken, examined+r.examined, min(t.left, r.earliestLeft)
		t.scanning = !r.wrapped
	}
	// A pass can miss ids if the table was rebuilt under it, and then proves nothing.
	if !t.scanning && t.resizes == t.ids.Stats().Resizes {
		t.earliest = t.left
	}
	return n
}

func (t *scannedTable) NextDue() int64 {
	if t.scanning {
		return t.began
	}
	return max(t.earliest, t.began+scanRestMs)
}
