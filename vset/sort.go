package vset

import (
	"cmp"
	"math"
	"slices"
)

// sortAll orders ids by deadline, reading each deadline once.
func (f *Family) sortAll(ids []uint32) {
	f.prefetch(ids)
	f.sorting = f.sorting[:0]
	earliest, latest, inOrder := int64(math.MaxInt64), int64(math.MinInt64), true
	for _, id := range ids {
		deadline := f.deadline(id)
		f.sorting = append(f.sorting, Entry{id, deadline})
		inOrder = inOrder && deadline >= latest
		earliest, latest = min(earliest, deadline), max(latest, deadline)
	}
	switch {
	case inOrder:
	case uint64(latest-earliest) <= math.MaxUint32:
		// Within 49 days an id and its deadline fit one word, which sorts faster.
		f.sortKeys = f.sortKeys[:0]
		for _, e := range f.sorting {
			f.sortKeys = append(f.sortKeys, uint64(e.Deadline-earliest)<<32|uint64(e.ID))
		}
		slices.Sort(f.sortKeys)
		for i, key := range f.sortKeys {
			ids[i] = uint32(key)
		}
	default:
		slices.SortFunc(f.sorting, func(a, b Entry) int { return cmp.Compare(a.Deadline, b.Deadline) })
		for i, e := range f.sorting {
			ids[i] = e.ID
		}
	}
}
