package glob

import "bytes"

// longestClass is the size of a class that names every byte, each with an escape.
const longestClass = len("[]") + 2*256

// Shorten returns a pattern of the same meaning, without runs of stars or
// overlong classes. What is left costs [Match] in proportion to the name,
// however long it is, so call this first if a client's pattern will meet many names.
func Shorten(pattern []byte) []byte {
	if len(pattern) <= longestClass && !bytes.Contains(pattern, []byte("**")) {
		return pattern
	}
	var short []byte
	for afterStar := false; len(pattern) > 0; {
		size, _ := element(pattern, 0)
		isStar := pattern[0] == '*'
		if size > longestClass {
			short = appendMembers(short, pattern)
		} else if !isStar || !afterStar {
			short = append(short, pattern[:size]...)
		}
		pattern, afterStar = pattern[size:], isStar
	}
	return short
}

// appendMembers writes the class that pattern starts with as a list of its bytes.
func appendMembers(out, pattern []byte) []byte {
	var endOfRangeFrom [256]int // One past the last byte of the longest range that starts there.
	_, negated := class(pattern, func(first, last byte) { endOfRangeFrom[first] = max(endOfRangeFrom[first], int(last)+1) })
	out = append(out, '[')
	end := 0
	for c, rangeEnd := range endOfRangeFrom {
		if end = max(end, rangeEnd); (c < end) != negated {
			out = append(out, '\\', byte(c))
		}
	}
	return append(out, ']')
}
