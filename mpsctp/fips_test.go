package mpsctp_test

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestFIPSOnlyModeRefusesTLS(t *testing.T) {
	const mode = "fips140=only"
	if os.Getenv("GODEBUG") != mode {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "GODEBUG="+mode)
		out, err := cmd.CombinedOutput()
		if errors.Is(err, syscall.ENOEXEC) {
			t.Skip("an emulated program cannot start itself")
		}
		require.NoError(t, err, "%s", out)
		return
	}
	require.ErrorContains(t, failureOf(mpsctp.Listen("127.0.0.1:0", secured(t))), "FIPS")
	require.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), "127.0.0.1:9", secured(t))), "FIPS")
	client, server := pair(t, nil)
	transfer(t, client, server, 100_000)
}
