package assoc_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestViolationsAreAbortedWithTheirCause(t *testing.T) {
	for name, tc := range map[string]struct {
		chunk func(*puppet) encodable
		want  wire.Cause
	}{
		"empty DATA": {func(p *puppet) encodable { return &wire.Data{Flags: wire.Whole, TSN: p.hello.TSN} }, wire.CauseNoUserData},
		"I-DATA": {func(p *puppet) encodable {
			return &wire.Data{Type: wire.TypeIData, Flags: wire.Whole, TSN: p.hello.TSN, Payload: []byte("x")}
		}, wire.CauseProtocolViolation},
		"message over the limit": {func(p *puppet) encodable {
			return &wire.Data{Flags: wire.Begin, TSN: p.hello.TSN, Payload: make([]byte, 101)}
		}, wire.CauseProtocolViolation},
		"I-FORWARD-TSN":         {func(p *puppet) encodable { return &wire.Forward{Interleaved: true, Cumulative: p.hello.TSN} }, wire.CauseProtocolViolation},
		"SACK of an unsent TSN": {func(p *puppet) encodable { return &wire.Sack{Cumulative: p.peer.TSN} }, wire.CauseProtocolViolation},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := plainSCTP
			cfg.MaxMessageSize = 100
			p := newPuppet(t, cfg)
			server := p.connect()
			p.requireCause(wire.TypeAbort, tc.want, p.say(tc.chunk(p)))
			require.ErrorIs(t, server.Err(), assoc.ErrProtocol)
		})
	}
}

// RFC 9260, 6.5.
func TestInvalidStreamIsReportedAndAcknowledged(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	d := p.data(wire.StreamID(p.hello.OutStreams), 0)
	d.Flags |= wire.Immediate
	answer := p.say(d)
	cause, detail := p.cause(wire.TypeError, answer)
	require.Equal(t, wire.CauseInvalidStream, cause)
	require.Equal(t, []byte{0, 10, 0, 0}, detail)
	require.Equal(t, d.TSN, p.sack(answer).Cumulative)
	require.False(t, server.Streams().Acceptable() || server.Closed())
}

func TestPeersReasonReachesTheApplication(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	p.say(wire.NewError(wire.CauseOutOfResource, nil))
	require.False(t, server.Closed(), "an ERROR is not the end")
	require.Empty(t, p.say(wire.NewAbort(wire.CauseUserAbort, []byte("disk full"))))
	require.ErrorIs(t, server.Err(), assoc.ErrReset)
	require.ErrorContains(t, server.Err(), "disk full")
}
