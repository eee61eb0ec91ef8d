package command

import (
	"slices"
	"strings"

	"github.com/mayfly/mayfly/internal/glob"
)

var introspectionCommands = []command{
	{name: "command", arity: -1, run: commandInfo, summary: "Describe every command.", subcommands: []command{
		{name: "count", arity: 2, run: commandCount, summary: "Count the commands."},
		{name: "info", arity: -2, run: commandInfo, syntax: "[name...]", summary: "Get the arity, flags and key positions of commands."},
		{name: "docs", arity: -2, run: commandDocs, syntax: "[name...]", summary: "Get the summaries and arguments of commands."},
		{name: "getkeys", arity: -3, run: commandGetKeys, syntax: "command [argument...]", summary: "Pick the keys out of a request."},
		{name: "list", arity: -2, run: commandList, syntax: "[FILTERBY (MODULE name|ACLCAT category|PATTERN pattern)]",
			summary: "List the names of commands."},
	}},
}

func commandCount(r *request) error {
	r.Int(int64(len(r.core.table.top)))
	return nil
}

// namedCommands returns the rows that a request names, with nil for an unknown one, or else all rows.
func namedCommands(r *request) []*entry {
	if len(r.args) <= 2 {
		return r.core.table.top.sorted()
	}
	var named []*entry
	for _, name := range r.args[2:] {
		named = append(named, r.core.table.findFull(name))
	}
	return named
}

func commandInfo(r *request) error { return writeCommandInfos(r, namedCommands(r)) }

func writeCommandInfos(r *request, rows []*entry) error {
	r.Array(len(rows))
	for _, e := range rows {
		if e == nil {
			r.Null()
			continue
		}
		r.Array(10)
		r.BulkString(e.fullName)
		r.Int(int64(e.arity))
		r.statuses(applying(label{"write", e.has(write)}, label{"readonly", e.has(readOnly)}, label{"denyoom", e.has(denyOOM)},
			label{"admin", e.has(admin)}, label{"pubsub", e.has(pubSub)}, label{"fast", e.has(fast)},
			label{"no_auth", e.has(beforeAuth)}, label{"no_multi", e.has(notInMulti)}, label{"mayfly", e.has(mayflyOnly)})...)
		r.Int(int64(e.keys.first))
		r.Int(int64(e.keys.last))
		r.Int(int64(e.keys.step))
		r.statuses(e.categories()...)
		r.statuses() // Tips for cluster clients.
		writeKeySpecs(r, e)
		if err := writeCommandInfos(r, e.children.sorted()); err != nil {
			return err
		}
	}
	return r.checkReplySize()
}

func (e *entry) categories() []string {
	groups := map[string]string{"generic": "@keyspace", "transactions": "@transaction",
		"hash": "@hash", "string": "@string", "pubsub": "@pubsub", "connection": "@connection"}
	return applying(label{"@write", e.has(write)}, label{"@read", e.has(readOnly)}, label{groups[e.group], groups[e.group] != ""},
		label{"@admin", e.has(admin)}, label{either(e.has(fast), "@fast", "@slow"), true}, label{"@dangerous", e.has(admin)})
}

// writeKeySpecs gives the key positions again, in the form that newer clients read.
func writeKeySpecs(r *request, e *entry) {
	k := e.keys
	if k.first == 0 {
		r.Set(0)
		return
	}
	if k.last > 0 {
		k.last -= k.first
	}
	spec := func(name, kind string, fields int) {
		r.BulkString(name)
		r.Map(2)
		r.textField("type", kind)
		r.BulkString("spec")
		r.Map(fields)
	}
	r.Set(1)
	r.Map(3)
	r.BulkString("flags")
	r.statuses(either(e.has(write), "RW", "RO"), either(e.has(write), "update", "access"))
	spec("begin_search", "index", 1)
	r.intField("index", int64(k.first))
	spec("find_keys", "range", 3)
	r.intField("lastkey", int64(k.last))
	r.intField("keystep", int64(k.step))
	r.intField("limit", 0)
}

func commandDocs(r *request) error {
	return writeCommandDocs(r, slices.DeleteFunc(namedCommands(r), func(e *entry) bool { return e == nil }))
}

func writeCommandDocs(r *request, rows []*entry) error {
	r.Map(len(rows))
	for _, e := range rows {
		r.BulkString(e.fullName)
		mark, fields := r.Mark(), 2
		r.textField("summary", e.summary+either(e.has(mayflyOnly), " (Mayfly only)", ""))
		r.textField("group", e.group)
		if args, _ := parseSyntax(e.syntax); len(args) > 0 { // A test parses every row.
			writeArguments(r, args)
			fields++
		}
		if e.children != nil {
			r.BulkString("subcommands")
			if err := writeCommandDocs(r, e.children.sorted()); err != nil {
				return err
			}
			fields++
		}
		r.MapAt(mark, fields)
		if err := r.checkReplySize(); err != nil {
			return err
		}
	}
	return nil
}

func writeArguments(r *request, args []argument) {
	r.BulkString("arguments")
	r.Array(len(args))
	for _, a := range args {
		mark, fields := r.Mark(), 2
		r.textField("name", a.name)
		r.textField("type", a.kind)
		if a.token != "" {
			r.textField("token", a.token)
			fields++
		}
		if flags := applying(label{"optional", a.optional}, label{"multiple", a.multiple}, label{"multiple_token", a.tokenRepeats}); flags != nil {
			r.BulkString("flags")
			r.statuses(flags...)
			fields++
		}
		if a.parts != nil {
			writeArguments(r, a.parts)
			fields++
		}
		r.MapAt(mark, fields)
	}
}

func commandGetKeys(r *request) error {
	args := r.args[2:]
	e, err := resolve(r.core.table.named(args[0]), args)
	switch {
	case e == nil:
		return errorf("Invalid command specified")
	case e.keys.first == 0:
		return errorf("The command has no key arguments")
	case err != nil:
		return errorf("Invalid number of arguments specified for command")
	}
	keys := slices.Collect(e.keys.of(args))
	r.Array(len(keys))
	for _, key := range keys {
		r.Bulk(key)
	}
	return nil
}

func commandList(r *request) error {
	var matches func(*entry) bool
	switch filter := r.args[2:]; {
	case len(filter) == 0:
		matches = func(*entry) bool { return true }
	case len(filter) != 3 || !isWord(filter[0], "filterby"):
		return errSyntax
	case isWord(filter[1], "module"):
		matches = func(*entry) bool { return false }
	case isWord(filter[1], "aclcat"):
		category := "@" + strings.ToLower(string(filter[2]))
		matches = func(e *entry) bool { return slices.Contains(e.categories(), category) }
	case isWord(filter[1], "pattern"):
		pattern := namePattern(filter[2])
		matches = func(e *entry) bool { return glob.Match(pattern, e.fullName) }
	default:
		return errSyntax
	}
	var names []string
	for _, e := range r.core.table.all {
		if matches(e) {
			names = append(names, e.fullName)
		}
	}
	r.BulkStrings(names)
	return nil
}
