package result

import (
	"math"
	"strconv"
)

// Number formats a figure to about three significant digits, and never with an exponent.
func Number(v float64) string {
	decimals := 0
	if size := math.Abs(v); size > 0 && size < 100 {
		decimals = min(2-int(math.Floor(math.Log10(size))), 6)
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// Count formats a number exactly, with K or M for whole thousands and millions.
func Count(n int) string {
	switch {
	case n != 0 && n%1e6 == 0:
		return strconv.Itoa(n/1e6) + "M"
	case n != 0 && n%1e3 == 0:
		return strconv.Itoa(n/1e3) + "K"
	}
	return strconv.Itoa(n)
}
