//go:build unix

package main_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const module = "github.com/mpsctp/go-mpsctp"

func TestMistakesGetOneLineAndStatus2(t *testing.T) {
	t.Parallel()
	for line, cause := range map[string]string{
		"sned":                                             "send",
		"send":                                             "missing the other side's address",
		"send 127.0.0.1":                                   "files or folders",
		"send 127.0.0.1:99999 x":                           "up to 65535",
		"send 127.0.0.1 x --rate 20":                       "is not a rate",
		"send 127.0.0.1 x --cc vegas":                      "cubic",
		"speedtest 127.0.0.1 --preset cmt":                 "known: mpsctp, spc",
		"send 127.0.0.1 x --secret 1234":                   "too short",
		"send 127.0.0.1 x --secret 1234 --plain":           "plain",
		"send 127.0.0.1 x --buffer 1":                      "--buffer",
		"send 127.0.0.1 x --timeout 0":                     "--timeout",
		"send --local lo, lo 127.0.0.1 x":                  "empty entry",
		"recv -l 127.0.0.1:0 here":                         `unexpected argument "here"`,
		"pipe -l 127.0.0.1:0 --local lo":                   "the side that dials",
		"forward -l 127.0.0.1:0":                           "allow",
		"forward -l 127.0.0.1:0 --allow host":              "needs a port",
		"forward 127.0.0.1 22":                             "[BIND:]PORT:HOST:PORT",
		"forward 127.0.0.1 R:1080:socks":                   "neither R: nor /udp",
		"forward 127.0.0.1 stdio:22 1080:socks":            "no other",
		"forward 127.0.0.1 1:2 --allow 22":                 "the side with --listen",
		"forward 127.0.0.1 1:2 --udp-lifetime 0":           "--udp-lifetime",
		"forward -l 0 --allow 10.0.0.1/8:22":               "is not a network",
		"pipe -l 127.0.0.1:0 --retry":                      "the side that dials",
		"send 127.0.0.1 x --retry --local wl[":             "--local: \"wl[\" is neither",
		"send 127.0.0.1 x --exclude a[":                    "bad pattern",
		"send 127.0.0.1 x --outside-links refuse":          "keep, skip, follow",
		"pipe 127.0.0.1 --cap lo=-1mbit":                   "is not a rate",
		"pipe 127.0.0.1 --cap lo=0mbit":                    "at least 16kbit",
		"pipe 127.0.0.1 --quota 1GB":                       "needs a link",
		"pipe 127.0.0.1 --retry --overflow w* --backup w*": "one role",
		"forward 127.0.0.1 1:2@fast":                       "unknown preference",
		"recv --server-id 0":                               "from 1 to 255",
		"speedtest 127.0.0.1 --drain 1s":                   "the side with --listen",
		"get 127.0.0.1":                                    "--list shows them",
		"get 127.0.0.1 ../x":                               "start at the served folder",
		"serve":                                            "dir",
		"speedtest 127.0.0.1 --direction neither":          "up, down or both",
	} {
		t.Run(line, func(t *testing.T) { tool.Command(t, strings.Fields(line)...).Start().Fails(2, cause) })
	}
}

func TestHelpVersionAndCompletion(t *testing.T) {
	t.Parallel()
	printed := func(args ...string) string { return tool.Command(t, args...).Start().Succeeds().Stdout.String() }
	for _, command := range []string{"send", "recv", "get", "serve", "pipe", "forward", "speedtest"} {
		help := printed(command, "--help")
		assert.Contains(t, help, "Examples:\n  mpsctp "+command)
		assert.NotContains(t, help, tooltest.Secret)
	}
	assert.Regexp(t, `^mpsctp version \S+ go`, printed("--version"))
	assert.Contains(t, printed("completion", "bash"), "__complete")
	assert.Contains(t, printed("__complete", "send", "--cc", ""), "cubic\n")
}

func requireLibraryAlone(t *testing.T, dir string, env []string, pkg string) {
	t.Helper()
	modules := tooltest.RunProgram(t, dir, env, "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}", pkg)
	require.NotEmpty(t, modules)
	for m := range strings.FieldsSeq(modules) {
		assert.Regexp(t, `^(`+module+`|golang.org/x/(net|sys)|github.com/pion/transport/v\d+)$`, m)
	}
}

func TestTheLibraryLinksNoToolDependency(t *testing.T) {
	t.Parallel()
	requireLibraryAlone(t, ".", nil, module+"/mpsctp")
}

// This uses no network: git is led to a copy of the checkout, and the other
// modules come from this machine's cache.
func TestInstallingFromALocalGitURL(t *testing.T) {
	long(t)
	repository, program, bin := t.TempDir(), t.TempDir(), t.TempDir()
	checkout := tooltest.RunProgram(t, ".", nil, "go", "list", "-m", "-f", "{{.Dir}}")
	tooltest.RunProgram(t, repository, nil, "git", "init")
	tooltest.RunProgram(t, repository, nil, "git", "--work-tree", checkout, "add", "--all")
	tooltest.RunProgram(t, repository, nil, "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "--message", "Copy")
	env := []string{
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPRIVATE=" + module, "GOPROXY=file://" + tooltest.RunProgram(t, ".", nil, "go", "env", "GOMODCACHE") + "/cache/download",
		"GOSUMDB=off", "GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw -trimpath", "GOBIN=" + bin,
	}
	tooltest.RunProgram(t, program, env, "go", "install", module+"/cmd/mpsctp@latest")
	assert.Contains(t, tooltest.RunProgram(t, program, nil, filepath.Join(bin, "mpsctp"), "--version"), "version v0.0.0-")

	tooltest.WriteFile(t, program, "main.go", []byte(`package main; import "`+module+`/mpsctp"; func main() { println(mpsctp.NewSecret()) }`))
	tooltest.RunProgram(t, program, env, "go", "mod", "init", "example.org/program")
	tooltest.RunProgram(t, program, env, "go", "get", module+"/mpsctp")
	tooltest.RunProgram(t, program, env, "go", "run", ".")
	requireLibraryAlone(t, program, env, ".")
}
