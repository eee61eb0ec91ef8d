package config

import (
	"slices"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// A stock config file spells out a peer's defaults, so every one of them must be taken.
func TestTakesEveryDefaultOfThePeers(t *testing.T) {
	for _, peer := range []testpeer.Peer{testpeer.Valkey, testpeer.Redis} {
		t.Run(peer.Name, func(t *testing.T) {
			for pair := range slices.Chunk(peer.Start(t).Dial(t).Do("CONFIG", "GET", "*").Strings(), 2) {
				if err := newLoader().apply(pair[0], pair[1:]); err != nil {
					t.Errorf("%q: %v", pair, err)
				}
			}
		})
	}
}

func TestTakesAFileThatAPeerHasRewritten(t *testing.T) {
	for _, peer := range []testpeer.Peer{testpeer.Valkey, testpeer.Redis} {
		t.Run(peer.Name, func(t *testing.T) {
			path := writeFile(t, "hz 20\n")
			c := peer.Start(t, path).Dial(t)
			for _, password := range []string{"", "two words"} {
				c.Want("OK", "CONFIG", "SET", "requirepass", password)
				c.Want("OK", "CONFIG", "REWRITE")
				if s, _ := mustLoad(t, path); s.Hz != 20 || s.RequirePass != password {
					t.Errorf("with password %q, got %+v", password, s)
				}
			}
		})
	}
}
