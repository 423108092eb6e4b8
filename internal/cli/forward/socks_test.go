package forward

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const socksHello, socksWelcome = "\x05\x02\x02\x00", "\x05\x00"

func shakeHands(sent string) (target Endpoint, replies string, unread int, err error) {
	in, out := strings.NewReader(sent), new(bytes.Buffer)
	target, err = readSOCKS(struct {
		io.Reader
		io.Writer
	}{in, out})
	return target, out.String(), in.Len(), err
}

var socksRequests = map[string]Endpoint{
	"\x05\x01\x00\x01\xc0\x00\x02\x01\x01\xbb":                       tcpAt("192.0.2.1", 443),
	"\x05\x01\x00\x03\x0bExample.org\x00\x50":                        tcpAt("example.org", 80),
	"\x05\x01\x00\x04" + strings.Repeat("\x00", 15) + "\x01\x00\x50": tcpAt("::1", 80),
}

func TestSOCKSTakesItsHandshakeAndNoMore(t *testing.T) {
	for request, want := range socksRequests {
		target, replies, unread, err := shakeHands(socksHello + request + "data")
		require.NoError(t, err)
		assert.Equal(t, want, target)
		assert.Equal(t, socksWelcome, replies)
		assert.Equal(t, len("data"), unread)
	}
}

func TestSOCKSSaysWhatItLacks(t *testing.T) {
	for sent, reply := range map[string]string{
		"\x04\x01":     "",
		"\x05\x01\x02": "\x05\xff",
		socksHello + "\x05\x03\x00\x03\x01a\x00\x50":   socksWelcome + "\x05\x07",
		socksHello + "\x05\x01\x00\x09":                socksWelcome + "\x05\x08",
		socksHello + "\x05\x01\x00\x03\x00\x00\x50":    socksWelcome + "\x05\x01",
		socksHello + "\x05\x01\x00\x03\x03a/b\x00\x50": socksWelcome + "\x05\x01",
	} {
		_, replies, _, err := shakeHands(sent)
		assert.Error(t, err)
		assert.True(t, strings.HasPrefix(replies, reply), "%q gets %q", sent, replies)
	}
}

// FuzzSOCKS checks that no name turns into another kind of request on its way to the server.
func FuzzSOCKS(f *testing.F) {
	for request := range socksRequests {
		f.Add(socksHello + request)
	}
	f.Add(socksHello + "\x05\x01\x00\x03\x01R\x00\x50")
	f.Fuzz(func(t *testing.T, sent string) {
		if target, _, _, err := shakeHands(sent); err == nil {
			if got, err := requestIn(request{Endpoint: target}.frame()); err == nil {
				require.Equal(t, request{Endpoint: tcpAt(target.Host, target.Port)}, got)
			}
		}
	})
}
