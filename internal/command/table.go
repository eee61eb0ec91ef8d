package command

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// maxNameBytes is longer than the name of any command.
const maxNameBytes = 32

// entry is a row of the table as one core uses it.
type entry struct {
	command
	fullName   string // "config|get" for a subcommand.
	group      string
	children   entries
	fieldPlace fieldPlace
	stats      commandStats
}

// entries finds commands by their lower-case names.
type entries map[string]*entry

type commandTable struct {
	top  entries
	all  []*entry // Subcommands too, sorted by full name.
	last *entry   // What named found last.
}

func newCommandTable(families []family) *commandTable {
	t := &commandTable{top: entries{}}
	for _, f := range families {
		for _, c := range f.commands {
			parent := t.add(t.top, &entry{command: c, fullName: c.name, group: f.group, fieldPlace: fieldPlaceOf(c.syntax)})
			if len(c.subcommands) == 0 {
				continue
			}
			parent.children = entries{}
			help := command{name: "help", arity: 2, summary: "List these subcommands.", run: parent.help}
			for _, sub := range slices.Concat(c.subcommands, []command{help}) {
				sub.flags |= c.flags & (admin | debugOnly)
				t.add(parent.children, &entry{command: sub, fullName: c.name + "|" + sub.name, group: f.group})
			}
		}
	}
	slices.SortFunc(t.all, func(a, b *entry) int { return strings.Compare(a.fullName, b.fullName) })
	return t
}

func (t *commandTable) add(to entries, e *entry) *entry {
	if to[e.name] != nil || len(e.name) > maxNameBytes {
		panic("command: a bad or repeated name in the table: " + e.fullName)
	}
	to[e.name] = e
	t.all = append(t.all, e)
	return e
}

// find looks a name up in any letter case.
func (m entries) find(name []byte) *entry {
	var lower [maxNameBytes]byte
	if len(name) > len(lower) {
		return nil
	}
	for i, c := range name {
		lower[i] = lowerASCII(c)
	}
	return m[string(lower[:len(name)])]
}

func (m entries) sorted() []*entry {
	return slices.SortedFunc(maps.Values(m), func(a, b *entry) int { return strings.Compare(a.name, b.name) })
}

// findFull looks up a name such as "get" or "config|get".
func (t *commandTable) findFull(name []byte) *entry {
	parent, sub, isSub := strings.Cut(string(name), "|")
	e := t.top.find([]byte(parent))
	if e != nil && isSub {
		return e.children.find([]byte(sub))
	}
	return e
}

// named finds the row for a request's first word.
func (t *commandTable) named(name []byte) *entry {
	// A pipeline mostly repeats one command, and comparing a name is cheaper than hashing it.
	if t.last == nil || !isWord(name, t.last.name) {
		t.last = t.top.find(name)
	}
	return t.last
}

// resolve goes from the row that a request names to the row that runs it, which may be a
// subcommand's. With an arity error it returns the row too.
func resolve(e *entry, args [][]byte) (*entry, error) {
	if e == nil {
		return nil, errUnknownCommand(args)
	}
	if e.children != nil && len(args) > 1 {
		parent := e
		e = parent.children.find(args[1])
		switch {
		case parent.has(debugOnly) && (e == nil || !e.accepts(len(args))):
			return parent, errSubcommandSyntax(args)
		case e == nil:
			return nil, errorf("unknown subcommand '%s'. Try %s HELP.", clip(args[1]), strings.ToUpper(parent.name))
		}
	}
	if !e.accepts(len(args)) || e.run == nil {
		return e, errArity(e.fullName)
	}
	return e, nil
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
func (e *entry) help(r *request) error {
	r.Array(1 + 2*len(e.children))
	r.Status(strings.ToUpper(e.name) + " <subcommand> [<arg> ...]. Subcommands are:")
	for _, sub := range e.children.sorted() {
		r.Status(strings.TrimSpace(strings.ToUpper(sub.name) + " " + sub.syntax))
		r.Status("    " + sub.summary)
	}
	return nil
}
