package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

func TestExpiredMessagesGiveUpTheirRoomDuringAnOutage(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		write := func(n, size int, lifetime time.Duration) {
			options := stream.Options{}
			if lifetime > 0 {
				options.Expires = net.Now() + lifetime
			}
			require.NoError(t, st.WriteMessage(numbered(n, size), options), "message %d", n)
			pair.Client.Step()
		}
		setAllDown(net, true)
		write(100, 1<<20, 50*ms) // its beginning is sent
		net.Run(51 * ms)
		write(0, 100, 0) // the others expire behind this one
		for n := range 400 {
			write(101+n, 10_000, 50*ms)
			net.Run(10 * ms)
		}
		net.Run(50 * ms)
		require.Less(t, pair.Client.Memory(), 200_000, "what was in flight, of the 5 MB")

		write(1, 100, 0)
		st.CloseWrite()
		setAllDown(net, false)
		requireSequence(t, 2, room.awaitEOF(t, st.ID).numbers)
	})
}

func TestAStreamEndsWhenItsLastMessageExpiresUnsent(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{ReceiveBuffer: 16 << 10})
	room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	room.neglected[st.ID] = true
	for n := range 100 {
		require.NoError(t, st.WriteMessage(numbered(n, 1000), stream.Options{Expires: net.Now() + time.Second}))
	}
	st.CloseWrite()
	shutDown(pair.Client)
	net.Run(time.Second + 100*ms)
	require.True(t, pair.Client.Closed())
	require.Zero(t, pair.Client.Memory())
}
