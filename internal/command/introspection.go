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
func namedCommands(r *request) []*row {
	if len(r.args) <= 2 {
		return r.core.table.top.sorted()
	}
	var named []*row
	for _, name := range r.args[2:] {
		named = append(named, r.core.table.findFull(name))
	}
	return named
}

func commandInfo(r *request) error { return writeCommandInfos(r, namedCommands(r)) }

func writeCommandInfos(r *request, rows []*row) error {
	r.Array(len(rows))
	for _, cmd := range rows {
		if cmd == nil {
			r.Null()
			continue
		}
		r.Array(10)
		r.BulkString(cmd.fullName)
		r.Int(int64(cmd.arity))
		r.statuses(applying(label{"write", cmd.has(write)}, label{"readonly", cmd.has(readOnly)}, label{"denyoom", cmd.has(denyOOM)},
			label{"admin", cmd.has(admin)}, label{"pubsub", cmd.has(pubSub)}, label{"fast", cmd.has(fast)},
			label{"no_auth", cmd.has(beforeAuth)}, label{"no_multi", cmd.has(notInMulti)}, label{"mayfly", cmd.has(mayflyOnly)})...)
		r.Int(int64(cmd.keys.first))
		r.Int(int64(cmd.keys.last))
		r.Int(int64(cmd.keys.step))
		r.statuses(cmd.categories()...)
		r.statuses() // Tips for cluster clients.
		writeKeySpecs(r, cmd)
		if err := writeCommandInfos(r, cmd.children.sorted()); err != nil {
			return err
		}
	}
	return r.checkReplySize()
}

func (cmd *row) categories() []string {
	groups := map[string]string{"generic": "@keyspace", "transactions": "@transaction",
		"hash": "@hash", "string": "@string", "pubsub": "@pubsub", "connection": "@connection"}
	return applying(label{"@write", cmd.has(write)}, label{"@read", cmd.has(readOnly)}, label{groups[cmd.group], groups[cmd.group] != ""},
		label{"@admin", cmd.has(admin)}, label{either(cmd.has(fast), "@fast", "@slow"), true}, label{"@dangerous", cmd.has(admin)})
}

// writeKeySpecs gives the key positions again, in the form that newer clients read.
func writeKeySpecs(r *request, cmd *row) {
	k := cmd.keys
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
	r.statuses(either(cmd.has(write), "RW", "RO"), either(cmd.has(write), "update", "access"))
	spec("begin_search", "index", 1)
	r.intField("index", int64(k.first))
	spec("find_keys", "range", 3)
	r.intField("lastkey", int64(k.last))
	r.intField("keystep", int64(k.step))
	r.intField("limit", 0)
}

func commandDocs(r *request) error {
	return writeCommandDocs(r, slices.DeleteFunc(namedCommands(r), func(cmd *row) bool { return cmd == nil }))
}

func writeCommandDocs(r *request, rows []*row) error {
	r.Map(len(rows))
	for _, cmd := range rows {
		r.BulkString(cmd.fullName)
		mark, fields := r.Mark(), 2
		r.textField("summary", cmd.summary+either(cmd.has(mayflyOnly), " (Mayfly only)", ""))
		r.textField("group", cmd.group)
		if args, _ := parseSyntax(cmd.syntax); len(args) > 0 { // A test parses every row.
			writeArguments(r, args)
			fields++
		}
		if cmd.children != nil {
			r.BulkString("subcommands")
			if err := writeCommandDocs(r, cmd.children.sorted()); err != nil {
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
	cmd, err := resolve(r.core.table.named(args[0]), args)
	switch {
	case cmd == nil:
		return errorf("Invalid command specified")
	case cmd.keys.first == 0:
		return errorf("The command has no key arguments")
	case err != nil:
		return errorf("Invalid number of arguments specified for command")
	}
	keys := slices.Collect(cmd.keys.of(args))
	r.Array(len(keys))
	for _, key := range keys {
		r.Bulk(key)
	}
	return nil
}

func commandList(r *request) error {
	var matches func(*row) bool
	switch filter := r.args[2:]; {
	case len(filter) == 0:
		matches = func(*row) bool { return true }
	case len(filter) != 3 || !isWord(filter[0], "filterby"):
		return errSyntax
	case isWord(filter[1], "module"):
		matches = func(*row) bool { return false }
	case isWord(filter[1], "aclcat"):
		category := "@" + strings.ToLower(string(filter[2]))
		matches = func(cmd *row) bool { return slices.Contains(cmd.categories(), category) }
	case isWord(filter[1], "pattern"):
		pattern := namePattern(filter[2])
		matches = func(cmd *row) bool { return glob.Match(pattern, cmd.fullName) }
	default:
		return errSyntax
	}
	var names []string
	for _, cmd := range r.core.table.all {
		if matches(cmd) {
			names = append(names, cmd.fullName)
		}
	}
	r.BulkStrings(names)
	return nil
}
