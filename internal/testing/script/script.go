// Package script turns bytes into a test's choices, so that one model serves
// both as a seeded test and as a fuzz target.
package script

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// maxSize keeps the fuzzer from spending its time on a few long scripts.
const maxSize = 4096

// Script is the choices that are left. Once it is done, all are zero.
type Script []byte

// Done reports whether the script has run out.
func (s *Script) Done() bool { return len(*s) == 0 }

// Below chooses a number from 0 to n-1.
func (s *Script) Below(n int) int {
	var choice uint64
	for span := n - 1; span > 0 && !s.Done(); span >>= 8 {
		choice, *s = choice<<8|uint64((*s)[0]), (*s)[1:]
	}
	return int(choice % uint64(n))
}

// OneIn is true for one in n choices, and false once the script is done.
func (s *Script) OneIn(n int) bool { return s.Below(n) == n-1 }

// Pick chooses one of the options.
func Pick[T any](s *Script, options ...T) T { return options[s.Below(len(options))] }

// Model plays a script, and fails the test if an invariant breaks.
type Model func(*testing.T, *Script)

// Run plays random scripts, each in a subtest that is named after its seed.
func Run(t *testing.T, seeds int, model Model) {
	if testing.Short() {
		seeds /= 10
	}
	for seed := range seeds {
		if !t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { model(t, random(seed)) }) {
			return
		}
	}
}

// Fuzz plays the fuzzer's scripts.
func Fuzz(f *testing.F, model Model) {
	for seed := range 8 {
		f.Add([]byte(*random(seed))[:32<<(seed/2)])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s := Script(data[:min(len(data), maxSize)])
		model(t, &s)
	})
}

func random(seed int) *Script {
	source := rand.New(rand.NewPCG(uint64(seed), 0))
	s := make(Script, maxSize>>(seed%3))
	for i := range s {
		s[i] = byte(source.Uint32())
	}
	return &s
}
