package spec

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type settings struct {
	gain   float64
	target time.Duration
	paced  bool
}

var table = Table[settings]{
	"tuned": func(p *Params) settings { return settings{p.Float("gain"), p.Duration("target"), p.Bool("paced")} },
	"bare":  func(*Params) settings { return settings{gain: 7} },
}

func TestDescriptions(t *testing.T) {
	for text, want := range map[string]settings{
		"bare":                              {gain: 7},
		"tuned":                             {},
		"tuned:":                            {},
		"tuned:paced":                       {paced: true},
		"tuned:paced=false,":                {},
		" Tuned : Gain = 1.5, target=210ms": {gain: 1.5, target: 210 * time.Millisecond},
	} {
		got, err := table.Lookup("pacer", text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
}

func TestBadDescriptions(t *testing.T) {
	for text, want := range map[string]string{
		"":                    `unknown pacer "" (known: bare, tuned)`,
		"fast:gain=1":         `unknown pacer "fast" (known: bare, tuned)`,
		"bare:gain=1":         `pacer bare: unknown parameter "gain" (it takes none)`,
		"tuned:gian=1":        `pacer tuned: unknown parameter "gian" (known: gain, target, paced)`,
		"tuned:=1":            `pacer tuned: unknown parameter "" (known: gain, target, paced)`,
		"tuned:gain=1,gain=2": `pacer tuned: parameter "gain" is given twice`,
		"tuned:gain":          `pacer tuned: gain="": want a positive number`,
		"tuned:gain=0":        `pacer tuned: gain="0": want a positive number`,
		"tuned:gain=nan":      `pacer tuned: gain="nan": want a positive number`,
		"tuned:gain=inf":      `pacer tuned: gain="inf": want a positive number`,
		"tuned:target=210":    `pacer tuned: target="210": want a positive duration such as 210ms`,
		"tuned:target=-1s":    `pacer tuned: target="-1s": want a positive duration such as 210ms`,
		"tuned:paced=maybe":   `pacer tuned: paced="maybe": want true or false`,
	} {
		got, err := table.Lookup("pacer", text)
		require.EqualError(t, err, want)
		require.Zero(t, got)
	}
}
