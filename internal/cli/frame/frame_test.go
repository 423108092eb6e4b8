package frame

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAFrameOnTheWire(t *testing.T) {
	var wire bytes.Buffer
	require.NoError(t, Write(&wire, 7, Body{}.Int(-1).Text("hi").Int(64)))
	assert.Equal(t, "\x07\x00\x00\x06\x01\x04hi\x80\x01", wire.String())

	r := NewReader(&wire)
	f, err := r.Expect(7)
	require.NoError(t, err)
	assert.EqualValues(t, -1, f.Between(-1, 0))
	assert.Equal(t, "hi", f.Text())
	require.NoError(t, f.Err())
	assert.Zero(t, f.Between(0, 63))
	assert.ErrorIs(t, f.Err(), ErrMalformed)
	_, err = r.Next()
	assert.ErrorIs(t, err, ErrEnded)
}

func TestOversizedFramesAreRefused(t *testing.T) {
	assert.Error(t, Write(new(bytes.Buffer), 1, make(Body, MaxBody+1)))
	_, err := NewReader(strings.NewReader("\x01\x01\x00\x01")).Next()
	assert.ErrorIs(t, err, ErrMalformed)
}

func TestGreetingsExplainAMismatch(t *testing.T) {
	p := Protocol{"transfer", 1}
	rest := strings.NewReader("mpsctp transfer 1\nmore")
	require.NoError(t, p.check(rest))
	assert.Equal(t, len("more"), rest.Len())
	for line, want := range map[string]string{
		"mpsctp transfer 2\n":    "version 2 of the transfer protocol, and this side version 1",
		"mpsctp forward 1\n":     `for "forward"`,
		"SSH-2.0\n":              "does not speak",
		"mpsctp transfer 1":      "does not speak",
		strings.Repeat("x", 100): "does not speak",
	} {
		assert.ErrorContains(t, p.check(strings.NewReader(line)), want)
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte("mpsctp transfer 1\n\x07\x00\x00\x06\x01\x04hi\x80\x01"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		in := bytes.NewReader(wire)
		_ = Protocol{"transfer", 1}.check(in)
		for r := NewReader(in); ; {
			f, err := r.Next()
			if err != nil {
				return
			}
			number, text := f.Between(math.MinInt64, math.MaxInt64), f.Text()
			again := Fields{rest: Body{}.Int(number).Text(text)}
			require.Equal(t, number, again.Between(math.MinInt64, math.MaxInt64))
			require.Equal(t, text, again.Text())
		}
	})
}

func TestOnlyAWholeGreetingIsAMismatch(t *testing.T) {
	assert.ErrorContains(t, Mismatch([]byte("mpsctp fetch 1\n"), "pipe"), `"fetch" (get and serve), and this side for "pipe"`)
	for _, data := range []string{"", "mpsctp transfer 1", "mpsctp transfer 1\nmore\n", "mpsctp test 1\n"} {
		assert.NoError(t, Mismatch([]byte(data), "pipe"), data)
	}
}
