package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestTheFileSurvivesTheCut(t *testing.T) {
	for _, preset := range []string{"", "mpsctp", "spc"} {
		t.Run("preset="+preset, func(t *testing.T) {
			t.Parallel()
			cfg, err := mpsctp.Preset(preset)
			require.NoError(t, err)
			var out strings.Builder
			require.NoError(t, demonstrate(cfg, &out, 2<<20))
			require.Regexp(t, `(?s)cutting link 0.*path 1, .* carried [1-9].*received SHA-256`, out.String())
		})
	}
}

func TestAWrongReceiptIsAnError(t *testing.T) {
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	require.NoError(t, err)
	defer l.Close()
	go func() {
		if conn, err := l.Accept(); err == nil {
			_, _ = io.Copy(io.Discard, conn)
			_, _ = conn.Write(make([]byte, 32))
			conn.Close()
		}
	}()
	require.ErrorContains(t, sendFile(nil, l.Addr().String(), "main.go", io.Discard, func(float64) {}), "differs")
}

func TestAnExistingFileIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "precious")
	require.NoError(t, os.WriteFile(path, []byte("kept"), 0o600))
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	require.NoError(t, err)
	require.ErrorIs(t, receiveFile(l, path), os.ErrExist)
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, "kept", string(content))
}
