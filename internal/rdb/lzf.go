package rdb

import "errors"

var errLZF = errors.New("a compressed string is damaged")

// appendLZF expands packed, which must come to exactly want bytes.
// LZF alternates runs of literal bytes with references to earlier output.
func appendLZF(dst, packed []byte, want uint64) ([]byte, error) {
	const longReference = 7
	start := len(dst)
	for len(packed) > 0 && uint64(len(dst)-start) < want {
		length, low := int(packed[0]>>5), int(packed[0]&31)
		packed = packed[1:]
		if length == 0 {
			if len(packed) <= low {
				return dst, errLZF
			}
			dst, packed = append(dst, packed[:low+1]...), packed[low+1:]
			continue
		}
		if length == longReference && len(packed) > 0 {
			length, packed = length+int(packed[0]), packed[1:]
		}
		if len(packed) == 0 {
			return dst, errLZF
		}
		from := len(dst) - (low<<8 | int(packed[0])) - 1
		if from < start {
			return dst, errLZF
		}
		packed = packed[1:]
		for i := range length + 2 { // Bytewise, since a reference may overlap its own output.
			dst = append(dst, dst[from+i])
		}
	}
	if len(packed) > 0 || uint64(len(dst)-start) != want {
		return dst, errLZF
	}
	return dst, nil
}
