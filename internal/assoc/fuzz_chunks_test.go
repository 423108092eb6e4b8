package assoc_test

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// forger makes up chunks for a direction. Their numbers lie near the real ones, since
// random bytes would seldom get past the first check.
type forger struct {
	*script.Script
	*direction
	dataType wire.ChunkType
}

// offset is mostly small, and sometimes at an edge of serial arithmetic.
func (f forger) offset() uint32 {
	if f.OneIn(8) {
		return script.Pick[uint32](f.Script, 100, 1<<15-1, 1<<15, 1<<16, 1<<31-1, 1<<31, 1<<31+1, math.MaxUint32-100)
	}
	return uint32(script.Pick(f.Script, 1, 0, 2, 3, 4, 6, -1, -2, -5))
}

func (f forger) size() uint32 {
	return script.Pick[uint32](f.Script, 1<<20, 0, 1, 200, 1500, 20_000, math.MaxInt32, math.MaxUint32)
}

func (f forger) stream() wire.StreamID {
	return script.Pick[wire.StreamID](f.Script, 0, 0, 1, 2, 3, 4, 7, 8, math.MaxUint16)
}

func (f forger) path() wire.PathID {
	return script.Pick[wire.PathID](f.Script, 0, 1, 0, 1, 2, 3, 4, math.MaxUint8)
}

func (f forger) bytes(most int) []byte {
	b := make([]byte, f.Below(most+1))
	for i := range b {
		b[i] = byte(f.Below(256))
	}
	return b
}

// latest returns the last data chunk on a direction, or what would precede the first.
func latest(l *direction) wire.Data {
	if l.data.Payload == nil {
		return wire.Data{TSN: l.firstTSN() - 1, PSN: wire.PSN(l.firstTSN() - 1), Message: math.MaxUint32}
	}
	return l.data
}

func (f forger) chunks() (chunks []encodable) {
	for range script.Pick(f.Script, 1, 1, 1, 2, 4) {
		chunks = append(chunks, f.chunk())
	}
	if f.OneIn(16) && len(framed(wire.Header{}, chunks...)) < 200 {
		return slices.Repeat(chunks, 40)
	}
	return chunks
}

func (f forger) chunk() encodable {
	return script.Pick(f.Script, f.dataChunk, f.dataChunk, f.dataChunk, f.signal, f.sack, f.sack, f.forward, f.reconfig, f.join, f.heartbeat, f.control)()
}

func (f forger) signal() encodable {
	d := f.dataChunk().(*wire.Data)
	d.Flags |= wire.Signalling
	d.Payload = wire.Signal{Kind: wire.SignalKind(f.Below(4)), Ordered: wire.MessageID(f.offset()), Unordered: wire.MessageID(f.Below(2))}.Append(nil)
	return d
}

func (f forger) dataChunk() encodable {
	last := latest(f.direction)
	d := &wire.Data{
		Type: f.dataType, Flags: wire.Whole ^ wire.DataFlags(f.Below(32)), TSN: last.TSN + wire.TSN(f.offset()),
		Stream: f.stream(), Message: wire.MessageID(f.offset() - 1), FSN: wire.FSN(f.offset()),
		Marks: script.Pick(f.Script, 0, 0, 0, wire.Void, wire.Again, wire.Marks(f.Below(256))),
		Path:  f.path(), PSN: last.PSN + wire.PSN(f.offset()), Payload: make([]byte, script.Pick(f.Script, 1, 8, 100, 1100, 1100, 9000)),
	}
	switch f.Below(32) {
	case 1, 2, 3, 4:
		d.Type, d.Part, d.WholeSize = wire.TypePathDataPart, uint16(f.Below(3)), script.Pick[uint16](f.Script, 2048, 1025, 3000, 16384)
		d.Payload = make([]byte, min(max(int(d.WholeSize)-int(d.Part)*d.Flags.PartSize(), 0), d.Flags.PartSize()))
	case 5:
		if f.OneIn(4) {
			d.Type, d.Payload = script.Pick(f.Script, wire.TypeData, wire.TypeIData, wire.TypePathData), d.Payload[1:]
		}
	case 6, 7, 8, 9, 10, 11, 12, 13: // the next ones follow on from this
		f.data = *d
	}
	return d
}

// lag is how far an acknowledgement is behind. It is seldom ahead, since that
// ends the association.
func (f forger) lag() uint32 {
	if f.OneIn(32) {
		return f.offset()
	}
	return uint32(f.Below(12))
}

func (f forger) sack() encodable {
	last, lag := latest(f.reverse()), f.lag()
	s := &wire.PathSack{
		Sack: wire.Sack{Cumulative: last.TSN - wire.TSN(lag), Window: f.size()},
		Path: last.Path, Serial: wire.SackSerial(f.size()), Highest: last.PSN - wire.PSN(f.lag()),
		Delay: time.Duration(f.size()) * time.Microsecond, StreamWindow: f.size(),
	}
	for range f.Below(4) {
		one, other := uint16(min(f.lag(), lag)), uint16(min(f.lag(), lag))
		s.Blocks = append(s.Blocks, wire.Block{Start: min(one, other), End: max(one, other)})
	}
	if f.OneIn(4) {
		s.Backlogs = []wire.Backlog{{Stream: f.stream(), Stopped: f.OneIn(2), Cancelled: f.OneIn(4), Granted: f.OneIn(3), Size: f.size()}}
	}
	if f.OneIn(32) {
		s.Path = f.path()
	}
	if (f.dataType == wire.TypePathData) == f.OneIn(16) {
		return &s.Sack
	}
	if f.OneIn(4) {
		counts := wire.ECNCounts{Path: s.Path, ECT0: f.offset(), CE: f.offset()}
		return rawChunks(s.Append(counts.Append(nil)))
	}
	return s
}

func (f forger) forward() encodable {
	c := &wire.Forward{Interleaved: (f.dataType == wire.TypeData) == f.OneIn(32), Cumulative: latest(f.direction).TSN + wire.TSN(f.offset())}
	for range f.Below(3) {
		c.Skips = append(c.Skips, wire.Skip{Stream: f.stream(), Unordered: f.OneIn(3), Message: wire.MessageID(f.offset())})
	}
	return c
}

func (f forger) reconfig() encodable {
	q := wire.Request{Type: wire.ResetOutgoing, ID: wire.RequestID(uint32(f.firstTSN()) + f.offset()), LastTSN: latest(f.direction).TSN + wire.TSN(f.offset()-1)}
	for range f.Below(3) {
		q.Streams = append(q.Streams, f.stream())
	}
	switch f.Below(4) {
	case 1:
		q = wire.Request{Type: wire.ResetResponse, ID: wire.RequestID(uint32(f.reverse().firstTSN()) + f.offset() - 1), Result: wire.Result(f.Below(8))}
	case 2:
		q.Type += wire.ParamType(f.Below(6))
	}
	return wire.Reconfig{Requests: []wire.Request{q}}
}

func (f forger) join() encodable {
	if f.OneIn(4) {
		return wire.Challenge{Token: wire.Token{byte(f.Below(2))}}
	}
	return f.tap.sign(wire.Join{Flags: script.Pick(f.Script, 0, 0, wire.JoinAck, wire.JoinFlags(f.Below(16))), Cap: wire.Rate(f.Below(4) << 12), Path: f.path(), Epoch: wire.Epoch(f.offset() + uint32(f.Below(8))), Token: f.reverse().challenge.Token})
}

// heartbeat may answer the receiver's last, with one byte changed.
func (f forger) heartbeat() encodable {
	info := slices.Clone(f.reverse().probe)
	if len(info) == 0 || f.OneIn(2) {
		return wire.Heartbeat{Flags: wire.HeartbeatFlags(f.Below(4)), Info: make([]byte, script.Pick(f.Script, 0, 20, 600, 5000))}
	}
	info[f.Below(len(info))] ^= byte(f.Below(256))
	return wire.Heartbeat{Ack: true, Info: info}
}

func (f forger) control() encodable {
	switch f.Below(8) {
	case 0:
		return wire.Shutdown{Cumulative: latest(f.reverse()).TSN - wire.TSN(f.lag())}
	case 1:
		return wire.Report{Abort: f.OneIn(4), Reflected: f.OneIn(2), Causes: wire.NewError(wire.Cause(f.Below(15)), f.bytes(4)).Causes}
	case 2:
		return wire.Handshake{Offset: f.size(), Received: f.size(), Data: make([]byte, f.Below(1600))}
	case 3:
		return forgeHello(f, f.OneIn(2))
	case 4:
		return wire.Chunk{Type: wire.ChunkType(f.Below(256)), Flags: uint8(f.Below(256)), Value: f.bytes(40)}
	case 5:
		return wire.Chunk{Type: wire.TypeCookieEcho, Value: f.reverse().cookie}
	}
	return wire.Chunk{Type: script.Pick(f.Script, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeShutdownAck, wire.TypeShutdownComplete, wire.TypePad)}
}

func forgeHello(f forger, ack bool) wire.Init {
	streams := func() uint16 { return script.Pick[uint16](f.Script, 8, 8, 1, 2, math.MaxUint16, 0) }
	offer := wire.Offer{Features: wire.AllFeatures ^ wire.Features(f.Below(16))}
	addresses := []netip.AddrPort{bystander, netip.MustParseAddrPort("[2001:db8::1]:9"), netip.MustParseAddrPort("127.0.0.1:9")}[:f.Below(4)]
	for _, addr := range addresses {
		offer.Addresses = append(offer.Addresses, addr.Addr())
	}
	if !f.OneIn(3) {
		offer.Multipath = &wire.Multipath{
			Version: uint8(wire.Version - f.Below(wire.Version)), Flags: wire.MultipathFlags(f.Below(8)), Path: f.path(), MaxPaths: uint8(f.path() - 1),
			MaxMessageSize: f.size(), StreamWindow: f.size(), Addresses: addresses,
		}
	}
	hello := wire.Init{Ack: ack, Tag: wire.Tag(f.offset()), Window: f.size(), OutStreams: streams(), InStreams: streams(), TSN: wire.TSN(f.size()), Params: offer.Params()}
	for range f.Below(3) {
		hello.Params = hello.Params.With(wire.ParamType(f.Below(4)<<14|f.Below(16)), f.bytes(8))
	}
	if ack {
		hello.AddCookie(make([]byte, script.Pick(f.Script, 8, 0, 2000)))
	}
	if f.OneIn(2) {
		hello.AddEarlyHello(script.Pick(f.Script, 0, 1000, 1<<20, math.MaxInt32), make([]byte, script.Pick(f.Script, 1000, 1, 0)))
	}
	if f.OneIn(2) {
		hello.AddToken(wire.Token{byte(f.Below(2))})
	}
	hello.PadTo(script.Pick(f.Script, 400, 0))
	return hello
}
