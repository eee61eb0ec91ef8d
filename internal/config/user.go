package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The peers' CONFIG REWRITE adds a line to every file that it touches:
//
//	user default on nopass ~* &* +@all
//
// In place of nopass it may have # and the SHA-256 of requirepass. Either way it describes the one
// user that Mayfly has.

// readDefaultUser reports whether the words after "user" are such a line.
func (l *loader) readDefaultUser(words []string) bool {
	if len(words) == 0 || words[0] != "default" {
		return false
	}
	rules := slices.DeleteFunc(slices.Clone(words[1:]), func(rule string) bool {
		return rule == "sanitize-payload" || rule == "alldbs"
	})
	if len(rules) != 5 || rules[0] != "on" || !slices.Equal(rules[2:], []string{"~*", "&*", "+@all"}) {
		return false
	}
	if digest, ok := strings.CutPrefix(rules[1], "#"); ok && digest != "" {
		l.passwordDigest = digest
		return true
	}
	return rules[1] == "nopass"
}

// checkDefaultUser makes sure that passing over such a line has dropped no password.
func (l *loader) checkDefaultUser() error {
	if l.passwordDigest != "" && l.passwordDigest != fmt.Sprintf("%x", sha256.Sum256([]byte(l.settings.RequirePass))) {
		return errors.New("user default has a password other than requirepass, and so cannot be honoured: " + noACL)
	}
	return nil
}
