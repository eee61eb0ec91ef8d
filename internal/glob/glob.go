// Package glob matches the patterns of KEYS, SCAN, PSUBSCRIBE and CONFIG GET.
//
// The syntax is Valkey's and works on bytes: * is any run, ? any one byte,
// [abc], [a-c] and [^abc] are classes, and \ takes the next byte literally.
// No pattern is invalid: a class that is never closed ends with the pattern.
// Unlike path.Match, it treats / as any other byte.
//
// Stars cut a pattern into pieces, each of which matches a fixed number of
// bytes. The first piece must start the name and the last must end it. Those
// between are each placed as early as they fit, which leaves the most for the
// rest, so nothing is ever tried twice. The time is linear, except that the
// search for a piece with ?, [ or \ between two stars may cost its length for
// each byte of the name.
package glob

import "bytes"

// Text is a pattern or a name, in whichever form the caller holds it.
type Text interface{ ~string | ~[]byte }

// Match reports whether all of name matches pattern. Given slices, it allocates nothing.
func Match[P, N Text](pattern P, name N) bool { return match([]byte(pattern), []byte(name)) }

func match(pattern, name []byte) bool {
	for first := true; ; first = false {
		size, width := measurePiece(pattern, len(name))
		if width > len(name) {
			return false
		}
		piece, at := pattern[:size], 0
		switch {
		case size == len(pattern):
			return (!first || width == len(name)) && startsWith(name[len(name)-width:], piece)
		case !first:
			at = find(name, piece, width)
		case !startsWith(name, piece):
			at = -1
		}
		if at < 0 {
			return false
		}
		pattern, name = pattern[size+1:], name[at+width:]
	}
}

// measurePiece returns the size of pattern up to its first star, and how many
// bytes that matches. It gives up once those are more than room.
func measurePiece(pattern []byte, room int) (size, width int) {
	for ; size < len(pattern) && pattern[size] != '*' && width <= room; width++ {
		n, _ := element(pattern[size:], 0)
		size += n
	}
	return size, width
}

// find returns where piece, which matches width bytes, first does so in name, or -1.
func find(name, piece []byte, width int) int {
	if len(piece) == width && bytes.IndexByte(piece, '?') < 0 && bytes.IndexByte(piece, '[') < 0 {
		return bytes.Index(name, piece)
	}
	for at := 0; at+width <= len(name); at++ {
		if startsWith(name[at:], piece) {
			return at
		}
	}
	return -1
}

// startsWith needs a name that is long enough for piece.
func startsWith(name, piece []byte) bool {
	for i := 0; len(piece) > 0; i++ {
		size, ok := element(piece, name[i])
		if !ok {
			return false
		}
		piece = piece[size:]
	}
	return true
}

// element tests c against the byte, escape, ? or class that pattern starts with.
func element(pattern []byte, c byte) (size int, ok bool) {
	switch {
	case pattern[0] == '[':
		size, negated := class(pattern, func(first, last byte) { ok = ok || first <= c && c <= last })
		return size, ok != negated
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	}
	return 1, pattern[0] == '?' || pattern[0] == c
}

// class reports each range of the class that pattern starts with.
func class(pattern []byte, each func(first, last byte)) (size int, negated bool) {
	p := len("[")
	if negated = p < len(pattern) && pattern[p] == '^'; negated {
		p++
	}
	for ; p < len(pattern) && pattern[p] != ']'; p++ {
		switch c := pattern[p]; {
		case c == '\\' && p+1 < len(pattern):
			p++
			each(pattern[p], pattern[p])
		case p+2 < len(pattern) && pattern[p+1] == '-':
			p += 2
			each(min(c, pattern[p]), max(c, pattern[p]))
		default:
			each(c, c)
		}
	}
	return min(p+1, len(pattern)), negated
}
