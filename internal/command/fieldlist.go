package command

import "github.com/mayfly/mayfly/internal/resp"

const (
	errFieldCount replyError = "ERR numfields should be greater than 0 and match the provided number of fields"
	errFieldsWord replyError = "ERR Mandatory argument FIELDS is missing or not at the right position"
)

// parseFieldList reads "options FIELDS n field... options", where each field takes width arguments,
// and hands each run of options to parseOptions.
//
// Only Redis takes options after the fields. To Valkey they look like a wrong n, so that is the
// error for whatever there is not an option.
func parseFieldList(args [][]byte, width int, parseOptions func([][]byte) error) ([][]byte, error) {
	for i := range len(args) - 1 {
		if !isWord(args[i], "fields") {
			continue
		}
		if err := parseOptions(args[:i]); err != nil {
			return nil, err
		}
		n, ok := resp.ParseInt(args[i+1])
		if !ok {
			return nil, errNotInteger
		}
		rest := args[i+2:]
		if n < 1 || n > int64(len(rest)) {
			break
		}
		end := int(n) * width
		if end > len(rest) || end < len(rest) && parseOptions(rest[end:]) != nil {
			break
		}
		return rest[:end], nil
	}
	return nil, errFieldCount
}

// plainFieldList reads "FIELDS n field..." after the key, for a command without options.
// Valkey's words for a wrong n depend on the command.
func (r *request) plainFieldList(wrongCount error) ([][]byte, error) {
	names := r.args[4:]
	switch n, ok := resp.ParseInt(r.args[3]); {
	case !ok:
		return nil, errNotInteger
	case n != int64(len(names)):
		return nil, wrongCount
	case !isWord(r.args[2], "fields"):
		return nil, errFieldsWord
	}
	return names, nil
}
