package command

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// maxNameBytes is longer than the name of any command.
const maxNameBytes = 32

// row is a command or subcommand of the table, with what one core adds to it.
type row struct {
	command
	fullName   string // "config|get" for a subcommand.
	group      string
	children   rowsByName
	fieldPlace fieldPlace
	stats      commandStats
}

// rowsByName finds commands by their lower-case names.
type rowsByName map[string]*row

type commandTable struct {
	top  rowsByName
	all  []*row // Subcommands too, sorted by full name.
	last *row   // What named found last.
}

func newCommandTable(families []family) *commandTable {
	t := &commandTable{top: rowsByName{}}
	for _, f := range families {
		for _, c := range f.commands {
			parent := t.add(t.top, &row{command: c, fullName: c.name, group: f.group, fieldPlace: fieldPlaceOf(c.syntax)})
			if len(c.subcommands) == 0 {
				continue
			}
			parent.children = rowsByName{}
			help := command{name: "help", arity: 2, summary: "List these subcommands.", run: parent.help}
			for _, sub := range slices.Concat(c.subcommands, []command{help}) {
				sub.flags |= c.flags & (admin | debugOnly)
				t.add(parent.children, &row{command: sub, fullName: c.name + "|" + sub.name, group: f.group})
			}
		}
	}
	slices.SortFunc(t.all, func(a, b *row) int { return strings.Compare(a.fullName, b.fullName) })
	return t
}

func (t *commandTable) add(to rowsByName, cmd *row) *row {
	if to[cmd.name] != nil || len(cmd.name) > maxNameBytes {
		panic("command: a bad or repeated name in the table: " + cmd.fullName)
	}
	to[cmd.name] = cmd
	t.all = append(t.all, cmd)
	return cmd
}

// find looks a name up in any letter case.
func (m rowsByName) find(name []byte) *row {
	var lower [maxNameBytes]byte
	if len(name) > len(lower) {
		return nil
	}
	for i, c := range name {
		lower[i] = lowerASCII(c)
	}
	return m[string(lower[:len(name)])]
}

func (m rowsByName) sorted() []*row {
	return slices.SortedFunc(maps.Values(m), func(a, b *row) int { return strings.Compare(a.name, b.name) })
}

// findFull looks up a name such as "get" or "config|get".
func (t *commandTable) findFull(name []byte) *row {
	parent, sub, isSub := strings.Cut(string(name), "|")
	cmd := t.top.find([]byte(parent))
	if cmd != nil && isSub {
		return cmd.children.find([]byte(sub))
	}
	return cmd
}

// named finds the row for a request's first word.
func (t *commandTable) named(name []byte) *row {
	// A pipeline mostly repeats one command, and comparing a name is cheaper than hashing it.
	if t.last == nil || !isWord(name, t.last.name) {
		t.last = t.top.find(name)
	}
	return t.last
}

// resolve goes from the row that a request names to the row that runs it, which may be a
// subcommand's. With an arity error it returns the row too.
func resolve(cmd *row, args [][]byte) (*row, error) {
	if cmd == nil {
		return nil, errUnknownCommand(args)
	}
	if cmd.children != nil && len(args) > 1 {
		parent := cmd
		cmd = parent.children.find(args[1])
		switch {
		case parent.has(debugOnly) && (cmd == nil || !cmd.accepts(len(args))):
			return parent, errSubcommandSyntax(args)
		case cmd == nil:
			return nil, errorf("unknown subcommand '%s'. Try %s HELP.", clip(args[1]), strings.ToUpper(parent.name))
		}
	}
	if !cmd.accepts(len(args)) || cmd.run == nil {
		return cmd, errArity(cmd.fullName)
	}
	return cmd, nil
}

// maxEchoedBytes bounds how much of a bad request its error repeats.
const maxEchoedBytes = 128

func clip(arg []byte) []byte { return arg[:min(len(arg), maxEchoedBytes)] }

func errUnknownCommand(args [][]byte) error {
	var rest []byte
	for _, arg := range args[1:] {
		if len(rest) >= maxEchoedBytes {
			break
		}
		rest = fmt.Appendf(rest, "'%s' ", arg[:min(len(arg), maxEchoedBytes-len(rest))])
	}
	return errorf("unknown command '%s', with args beginning with: %s", clip(args[0]), rest)
}

func errSubcommandSyntax(args [][]byte) error {
	return errorf("unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.",
		clip(args[1]), strings.ToUpper(string(args[0])))
}

// help is the HELP subcommand of every command that has subcommands.
func (cmd *row) help(r *request) error {
	r.Array(1 + 2*len(cmd.children))
	r.Status(strings.ToUpper(cmd.name) + " <subcommand> [<arg> ...]. Subcommands are:")
	for _, sub := range cmd.children.sorted() {
		r.Status(strings.TrimSpace(strings.ToUpper(sub.name) + " " + sub.syntax))
		r.Status("    " + sub.summary)
	}
	return nil
}
