package forward

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func requestIn(message []byte) (request, error) {
	f, err := frame.Parse(message)
	if err != nil {
		return request{}, err
	}
	return parseRequest(f)
}

func FuzzRequest(f *testing.F) {
	for _, target := range []string{"localhost:22", "localhost:222", "127.0.0.1:22", "localhost:22/udp", "R:localhost:22", ""} {
		f.Add(frame.Encode(kindOpen, frame.Body{}.Text(target)))
	}
	f.Add(request{udpAt("a", 1), true, "client", time.Second, mpsctp.LeastDelay}.frame())
	f.Add(returnFrame(2))
	f.Add(refuse(overLimit, "no").frame())
	allowed := allowlist(f, ParseAllow, "localhost:22")
	f.Fuzz(func(t *testing.T, message []byte) {
		if r, err := requestIn(message); err == nil {
			_, admitted := allowed.admit(r.Endpoint, ownedByTest)
			require.Equal(t, r.Endpoint == tcpAt("localhost", 22), admitted)
		}
		if f, err := frame.Parse(message); err == nil {
			again := *f
			if _, err := parseAnswer(f); err == nil {
				require.Equal(t, kindAccepted, f.Kind)
			}
			if _, err := parseReturn(&again); err == nil {
				require.Equal(t, kindReturn, f.Kind)
			}
		}
	})
}
