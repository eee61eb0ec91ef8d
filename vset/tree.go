package vset

import (
	"math"
	"slices"

	radix "github.com/armon/go-radix"
)

const (
	// leafSize is the most buckets in a leaf.
	leafSize = 64
	// keyDigits is the length of a key in the radix tree. A digit is 4 bits, so
	// that there is a prefix for about any number of neighbouring leaves.
	keyDigits = 16
	// longWalk is the number of leaves after which a seek narrows its prefix.
	longWalk = 12

	bucketBytes = 24
	leafBytes   = 64 + 144 // With its node in the radix tree.
)

// A leaf holds the buckets due after the previous leaf, up to last.
type leaf struct {
	last       int64
	buckets    []bucket
	len        int // Ids in all of its buckets.
	prev, next *leaf
}

// A tree keeps buckets in order of time, in a list of leaves that a radix tree
// indexes by their last millisecond. The tail leaf is open-ended and not in
// the radix tree, so a small set has none. Only the tail can be empty, and
// only when it is alone.
type tree struct {
	head   *leaf
	tail   leaf
	radix  *radix.Tree
	inline [1]bucket // The tail's storage until there is a second bucket.
	prefix uint8     // The length of the prefix that found the last leaf.
}

func (t *tree) init() {
	t.tail = leaf{last: math.MaxInt64, buckets: t.inline[:0]}
	t.head = &t.tail
}

// keyOf spells a time in big-endian digits, so that keys sort as times do.
func keyOf(ms int64) (key [keyDigits]byte) {
	rest := uint64(ms) ^ 1<<63
	for i := keyDigits - 1; i >= 0; i-- {
		key[i] = byte(rest & 15)
		rest >>= 4
	}
	return key
}

// seek returns the first bucket that ends at or after ms, within the leaf that
// covers ms. The index is past the leaf's end if there is no such bucket.
func (t *tree) seek(ms int64) (*leaf, int) {
	l := t.leafAt(ms)
	low, high := 0, len(l.buckets)
	for low < high {
		if middle := int(uint(low+high) / 2); l.buckets[middle].last < ms {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return l, low
}

// leafAt finds the leaf that covers ms. The radix tree has no seek, but the
// first leaf that shares a prefix with ms is never past the right one. Any
// prefix will do; the length that worked last time is usually close enough.
func (t *tree) leafAt(ms int64) *leaf {
	if ms <= t.head.last {
		return t.head
	}
	if ms > t.tail.prev.last {
		return &t.tail
	}
	key := keyOf(ms)
	var l *leaf
	for {
		t.radix.WalkPrefix(string(key[:t.prefix]), func(_ string, found any) bool {
			l = found.(*leaf)
			return true
		})
		if l != nil {
			break
		}
		t.prefix--
	}
	steps := 0
	for ; l.last < ms; l = l.next {
		steps++
	}
	if steps > longWalk {
		t.prefix = min(t.prefix+1, keyDigits)
	}
	return l
}

// insert puts a bucket at index i of a leaf. Call splitLeaf afterwards.
func (t *tree) insert(memory Allocator, l *leaf, i int, b bucket) {
	t.makeRoom(memory, l, len(l.buckets)+1)
	l.buckets = slices.Insert(l.buckets, i, b)
}

func (t *tree) makeRoom(memory Allocator, l *leaf, buckets int) {
	if buckets > cap(l.buckets) {
		t.setStorage(memory, l, make([]bucket, 0, min(buckets+buckets/2+1, leafSize+1)))
	}
}

func (t *tree) setStorage(memory Allocator, l *leaf, storage []bucket) {
	memory.Charge(bucketBytes * (cap(storage) - cap(l.buckets)))
	old := l.buckets
	storage = append(storage, old...)
	l.buckets = storage
	clear(old)
}

// splitLeaf gives the earlier half of an overfull leaf to a new one.
func (t *tree) splitLeaf(memory Allocator, l *leaf) {
	if len(l.buckets) <= leafSize {
		return
	}
	half := len(l.buckets) / 2
	left := &leaf{last: l.buckets[half-1].last, prev: l.prev, next: l}
	t.makeRoom(memory, left, half)
	left.buckets = append(left.buckets, l.buckets[:half]...)
	l.buckets = slices.Delete(l.buckets, 0, half)
	for i := range left.buckets {
		left.len += left.buckets[i].len()
	}
	l.len -= left.len

	if l.prev == nil {
		t.head = left
	} else {
		l.prev.next = left
	}
	l.prev = left
	if t.radix == nil {
		t.radix = radix.New()
	}
	key := keyOf(left.last)
	t.radix.Insert(string(key[:]), left)
	memory.Charge(leafBytes)
}

// delete removes the empty bucket at index i of a leaf, and merges the leaf
// with a neighbour if little is left.
func (t *tree) delete(memory Allocator, l *leaf, i int) {
	l.buckets = slices.Delete(l.buckets, i, i+1)
	left := l
	if l.next == nil {
		left = l.prev
	}
	switch {
	case left != nil && (len(l.buckets) == 0 || len(left.buckets)+len(left.next.buckets) <= leafSize/2):
		t.mergeIntoNext(memory, left)
	case len(l.buckets) == 0 && cap(l.buckets) > 1:
		t.setStorage(memory, l, t.inline[:0])
	}
}

func (t *tree) mergeIntoNext(memory Allocator, l *leaf) {
	next := l.next
	t.makeRoom(memory, next, len(l.buckets)+len(next.buckets))
	next.buckets = slices.Insert(next.buckets, 0, l.buckets...)
	next.len += l.len
	memory.Charge(-leafBytes - bucketBytes*cap(l.buckets))

	next.prev = l.prev
	if l.prev == nil {
		t.head = next
	} else {
		l.prev.next = next
	}
	key := keyOf(l.last)
	t.radix.Delete(string(key[:]))
	if t.radix.Len() == 0 {
		t.radix, t.prefix = nil, 0
	}
}

// from yields the buckets from the first that ends at or after ms.
func (t *tree) from(ms int64) func(yield func(*bucket) bool) {
	return func(yield func(*bucket) bool) {
		for l, i := t.seek(ms); l != nil; l, i = l.next, 0 {
			for ; i < len(l.buckets); i++ {
				if !yield(&l.buckets[i]) {
					return
				}
			}
		}
	}
}
