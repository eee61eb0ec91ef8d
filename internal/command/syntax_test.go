package command

import (
	"fmt"
	"testing"
)

func TestEverySyntaxParses(t *testing.T) {
	for _, cmd := range newCommandTable(families()).all {
		if _, ok := parseSyntax(cmd.syntax); !ok {
			t.Errorf("%s: cannot read %q", cmd.fullName, cmd.syntax)
		}
	}
}

func TestSyntax(t *testing.T) {
	args, _ := parseSyntax("key [EX seconds|KEEPTTL] (field value)...")
	const want = "[{key key  false false false []} " +
		"{seconds-oneof oneof  true false false [{seconds integer EX false false false []} {keepttl pure-token KEEPTTL false false false []}]} " +
		"{field-block block  false true false [{field string  false false false []} {value string  false false false []}]}]"
	if got := fmt.Sprint(args); got != want {
		t.Errorf("got %s", got)
	}
	for _, bad := range []string{"[key", "key]", "(a|)", "[a)", "..."} {
		if _, ok := parseSyntax(bad); ok {
			t.Errorf("%q was accepted", bad)
		}
	}
}
