package mpsctp_test

import (
	"net"
	"sync"
	"testing"

	"golang.org/x/net/nettest"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestConnIsANetConn(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		if testing.Short() && (cfg.NoOffload || cfg.ListenPacket != nil || cfg.Standard) {
			t.Skip("slow under the race detector; other tests run this variant")
		}
		t.Parallel()
		nettest.TestConn(t, func() (_, _ net.Conn, stop func(), _ error) {
			client, server := pair(t, cfg)
			return client, server, func() { closeBoth(client, server) }, nil
		})
	})
}

func TestStreamIsANetConn(t *testing.T) {
	t.Parallel()
	nettest.TestConn(t, func() (_, _ net.Conn, stop func(), err error) {
		client, server := pair(t, nil)
		near, err := client.OpenStreamID(7)
		if err != nil {
			return nil, nil, nil, err
		}
		far, err := server.OpenStreamID(7)
		return near, far, func() { closeBoth(client, server) }, err
	})
}

func TestDataCrossesInBothDirections(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server := pair(t, cfg)
		transfer(t, client, server, 4<<20)
		transfer(t, server, client, 4<<20)
	})
}

func TestDialerJoinsTheAddressesThatAListenerNames(t *testing.T) {
	client, server := pair(t, nil)
	awaitPaths(t, client, 2)
	awaitPaths(t, server, 2)
}

// closeBoth does not let one end linger over what the other has left unread.
func closeBoth(client, server *mpsctp.Conn) {
	var wg sync.WaitGroup
	wg.Go(func() { server.Close() })
	client.Close()
	wg.Wait()
}
