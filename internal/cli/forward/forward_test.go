package forward

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

func TestRules(t *testing.T) {
	for text, want := range map[string]Rule{
		"2222:22":                    {"127.0.0.1:2222", "localhost:22"},
		"2222:Intranet:22":           {"127.0.0.1:2222", "intranet:22"},
		"0.0.0.0:80:192.0.2.1:8080":  {"0.0.0.0:80", "192.0.2.1:8080"},
		":80:a:80":                   {":80", "a:80"},
		"[::1]:80:[2001:DB8::01]:80": {"[::1]:80", "[2001:db8::1]:80"},
	} {
		got, err := ParseRule(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{"", "22", "host:22", "22:host", "1:a:0", "1:2001:db8::1:80", "1:a:70000"} {
		_, err := ParseRule(text)
		assert.ErrorContains(t, err, "bad rule", text)
	}
}

func FuzzRequest(f *testing.F) {
	for _, target := range []string{"localhost:22", "localhost:222", "127.0.0.1:22", ""} {
		var wire bytes.Buffer
		require.NoError(f, frame.Write(&wire, kindOpen, frame.Body{}.Text(target)))
		f.Add(wire.Bytes())
	}
	server := Server{Allowed: []Target{"localhost:22"}}
	f.Fuzz(func(t *testing.T, wire []byte) {
		if target, err := server.readRequest(frame.NewReader(bytes.NewReader(wire))); err == nil {
			require.Equal(t, server.Allowed[0], target)
		}
		if readAnswer(frame.NewReader(bytes.NewReader(wire))) == nil {
			require.EqualValues(t, kindAccepted, wire[0])
		}
	})
}
