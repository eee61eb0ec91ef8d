package resp

import "math"

// maxDigits is the length of the longest int64, without its sign.
const maxDigits = 19

// ParseInt reads an integer as strictly as Valkey and Redis do: only the one canonical spelling
// counts, so "+5", "010", "-0", " 1" and "" are not integers.
func ParseInt(text []byte) (n int64, ok bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > maxDigits {
		return 0, false
	}
	if text[0] == '0' {
		return 0, len(text) == 1 && !negative
	}
	var magnitude uint64 // Nineteen digits cannot overflow it.
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(c-'0')
	}
	switch {
	case negative && magnitude <= -math.MinInt64:
		return -int64(magnitude), true
	case !negative && magnitude <= math.MaxInt64:
		return int64(magnitude), true
	}
	return 0, false
}
