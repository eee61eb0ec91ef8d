package command

import (
	"regexp"
	"strings"
)

// argument is one node of a command's syntax, in the terms of COMMAND DOCS.
type argument struct {
	name, kind, token  string
	optional, multiple bool
	tokenRepeats       bool
	parts              []argument // The choices of a "oneof", or the sequence of a "block".
}

var syntaxSymbols = regexp.MustCompile(`\.\.\.|[\[\]()|]|[^\s\[\]()|.]+`)

// syntaxParser reads the notation of command.syntax.
type syntaxParser struct{ symbols []string }

// parseSyntax returns the arguments that syntax describes, and whether it is well formed.
func parseSyntax(syntax string) (args []argument, ok bool) {
	p := syntaxParser{syntaxSymbols.FindAllString("("+syntax+")", -1)}
	if syntax == "" {
		return nil, true
	}
	top, ok := p.item()
	ok = ok && len(p.symbols) == 0
	if top.kind == "block" && top.token == "" && !top.optional && !top.multiple {
		return top.parts, ok
	}
	return []argument{top}, ok
}

func (p *syntaxParser) take(symbol string) bool {
	if len(p.symbols) == 0 || p.symbols[0] != symbol {
		return false
	}
	p.symbols = p.symbols[1:]
	return true
}

func (p *syntaxParser) atItem() bool {
	return len(p.symbols) > 0 && !strings.ContainsAny(p.symbols[0], "])|.")
}

func (p *syntaxParser) item() (a argument, ok bool) {
	switch {
	case p.take("["):
		a, ok = p.choices("]")
		a.optional = true
	case p.take("("):
		a, ok = p.choices(")")
	default:
		a, ok = wordArgument(p.symbols[0]), true
		p.symbols = p.symbols[1:]
	}
	if p.take("...") {
		a.multiple, a.tokenRepeats = true, a.token != ""
	}
	return a, ok
}

func (p *syntaxParser) choices(closer string) (a argument, ok bool) {
	var choices []argument
	for more := true; more; more = p.take("|") {
		var sequence []argument
		for p.atItem() {
			if a, ok = p.item(); !ok {
				return a, false
			}
			sequence = appendArgument(sequence, a)
		}
		if len(sequence) == 0 {
			return a, false
		}
		choices = append(choices, grouped("block", sequence))
	}
	return grouped("oneof", choices), p.take(closer)
}

// appendArgument joins a literal word to the value that it introduces, as in "EX seconds".
func appendArgument(sequence []argument, a argument) []argument {
	if n := len(sequence); n > 0 && a.token == "" && !a.optional {
		if last := sequence[n-1]; last.kind == "pure-token" && !last.optional {
			a.token, sequence = last.token, sequence[:n-1]
		}
	}
	return append(sequence, a)
}

func grouped(kind string, parts []argument) argument {
	if len(parts) == 1 {
		return parts[0]
	}
	return argument{name: parts[0].name + "-" + kind, kind: kind, parts: parts}
}

var integerArguments = regexp.MustCompile(`seconds$|^(count|cursor|id|index|numfields|offset|protover|start|end)$`)

func wordArgument(word string) argument {
	switch {
	case word == strings.ToUpper(word):
		return argument{name: strings.ToLower(word), kind: "pure-token", token: word}
	case word == "key" || word == "pattern":
		return argument{name: word, kind: word}
	case integerArguments.MatchString(word):
		return argument{name: word, kind: "integer"}
	}
	return argument{name: word, kind: "string"}
}
