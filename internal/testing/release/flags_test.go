package release_test

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// flag is what a script relies on, as testdata/listflags.go prints it.
type flag struct {
	Shorthand, Type, Default, WithoutValue string
	Required                               bool
}

// flagSet is a command's flags, by name.
type flagSet map[string]flag

// commands returns the tool's commands, by lines such as "mpsctp lab run".
func (v *version) commands(t *testing.T) map[string]flagSet {
	lister, err := filepath.Abs("testdata/listflags.go")
	require.NoError(t, err)
	overlay, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{"cmd/mpsctp/listflags.go": lister}})
	require.NoError(t, err)
	listed := tooltest.RunProgram(t, v.root, nil, "go", "run", "-overlay", tooltest.WriteFile(t, t.TempDir(), "overlay.json", overlay), "./cmd/mpsctp")
	commands := decode[map[string]flagSet](t, []byte(listed))
	require.NotEmpty(t, commands["mpsctp send"])
	return commands
}

func TestEveryCommandAndFlagRemains(t *testing.T) {
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		commands := current.commands(t)
		for command, flags := range released.commands(t) {
			if now, remains := commands[command]; assert.True(t, remains, "%s is gone", command) {
				assertFlagsRemain(t, command, flags, now)
			}
		}
	})
}

func assertFlagsRemain(t *testing.T, command string, released, current flagSet) {
	for name, was := range released {
		is, remains := current[name]
		if was.Shorthand == "" {
			is.Shorthand = "" // it may gain one
		}
		is.Required = was.Required // it may become optional
		if assert.True(t, remains, "%s --%s is gone", command, name) {
			assert.Equal(t, was, is, "%s --%s", command, name)
		}
	}
	for name, is := range current {
		assert.False(t, is.Required && !released[name].Required, "%s --%s has become required", command, name)
	}
}

func TestEveryAlgorithmAndExperimentKeepsItsName(t *testing.T) {
	// Each listing has a name at the start of a line. Completions end with ":4" or the like.
	name := regexp.MustCompile(`(?m)^[^:\s]\S*`)
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		for _, listing := range []string{
			"__complete send --cc=",
			"__complete send --scheduler=",
			"__complete send --retransmit=",
			"__complete speedtest --direction=",
			"lab list",
		} {
			names := func(v *version) []string {
				return name.FindAllString(v.tool(t).Command(t, strings.Fields(listing)...).Start().Succeeds().Stdout.String(), -1)
			}
			was := names(released)
			require.NotEmpty(t, was, listing)
			assert.Subset(t, names(current), was, listing)
		}
	})
}
