package rdb

import (
	"encoding/binary"
	"math/bits"
	"strconv"
)

// packedList walks the elements of a small hash, which the peers store as one
// string in their in-memory layout: a listpack, or in old files a ziplist or zipmap.
type packedList struct {
	name    string
	rest    []byte
	element func(*packedList, []byte) []byte
	count   int // Elements read.
	damaged bool
}

const packedEnd = 0xff

func newListpack(blob []byte) packedList {
	list := packedList{name: "listpack", rest: blob, element: (*packedList).appendListpackElement}
	list.checkSize(6)
	return list
}

func newZiplist(blob []byte) packedList {
	list := packedList{name: "ziplist", rest: blob, element: (*packedList).appendZiplistElement}
	list.checkSize(10)
	return list
}

func newZipmap(blob []byte) packedList {
	list := packedList{name: "zipmap", rest: blob, element: (*packedList).appendZipmapElement}
	list.take(1) // A count, which saturates.
	return list
}

// checkSize passes a header that starts with the size of the whole list.
func (p *packedList) checkSize(headerBytes uint64) {
	size := uint64(len(p.rest))
	if header := p.take(headerBytes); header != nil && littleEndian(header[:4]) != size {
		p.damaged = true
	}
}

// more reports whether an element follows.
func (p *packedList) more() bool {
	if len(p.rest) == 0 || p.rest[0] == packedEnd {
		p.damaged = p.damaged || len(p.rest) != 1
		return false
	}
	return !p.damaged
}

func (p *packedList) appendNext(dst []byte) []byte {
	if !p.more() {
		p.damaged = true
		return dst
	}
	dst = p.element(p, dst)
	p.count++
	return dst
}

func (p *packedList) take(n uint64) []byte {
	if n > uint64(len(p.rest)) {
		p.damaged, p.rest = true, nil
		return nil
	}
	taken := p.rest[:n]
	p.rest = p.rest[n:]
	return taken
}

func (p *packedList) byte() uint64 { return littleEndian(p.take(1)) }

func (p *packedList) appendInteger(dst []byte, width uint64) []byte {
	return strconv.AppendInt(dst, signed(p.take(width)), 10)
}

func (p *packedList) appendListpackElement(dst []byte) []byte {
	before := len(p.rest)
	switch first := p.byte(); {
	case first < 0x80:
		dst = strconv.AppendUint(dst, first, 10)
	case first < 0xc0:
		dst = append(dst, p.take(first&0x3f)...)
	case first < 0xe0:
		dst = strconv.AppendInt(dst, int64(first<<8|p.byte())<<(64-13)>>(64-13), 10)
	case first < 0xf0:
		dst = append(dst, p.take(first&0x0f<<8|p.byte())...)
	case first == 0xf0:
		dst = append(dst, p.take(littleEndian(p.take(4)))...)
	case first <= 0xf3:
		dst = p.appendInteger(dst, first-0xf1+2)
	case first == 0xf4:
		dst = p.appendInteger(dst, 8)
	default:
		p.damaged = true
	}
	p.skipBackLength(before - len(p.rest))
	return dst
}

// skipBackLength passes the size that ends a listpack's element, 7 bits to a byte.
func (p *packedList) skipBackLength(size int) {
	// Redis 7.4 gives sizes such as 16383 a leading zero, and its successors do not.
	if len(p.rest) > 0 && p.rest[0] == 0 {
		p.take(1)
	}
	p.take(uint64(bits.Len(uint(size))+6) / 7)
}

func (p *packedList) appendZiplistElement(dst []byte) []byte {
	p.shortOrLongLength() // The size of the element before.
	switch first := p.byte(); {
	case first < 0x40:
		return append(dst, p.take(first)...)
	case first < 0x80:
		return append(dst, p.take(first&0x3f<<8|p.byte())...)
	case first == 0x80:
		var length [4]byte
		copy(length[:], p.take(4))
		return append(dst, p.take(uint64(binary.BigEndian.Uint32(length[:])))...)
	case first == 0xc0, first == 0xd0, first == 0xe0:
		return p.appendInteger(dst, 2<<((first-0xc0)>>4))
	case first == 0xf0:
		return p.appendInteger(dst, 3)
	case first == 0xfe:
		return p.appendInteger(dst, 1)
	case first > 0xf0 && first < 0xfe:
		return strconv.AppendUint(dst, first-0xf1, 10)
	}
	p.damaged = true
	return dst
}

func (p *packedList) appendZipmapElement(dst []byte) []byte {
	length, padding := p.shortOrLongLength(), uint64(0)
	if isValue := p.count%2 == 1; isValue {
		padding = p.byte()
	}
	dst = append(dst, p.take(length)...)
	p.take(padding)
	return dst
}

func (p *packedList) shortOrLongLength() uint64 {
	const fourBytesFollow = 254
	if length := p.byte(); length != fourBytesFollow {
		return length
	}
	return littleEndian(p.take(4))
}
