package resp

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

var errQuotes = errors.New("unbalanced quotes")

// The escapes of a double-quoted word, and the bytes that they stand for.
const (
	escapeLetters = "nrtba"
	escapedBytes  = "\n\r\t\b\a"
)

// SplitWords splits a line as redis-cli, inline requests and config files do. White space separates
// words. Double quotes allow \n, \r, \t, \b, \a, \xHH and an escaped quote; single quotes allow only \'.
// A closing quote must end its word.
func SplitWords(line []byte) ([][]byte, error) {
	words, _, err := appendWords(nil, nil, line)
	return words, err
}

// appendWords appends line's words to words, and keeps their bytes in text.
func appendWords(words [][]byte, text, line []byte) ([][]byte, []byte, error) {
	text = slices.Grow(text, len(line)) // Unquoting only shrinks, so text never moves.
	for at := 0; at < len(line); at++ {
		if isSpace(line[at]) {
			continue
		}
		start := len(text)
		for ; at < len(line) && !isSpace(line[at]); at++ {
			if line[at] != '"' && line[at] != '\'' {
				text = append(text, line[at])
				continue
			}
			text, at = appendQuoted(text, line, at)
			if at == len(line) || at+1 < len(line) && !isSpace(line[at+1]) {
				return nil, text, errQuotes
			}
		}
		words = append(words, text[start:len(text):len(text)])
	}
	return words, text, nil
}

// appendQuoted appends what the quote at line[at] encloses. It returns the position of the closing
// quote, or len(line) if there is none.
func appendQuoted(text, line []byte, at int) ([]byte, int) {
	quote := line[at]
	for at++; at < len(line) && line[at] != quote; at++ {
		c := line[at]
		if c == '\\' && at+1 < len(line) && (quote == '"' || line[at+1] == quote) {
			var size int
			c, size = unescape(line[at+1:])
			at += size
		}
		text = append(text, c)
	}
	return text, at
}

// unescape decodes what follows a backslash.
func unescape(escape []byte) (c byte, size int) {
	if escape[0] == 'x' && len(escape) >= 3 {
		if n, err := strconv.ParseUint(string(escape[1:3]), 16, 8); err == nil {
			return byte(n), 3
		}
	}
	if i := strings.IndexByte(escapeLetters, escape[0]); i >= 0 {
		return escapedBytes[i], 1
	}
	return escape[0], 1
}

// AppendQuoted appends word in double quotes and printable ASCII, so that [SplitWords] reads it back.
func AppendQuoted(dst, word []byte) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for _, c := range word {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c >= ' ' && c <= '~':
			dst = append(dst, c)
		case strings.IndexByte(escapedBytes, c) >= 0:
			dst = append(dst, '\\', escapeLetters[strings.IndexByte(escapedBytes, c)])
		default:
			dst = append(dst, '\\', 'x', hex[c>>4], hex[c&0xf])
		}
	}
	return append(dst, '"')
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }
