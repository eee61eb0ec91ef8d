package vset

// Allocator lends blocks of 32-bit words, each named by a reference. It may
// not fail: an owner whose memory can run out reserves some before it adds.
type Allocator interface {
	// AllocWords returns a block of at least n words, with any contents.
	AllocWords(n int) (ref uint32)
	// Words returns a whole block, which stays in place until it is freed.
	Words(ref uint32) []uint32
	// Free takes a block back.
	Free(ref uint32)
	// Charge is told of the Go heap memory that sets take (positive) and let
	// go (negative) besides their blocks.
	Charge(bytes int)
}

type heapAllocator struct {
	blocks [][]uint32
	idle   []uint32
}

func (h *heapAllocator) AllocWords(n int) uint32 {
	if len(h.idle) == 0 {
		h.idle = append(h.idle, uint32(len(h.blocks)))
		h.blocks = append(h.blocks, nil)
	}
	ref := h.idle[len(h.idle)-1]
	h.idle = h.idle[:len(h.idle)-1]
	h.blocks[ref] = make([]uint32, n)
	return ref
}

func (h *heapAllocator) Words(ref uint32) []uint32 { return h.blocks[ref] }

func (h *heapAllocator) Free(ref uint32) {
	h.blocks[ref] = nil
	h.idle = append(h.idle, ref)
}

// Charge has nothing to count: the Go runtime sees all of this memory.
func (h *heapAllocator) Charge(int) {}
