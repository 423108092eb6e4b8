package printable_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
)

func TestTextEscapesOnlyWhatATerminalActsOn(t *testing.T) {
	for text, want := range map[string]string{
		"my file's 写真 नमस्ते\u200d": "my file's 写真 नमस्ते\u200d",
		"\x1b[2J\a\r\n\x7f":         `\x1b[2J\a\r\n\x7f`,
		"\u009b31m":                 `\u009b31m`,
		"\x9b31m":                   `\x9b31m`,
		"txt\u202eexe":              `txt\u202eexe`,
	} {
		assert.Equal(t, want, printable.Text(text))
	}
}

func TestLineJoinsLines(t *testing.T) {
	assert.Equal(t, `one; two\x1b`, printable.Line("one\n\n\ttwo\x1b\n"))
}
