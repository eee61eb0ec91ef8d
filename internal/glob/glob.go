// Package glob matches the patterns of KEYS, SCAN, PSUBSCRIBE and CONFIG GET.
//
// The syntax is Valkey's and works on bytes: * is any run, ? any one byte,
// [abc], [a-c] and [^abc] are classes, and \ takes the next byte literally.
// No pattern is invalid: a class that is never closed ends with the pattern.
// Unlike path.Match, it treats / as any other byte.
package glob

// Text is a pattern or a name, in whichever form the caller holds it.
type Text interface{ ~string | ~[]byte }

// Match reports whether all of name matches pattern. It allocates nothing and
// takes at most len(pattern) × len(name) steps.
func Match[P, N Text](pattern P, name N) bool { return match(pattern, name, false) }

// MatchFold is Match without regard to the case of ASCII letters.
func MatchFold[P, N Text](pattern P, name N) bool { return match(pattern, name, true) }

// match backtracks only to the latest star. That is enough, because whatever an
// earlier star could still absorb, the latest one can absorb instead.
func match[P, N Text](pattern P, name N, fold bool) bool {
	p, n := 0, 0
	afterStar, starEnd := -1, 0
	for n < len(name) {
		if p < len(pattern) {
			if pattern[p] == '*' {
				p++
				if p == len(pattern) {
					return true
				}
				afterStar, starEnd = p, n
				continue
			}
			if next, ok := matchByte(pattern, p, name[n], fold); ok {
				p, n = next, n+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		starEnd++
		p, n = afterStar, starEnd
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tests c against the element at pattern[p], and says where the next begins.
func matchByte[P Text](pattern P, p int, c byte, fold bool) (next int, ok bool) {
	switch pattern[p] {
	case '?':
		return p + 1, true
	case '[':
		return matchClass(pattern, p+1, lower(c, fold), fold)
	case '\\':
		if p+1 < len(pattern) {
			p++
		}
	}
	return p + 1, lower(pattern[p], fold) == lower(c, fold)
}

func matchClass[P Text](pattern P, p int, c byte, fold bool) (next int, ok bool) {
	negated := p < len(pattern) && pattern[p] == '^'
	if negated {
		p++
	}
	for ; p < len(pattern) && pattern[p] != ']'; p++ {
		first, last := pattern[p], pattern[p]
		switch {
		case first == '\\' && p+1 < len(pattern):
			p++
			first, last = pattern[p], pattern[p]
		case p+2 < len(pattern) && pattern[p+1] == '-':
			p += 2
			first, last = min(first, pattern[p]), max(first, pattern[p])
		}
		ok = ok || lower(first, fold) <= c && c <= lower(last, fold)
	}
	return min(p+1, len(pattern)), ok != negated
}

func lower(c byte, fold bool) byte {
	if fold && 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
