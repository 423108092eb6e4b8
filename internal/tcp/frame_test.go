package tcp

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

// trickle returns its bytes in reads of the sizes that steps gives, over and over.
type trickle struct {
	data, steps []byte
	reads       int
}

func (r *trickle) Read(p []byte) (int, error) {
	if len(r.data) == 0 {
		return 0, io.EOF
	}
	size := len(r.data)
	if len(r.steps) > 0 {
		step := int(r.steps[r.reads%len(r.steps)])
		size = min(size, 1+step*step)
	}
	n := copy(p, r.data[:size])
	r.data, r.reads = r.data[n:], r.reads+1
	return n, nil
}

// reframe returns what a reader has understood of a stream, and how that ended.
func reframe(t *testing.T, from io.Reader, bulk bool) (understood []byte, err error) {
	r, most := frameReader{from: from}, 2*maxPacket
	if bulk {
		most = largestBuffer
	}
	for err == nil {
		var packets [][]byte
		packets, err = r.read(bulk)
		for _, packet := range packets {
			require.True(t, len(packet) >= minPacket && len(packet) <= maxPacket)
			understood = appendFrame(understood, packet)
		}
		require.LessOrEqual(t, cap(r.buf), most)
	}
	return understood, err
}

func stream(sizes ...int) []byte {
	b := []byte(preface)
	for i, size := range sizes {
		b = appendFrame(b, bytes.Repeat([]byte{byte(i)}, size))
	}
	return b
}

func FuzzFraming(f *testing.F) {
	f.Add(stream(minPacket, 1472, maxPacket, 100), []byte{0, 3, 200}, false)
	f.Add(stream(20, minPacket-1), []byte{0}, true)
	f.Add([]byte("GET / HTTP/1.1\r\n"), []byte{}, true)
	f.Fuzz(func(t *testing.T, data, steps []byte, bulk bool) {
		want, wantErr := reframe(t, &trickle{data: data}, true)
		got, err := reframe(t, &trickle{data: data, steps: steps}, bulk)
		require.Equal(t, wantErr, err, "however the stream is cut")
		require.True(t, bytes.Equal(want, got))
		require.True(t, len(got) == 0 || bytes.HasPrefix(data, append([]byte(preface), got...)))
	})
}

func TestHowAStreamEnds(t *testing.T) {
	for name, c := range map[string]struct {
		data, understood []byte
		err              error
	}{
		"whole":           {stream(minPacket, maxPacket, 1472), stream(minPacket, maxPacket, 1472), io.EOF},
		"cut short":       {stream(20, 30)[:40], stream(20), io.EOF},
		"too short":       {stream(20, minPacket-1, 20), stream(20), errLength},
		"too long":        {stream(20, maxPacket+1), stream(20), errLength},
		"another service": {[]byte("SSH"), stream(), errPreface},
	} {
		understood, err := reframe(t, &trickle{data: c.data, steps: []byte{0, 9}}, false)
		require.ErrorIs(t, err, c.err, name)
		require.True(t, bytes.Equal(c.understood[len(preface):], understood), name)
	}
}
