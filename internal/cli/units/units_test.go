package units_test

import (
	"encoding"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

func check[T fmt.Stringer, P interface {
	*T
	encoding.TextUnmarshaler
}](t *testing.T, good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		var got, again T
		assert.NoError(t, P(&got).UnmarshalText([]byte(text)))
		assert.Equal(t, want, got, text)
		assert.NoError(t, P(&again).UnmarshalText([]byte(want.String())))
		assert.Equal(t, want.String(), again.String())
	}
	for _, text := range bad {
		assert.ErrorContains(t, P(new(T)).UnmarshalText([]byte(text)), fmt.Sprintf("%q is not", text))
	}
}

func TestRate(t *testing.T) {
	check(t, map[string]units.Rate{"20mbit": 20e6, " 1.5 Mbit/s": 1.5e6, "384Kbps": 384e3, "1e3gbit": 1e12, "9600bit": 9600},
		"", "20", "20mb", "20MBps", "20MB/s", "-1mbit", "1,5mbit", "mbit", "NaNbit", "1e99bit")
}

func TestSize(t *testing.T) {
	check(t, map[string]units.Size{"1500": 1500, "60MB": 60e6, "64 KiB": 65536, "1.5k": 1500, "0": 0},
		"", "1.5", "-1", "60mbit", "1,000", "9999999TB")
}

func TestDuration(t *testing.T) {
	check(t, map[string]units.Duration{"50ms": 50 * units.Millisecond, "1m 30 s": 90 * units.Second, "0": 0}, "", "50", "-1s", "2 days")
}

func TestShare(t *testing.T) {
	check(t, map[string]units.Share{"1%": 0.01, "12.5 %": 0.125, "0": 0, "100%": 1}, "", "0.01", "1", "101%", "-1%")
}
