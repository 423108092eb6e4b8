package interop

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// capture is the SCTP packets that were sent, in order.
type capture [][]byte

// record runs an eventful association in the simulator, from INIT to its end.
func (c *capture) record(t *testing.T, cfg assoc.Config, end func(*netsim.Endpoint)) {
	shape := netsim.Shape{Rate: 10 * netsim.Mbit, Delay: 10 * time.Millisecond, Loss: 0.1, Duplicate: 0.05}
	net := netsim.NewTestbed(1, shape, shape)
	tap := netsim.Filter(func(p *netsim.Packet) bool {
		*c = append(*c, slices.Clone(p.Data))
		return true
	})
	for i := range net.Links {
		net.Tap(netsim.ClientIP(i), netsim.ServerIP, tap)
		net.Tap(netsim.ServerIP, netsim.ClientIP(i), tap)
	}
	cfg.FirstTSN = math.MaxUint32 - 50
	pair, err := net.Dial(cfg, cfg)
	require.NoError(t, err)
	require.NoError(t, pair.Open())

	for _, options := range []stream.Options{{}, {MaxSends: 1}, {MaxSends: 1, Unordered: true}} {
		st, err := pair.Client.Streams().Open()
		require.NoError(t, err)
		for size := 1; size < 5000; size += 333 {
			require.NoError(t, st.WriteMessage(make([]byte, size), options))
		}
		st.CloseWrite()
	}
	pair.Client.Step()
	net.Run(time.Minute)
	end(pair.Client)
	pair.Client.Step()
	net.Run(time.Minute)
}

// pcap puts each packet in UDP and IPv4, on the registered port.
func (c capture) pcap() []byte {
	const magic, version, snapLength, linkRawIP = 0xA1B2C3D4, 2<<16 | 4, 1 << 16, 101
	const port, headers = 9899, 28
	words := func(b []byte, words ...uint32) []byte {
		for _, w := range words {
			b = binary.BigEndian.AppendUint32(b, w)
		}
		return b
	}
	file := words(nil, magic, version, 0, 0, snapLength, linkRawIP)
	for i, packet := range c {
		size := uint32(headers + len(packet))
		file = words(file, uint32(i), 0, size, size)
		file = words(file, 0x4500<<16|size, 0, 0x4011<<16, 0x7F000001, 0x7F000001)
		file = append(words(file, port<<16|port, (size-20)<<16), packet...)
	}
	return file
}

// tshark returns the values that it finds in each packet, by field.
func (c capture) tshark(t *testing.T, options []string, fields ...string) (frames []map[string]string) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	args := append([]string{"-n", "-r", "-", "-o", "sctp.checksum:CRC-32C", "-o", "sctp.tsn_analysis:FALSE", "-T", "fields"}, options...)
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	var complaints bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "tshark", args...)
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir()) // without the user's plugins
	cmd.Stdin, cmd.Stderr = bytes.NewReader(c.pcap()), &complaints
	out, err := cmd.Output()
	require.NoError(t, err, complaints.String())
	for line := range strings.Lines(string(out)) {
		frame := map[string]string{}
		for i, value := range strings.Split(strings.TrimRight(line, "\r\n"), "\t") {
			frame[fields[i]] = value
		}
		frames = append(frames, frame)
	}
	require.Len(t, frames, len(c))
	return frames
}

var verdicts = []string{"sctp.checksum", "sctp.checksum.status", "_ws.malformed", "_ws.expert.message"}

func requireSound(t *testing.T, i int, frame map[string]string) {
	t.Helper()
	const good = "1"
	require.Equal(t, good, frame["sctp.checksum.status"], "packet %d", i)
	require.Empty(t, frame["_ws.malformed"], "packet %d", i)
	if remark := frame["_ws.expert.message"]; !strings.Contains(remark, "gap-acknowledged") { // which is about loss
		require.Empty(t, remark, "packet %d", i)
	}
}

func TestTsharkAcceptsStandardMode(t *testing.T) {
	var c capture
	c.record(t, assoc.Config{Standard: true}, (*netsim.Endpoint).Shutdown)
	c.record(t, assoc.Config{Standard: true, Withheld: wire.Interleaving}, func(e *netsim.Endpoint) { e.Abort(assoc.ErrShutdown) })

	var seen []string
	for i, frame := range c.tshark(t, nil, append(verdicts, "sctp.chunk_type")...) {
		requireSound(t, i, frame)
		seen = append(seen, strings.Split(frame["sctp.chunk_type"], ",")...)
	}
	for _, kind := range []wire.ChunkType{
		wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeData, wire.TypeIData, wire.TypeSack,
		wire.TypeForwardTSN, wire.TypeIForwardTSN, wire.TypeReconfig, wire.TypeHeartbeat, wire.TypeHeartbeatAck,
		wire.TypeShutdown, wire.TypeShutdownAck, wire.TypeShutdownComplete, wire.TypeAbort,
	} {
		require.Contains(t, seen, fmt.Sprint(kind))
	}
}

// decoded is what our own codec reads in a packet, under the dissector's names.
type decoded map[string][]string

func (d decoded) add(pairs ...any) {
	for pair := range slices.Chunk(pairs, 2) {
		name := fmt.Sprint("mpsctp.", pair[0])
		d[name] = append(d[name], fmt.Sprint(pair[1]))
	}
}

func decode(t *testing.T, packet []byte) decoded {
	d := decoded{}
	_, chunks, err := wire.ParsePacket(packet)
	require.NoError(t, err)
	for len(chunks) > 0 {
		var c wire.Chunk
		c, chunks = chunks.Next()
		d.addChunk(t, c)
	}
	return d
}

func parsed[T any, P interface {
	*T
	Parse(wire.Chunk) error
}](t *testing.T, c wire.Chunk) (value T) {
	require.NoError(t, P(&value).Parse(c))
	return value
}

func (d decoded) addChunk(t *testing.T, c wire.Chunk) {
	switch c.Type {
	case wire.TypeInit, wire.TypeInitAck:
		offer, extras := wire.ParseOffer(parsed[wire.Init](t, c).Params)
		m := offer.Multipath
		d.add("path", m.Path, "offer.version", m.Version, "offer.max_paths", m.MaxPaths, "offer.max_message", m.MaxMessageSize, "offer.stream_window", m.StreamWindow)
		for _, addr := range m.Addresses {
			d.add("offer.address", netip.AddrFrom16(addr.Addr().As16()), "offer.port", addr.Port())
		}
		if extras.Token != nil {
			d.add("token", fmt.Sprintf("%x", *extras.Token))
		}
		if extras.EarlyHello.Data != nil {
			d.add("handshake.offset", extras.EarlyHello.Offset)
		}
	case wire.TypePathData, wire.TypePathDataPart:
		v := parsed[wire.Data](t, c)
		d.add("path", v.Path, "data.tsn", v.TSN, "data.psn", v.PSN, "data.stream", v.Stream, "data.message", v.Message)
		if v.Flags&wire.Begin != 0 {
			d.add("data.ppid", v.PPID)
		} else {
			d.add("data.fsn", v.FSN)
		}
		if c.Type == wire.TypePathDataPart {
			d.add("data.part", v.Part, "data.whole_size", v.WholeSize)
		}
	case wire.TypePathSack:
		v := parsed[wire.PathSack](t, c)
		d.add("path", v.Path, "sack.cumulative", v.Cumulative, "sack.window", v.Window, "sack.serial", v.Serial,
			"sack.highest", v.Highest, "sack.delay", v.Delay.Microseconds(), "sack.stream_window", v.StreamWindow)
		for _, b := range v.Blocks {
			d.add("sack.first", v.Highest-wire.PSN(b.End), "sack.last", v.Highest-wire.PSN(b.Start))
		}
		for _, tsn := range v.Duplicates {
			d.add("sack.duplicate", tsn)
		}
		for _, b := range v.Backlogs {
			d.add("sack.stream", b.Stream, "sack.backlog", b.Size)
		}
	case wire.TypeECNCounts:
		v := parsed[wire.ECNCounts](t, c)
		d.add("path", v.Path, "ecn.ect0", v.ECT0, "ecn.ce", v.CE)
	case wire.TypeJoin:
		v := parsed[wire.Join](t, c)
		d.add("path", v.Path, "join.epoch", v.Epoch, "token", fmt.Sprintf("%x", v.Token), "join.mac", fmt.Sprintf("%x", v.MAC))
	case wire.TypeChallenge:
		d.add("token", fmt.Sprintf("%x", parsed[wire.Challenge](t, c).Token))
	case wire.TypeHandshake:
		v := parsed[wire.Handshake](t, c)
		d.add("handshake.offset", v.Offset, "handshake.received", v.Received)
	case wire.TypeSealed:
		v := parsed[wire.Sealed](t, c)
		d.add("path", v.Path, "sealed.epoch", v.Epoch, "sealed.number", v.Number)
	case wire.TypeFeedback:
		v := parsed[wire.Feedback](t, c)
		d.add("feedback.scheme", v.Scheme, "feedback.unbroken", v.Unbroken, "feedback.counter", v.Counter, "feedback.grant", v.Grant,
			"feedback.window", v.Window, "feedback.rtt", v.RTT.Microseconds())
	case wire.TypeEcho:
		v := parsed[wire.Echo](t, c)
		d.add("path", v.Path, "feedback.unbroken", v.Unbroken, "feedback.counter", v.Counter, "feedback.grant", v.Grant, "feedback.total", v.Total)
	}
}

func packetWith(c interface{ Append([]byte) []byte }) []byte {
	packet := c.Append(wire.Header{Source: 1, Destination: 2, Tag: 3}.Append(nil))
	wire.SetChecksum(packet)
	return packet
}

func TestDissectorAgreesWithTheCodec(t *testing.T) {
	var c capture
	c.record(t, assoc.Config{Announce: []netip.AddrPort{netip.MustParseAddrPort("203.0.113.1:7")}}, (*netsim.Endpoint).Shutdown)
	c.record(t, assoc.Config{Protected: true, KeyLife: 20_000}, (*netsim.Endpoint).Shutdown)
	c = append(c, packetWith(&wire.Data{Type: wire.TypePathDataPart, TSN: 4, Path: 5, PSN: 6, FSN: 7, Part: 1, WholeSize: 1027, Payload: []byte("end")}))
	c = append(c, packetWith(wire.ECNCounts{Path: 1, ECT0: math.MaxUint32, CE: 3}))
	verdict := wire.Verdict{Counter: 1, Unbroken: 2, Grant: -3}
	c = append(c, packetWith(wire.Feedback{Scheme: wire.XCP, Verdict: verdict, Window: 4, RTT: time.Second}), packetWith(wire.Echo{Path: 4, Verdict: verdict, Total: -5}))

	var want []decoded
	var fields []string
	for _, packet := range c {
		want = append(want, decode(t, packet))
		for field := range want[len(want)-1] {
			if !slices.Contains(fields, field) {
				fields = append(fields, field)
			}
		}
	}
	require.Len(t, fields, 42, "the capture should have every field that decode knows")

	c = append(c, packetWith(wire.Chunk{Type: wire.TypePathSack, Value: []byte("torn")}))
	frames := c.tshark(t, []string{"-X", "lua_script:../../../tools/wireshark/mpsctp.lua"}, append(fields, verdicts...)...)
	for i, d := range want {
		if frames[i]["sctp.checksum"] != "0x00000000" || d["mpsctp.sealed.number"] == nil {
			requireSound(t, i, frames[i])
		}
		require.Empty(t, frames[i]["_ws.malformed"], "packet %d", i)
		for _, field := range fields {
			require.Equal(t, strings.Join(d[field], ","), frames[i][field], "%s in packet %d", field, i)
		}
	}
	require.Equal(t, "Chunk is too short", frames[len(want)]["_ws.expert.message"])
}
