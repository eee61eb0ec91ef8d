package command

import "strings"

// Doc describes a command or a subcommand to a person.
type Doc struct {
	Name       string // In upper case; a subcommand has both its words.
	Group      string
	Syntax     string // Of the arguments.
	Summary    string
	MayflyOnly bool
}

// Usage is the name followed by the syntax.
func (d Doc) Usage() string { return strings.TrimSpace(d.Name + " " + d.Syntax) }

// Reference lists everything that can be run, in the table's order.
// docs/commands.md and the REPL's help are made from it.
func Reference() []Doc {
	var docs []Doc
	for _, f := range families() {
		add := func(prefix string, c command) {
			docs = append(docs, Doc{strings.ToUpper(prefix + c.name), f.group, c.syntax, c.summary, c.has(mayflyOnly)})
		}
		for _, c := range f.commands {
			if c.run != nil {
				add("", c)
			}
			for _, sub := range c.subcommands {
				add(c.name+" ", sub)
			}
		}
	}
	return docs
}
