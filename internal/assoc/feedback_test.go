package assoc_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// withoutEchoes makes the listener's offer that of a peer without feedback.
func withoutEchoes(p *netsim.Packet) bool {
	if carries(p, wire.TypeInitAck) {
		const flagsOffset = 5
		p.Data[bytes.Index(p.Data, []byte("MPSC"))+flagsOffset] &^= byte(wire.Echoes)
		wire.SetChecksum(p.Data)
	}
	return true
}

func TestFeedbackIsSentOnlyIfWantedAndOffered(t *testing.T) {
	for name, c := range map[string]struct {
		cfg           assoc.Config
		oldPeer, want bool
	}{
		"wanted":             {cfg: assoc.Config{Congestion: congestion.XCP{}}, want: true},
		"another controller": {},
		"a standard peer":    {cfg: assoc.Config{Congestion: congestion.XCP{}, Standard: true}},
		"a peer without it":  {cfg: assoc.Config{Congestion: congestion.WFICC{}}, oldPeer: true},
	} {
		t.Run(name, func(t *testing.T) {
			net, asked, echoed := twin(1), false, false
			watch := func(p *netsim.Packet) bool {
				asked, echoed = asked || carries(p, wire.TypeFeedback), echoed || carries(p, wire.TypeEcho)
				assert.LessOrEqual(t, p.Size(), 1500)
				return true
			}
			tapUp(net, watch)
			tapDown(net, watch)
			if c.oldPeer {
				tapDown(net, withoutEchoes)
			}
			finish(t, net, dial(t, net, c.cfg).Upload(200_000), time.Minute)
			assert.Equal(t, c.want, asked)
			assert.False(t, echoed, "no relay has stamped anything")
		})
	}
}

func TestOnlyOneFeedbackMayFollowASealedChunk(t *testing.T) {
	feedback := wire.Feedback{Flags: wire.Stamped}.Append(nil)
	for name, c := range map[string]struct {
		chunks []byte
		passes bool
	}{
		"FEEDBACK":        {feedback, true},
		"ECHO":            {wire.Echo{}.Append(nil), false},
		"ABORT":           {wire.NewAbort(wire.CauseUserAbort, nil).Append(nil), false},
		"FEEDBACK, ABORT": {wire.NewAbort(wire.CauseUserAbort, nil).Append(bytes.Clone(feedback)), false},
	} {
		t.Run(name, func(t *testing.T) {
			net := twin(1)
			pair := open(t, net, assoc.Config{Protected: true})
			tapUp(net, func(p *netsim.Packet) bool {
				p.Data = append(p.Data, c.chunks...)
				wire.SetChecksum(p.Data)
				return true
			})
			flow := pair.Upload(10_000)
			assert.Equal(t, c.passes, net.RunUntil(flow.Done, time.Second))
			require.NoError(t, flow.Err)
			assert.False(t, pair.Server.Closed())
		})
	}
}
