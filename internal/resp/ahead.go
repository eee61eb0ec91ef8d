package resp

import "encoding/binary"

// crlf is a line's end as a little-endian number.
const crlf = '\r' | '\n'<<8

// AppendRequest reads ahead of a [Parser]: it appends the arguments of the request at the start of in,
// if that is an array that is whole, well formed and not empty. For anything else the size is 0.
func AppendRequest(args [][]byte, in []byte) (_ [][]byte, size int) {
	if len(in) == 0 || in[0] != '*' {
		return args, 0
	}
	count, size := shortLength(in[1:])
	if size == 0 {
		count, size = longLength(in[1:])
	}
	all, rest := args, in[1+size:]
	for ; count > 0 && len(rest) > 0 && rest[0] == '$'; count-- {
		n, size := shortLength(rest[1:])
		if size == 0 {
			if n, size = longLength(rest[1:]); size == 0 {
				break
			}
		}
		if rest = rest[1+size:]; n+2 > len(rest) || binary.LittleEndian.Uint16(rest[n:]) != crlf {
			break
		}
		all, rest = append(all, rest[:n:n]), rest[n+2:]
	}
	if count > 0 || len(all) == len(args) {
		clear(all[len(args):])
		return args, 0
	}
	return all, len(in) - len(rest)
}

// shortLength reads a line of one or two digits, as nearly all lengths are. For any other its size is 0.
func shortLength(line []byte) (n, size int) {
	if len(line) < 4 {
		return 0, 0
	}
	word := binary.LittleEndian.Uint32(line)
	first, second := uint8(word)-'0', uint8(word>>8)-'0'
	if first <= 9 && uint16(word>>8) == crlf {
		return int(first), 3
	}
	if first-1 < 9 && second <= 9 && word>>16 == crlf {
		return int(first*10 + second), 4
	}
	return 0, 0
}

// longLength is shortLength for any length that could fit in what follows it.
func longLength(line []byte) (n, size int) {
	long, size, _ := length(line, 0, errBulkLength, errBulkLengthLine)
	if long < 0 || long > int64(len(line)) {
		return 0, 0
	}
	return int(long), size
}
