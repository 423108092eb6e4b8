package stream

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestAVoidThatStaysOpenCostsNoMoreOverTime(t *testing.T) {
	s := NewSet(Config{Interleaved: true, Windowed: true, Marks: true, Count: 1, ReceiveBuffer: 1 << 20, MaxReceive: 100})
	var tsn sack.TSN
	arrive := func(id wire.MessageID, marks wire.Marks) {
		tsn++
		require.NoError(t, s.Receive(tsn, &wire.Data{Flags: wire.Whole | wire.Unordered, Message: id, Marks: marks, Payload: []byte{1}}))
		s.Advance(tsn)
	}
	arrive(0, wire.Void)
	for id := range wire.MessageID(1000) {
		arrive(id+1, wire.Void)
		arrive(id+1, wire.Again)
		arrive(id+1, wire.Again)
		n, err := s.Zero().Read(make([]byte, 2))
		require.Equal(t, 1, n, err)
	}
	require.Equal(t, overhead, s.Memory())
	require.Less(t, len(s.Zero().in.voids.unsettled), 10)
}
