package wire

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type codec interface {
	Append([]byte) []byte
	Parse(Chunk) error
}

// newCodec returns nil for the types that Chunk serves.
func newCodec(t ChunkType) codec {
	switch t {
	case TypeData, TypeIData, TypePathData, TypePathDataPart:
		return new(Data)
	case TypeInit, TypeInitAck:
		return new(Init)
	case TypeSack:
		return new(Sack)
	case TypeHeartbeat, TypeHeartbeatAck:
		return new(Heartbeat)
	case TypeAbort, TypeError:
		return new(Report)
	case TypeShutdown:
		return new(Shutdown)
	case TypeReconfig:
		return new(Reconfig)
	case TypeForwardTSN, TypeIForwardTSN:
		return new(Forward)
	case TypePathSack:
		return new(PathSack)
	case TypeJoin:
		return new(Join)
	case TypeChallenge:
		return new(Challenge)
	case TypeHandshake:
		return new(Handshake)
	case TypeSealed:
		return new(Sealed)
	case TypeECNCounts:
		return new(ECNCounts)
	case TypeFeedback:
		return new(Feedback)
	case TypeEcho:
		return new(Echo)
	}
	return nil
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func onlyChunk(t testing.TB, b []byte) Chunk {
	t.Helper()
	chunks, err := ParseChunks(b)
	require.NoError(t, err)
	c, rest := chunks.Next()
	require.Empty(t, rest)
	return c
}

const tokenHex = "aa000000 00000000 00000000 00000000 00000000 000000bb"

var (
	abc   = []byte("abc")
	token = Token{0: 0xAA, 23: 0xBB}
)

// knownChunks were laid out field by field, not made with the encoders.
var knownChunks = map[string]struct {
	value codec
	hex   string
}{
	"DATA": {
		&Data{Flags: Whole | Unordered | Immediate, TSN: 0x01020304, Stream: 5, Message: 6, PPID: 51, Payload: abc},
		"000f0013 01020304 00050006 00000033 61626300",
	},
	"I-DATA, first": {
		&Data{Type: TypeIData, Flags: Begin, TSN: 1, Stream: 2, Message: 0x10003, PPID: 4, Payload: abc},
		"40020017 00000001 00020000 00010003 00000004 61626300",
	},
	"I-DATA, last": {
		&Data{Type: TypeIData, Flags: End, TSN: 1, Stream: 2, Message: 3, FSN: 4, Payload: abc},
		"40010017 00000001 00020000 00000003 00000004 61626300",
	},
	"PATH DATA": {
		&Data{Type: TypePathData, Flags: Detour, TSN: 1, Stream: 2, Message: 3, FSN: 4, Path: 5, PSN: 6, Payload: abc},
		"3010001b 00000001 00020500 00000003 00000004 00000006 61626300",
	},
	"PATH DATA PART": {
		&Data{Type: TypePathDataPart, Flags: Whole, TSN: 1, PPID: 4, Path: 5, PSN: 6, Part: 1, WholeSize: 1027, Payload: abc},
		"3103001f 00000001 00000500 00000000 00000004 00000006 00010403 61626300",
	},
	"INIT": {
		&Init{Tag: 1, Window: 2, OutStreams: 3, InStreams: 4, TSN: 5, Params: Params(nil).With(paramAddressTypes, []byte{0, 5})},
		"0100001a 00000001 00000002 00030004 00000005 000c0006 00050000",
	},
	"INIT ACK": {
		&Init{Ack: true, Tag: 1, Params: Params(nil).With(paramCookie, abc).With(paramForwardTSN, nil)},
		"02000020 00000001 00000000 00000000 00000000 00070007 61626300 c0000004",
	},
	"SACK": {
		&Sack{Cumulative: 12, Window: 4660, Blocks: []Block{{2, 3}, {5, 5}}, Duplicates: []TSN{9}},
		"0300001c 0000000c 00001234 00020001 00020003 00050005 00000009",
	},
	"HEARTBEAT":     {&Heartbeat{Flags: AnswerTwice, Info: abc}, "0401000b 00010007 61626300"},
	"HEARTBEAT ACK": {&Heartbeat{Ack: true, Info: abc}, "0500000b 00010007 61626300"},
	"ABORT":         {new(NewAbort(CauseUserAbort, abc)), "0600000b 000c0007 61626300"},
	"ABORT, T bit":  {&Report{Abort: true, Reflected: true, Causes: List[Cause]{}}, "06010004"},
	"ERROR":         {new(NewError(CauseStaleCookie, []byte{0, 0, 0, 7})), "0900000c 00030008 00000007"},
	"SHUTDOWN":      {&Shutdown{Cumulative: 7}, "07000008 00000007"},
	"FORWARD-TSN":   {&Forward{Cumulative: 1, Skips: []Skip{{Stream: 2, Message: 3}}}, "c000000c 00000001 00020003"},
	"I-FORWARD-TSN": {&Forward{true, 1, []Skip{{2, true, 0x10003}}}, "c2000010 00000001 00020001 00010003"},
	"RE-CONFIG, resets": {
		&Reconfig{[]Request{
			{Type: ResetOutgoing, ID: 1, Answers: 2, LastTSN: 3, Streams: []StreamID{4}},
			{Type: ResetIncoming, ID: 5, Streams: []StreamID{6}},
		}},
		"82000022 000d0012 00000001 00000002 00000003 00040000 000e000a 00000005 00060000",
	},
	"RE-CONFIG, response and addition": {
		&Reconfig{[]Request{
			{Type: ResetResponse, ID: 1, Result: InProgress, Rest: []byte{}},
			{Type: AddOutgoing, ID: 2, Rest: []byte{0, 3, 0, 0}},
		}},
		"8200001c 0010000c 00000001 00000006 0011000c 00000002 00030000",
	},
	"PATH SACK": {
		&PathSack{
			Sack: Sack{Cumulative: 1, Window: 2, Blocks: []Block{{0, 3}}}, Path: 4, Serial: 5, Highest: 6,
			Delay: 7 * time.Microsecond, StreamWindow: 8, Backlogs: []Backlog{{9, true, false, false, 10}},
		},
		"3204002c 00000001 00000002 00010000 00000003 00000005 00000006 00000007 00000008 00090001 0000000a",
	},
	"JOIN": {
		&Join{JoinAck | JoinBackup, 1, 2, token, MAC{0: 0xCC, 15: 0xDD}, 0, 0},
		"33030034 01000000 00000002" + tokenHex + "cc000000 00000000 00000000 000000dd",
	},
	"JOIN with terms": {
		&Join{Flags: JoinBackup | JoinOverflow, Path: 1, Epoch: 2, Token: token, Link: 3, Cap: EncodeRate(1024 << 5)},
		"330a0034 01032c00 00000002" + tokenHex + "00000000 00000000 00000000 00000000",
	},
	"CHALLENGE": {&Challenge{token}, "3400001c" + tokenHex},
	"HANDSHAKE": {&Handshake{1, 2, abc}, "3500000f 00000001 00000002 61626300"},
	"SEALED":    {&Sealed{1, 2, 0x030405060708, abc}, "3601000f 00020304 05060708 61626300"},
	"FEEDBACK": {
		&Feedback{WFICC, Stamped | Shaped, Verdict{3, 4, -5}, 6, 7 * time.Microsecond},
		"b0010018 02050004 00000003 fffffffb 00000006 00000007",
	},
	"ECN COUNTS": {&ECNCounts{1, 2, 3}, "3701000c 00000002 00000003"},
	"ECHO":       {&Echo{2, Verdict{3, 4, 5}, -6}, "b1010014 02000004 00000003 00000005 fffffffa"},
}

func TestKnownChunks(t *testing.T) {
	for name, known := range knownChunks {
		t.Run(name, func(t *testing.T) {
			want := unhex(known.hex)
			require.Equal(t, append([]byte("head"), want...), known.value.Append([]byte("head")))
			c := onlyChunk(t, want)
			got := newCodec(c.Type)
			for range 2 { // a decoder is reused
				require.NoError(t, got.Parse(c))
				require.Equal(t, known.value, got)
			}
		})
	}
}

func TestMalformedChunks(t *testing.T) {
	for name, text := range map[string]string{
		"short DATA":                   "0003000f 00000001 00000000 000000",
		"part beyond the whole":        "3103001f 00000001 00000000 00000000 00000000 00000000 00020403 616263",
		"part of the wrong size":       "3103001f 00000001 00000000 00000000 00000000 00000000 00000403 616263",
		"too many parts":               "3103001f 00000001 00000000 00000000 00000000 00000000 00104003 616263",
		"parameter beyond the INIT":    "01000018 00000001 00000002 00030004 00000005 00050008",
		"SACK without its block":       "03000010 00000001 00000002 00010000",
		"SACK with a reversed block":   "03000014 00000001 00000002 00010000 00030002",
		"SACK with more than it says":  "03000014 00000001 00000002 00000000 00020003",
		"PATH SACK without its fields": "32000010 00000001 00000002 00000000",
		"HEARTBEAT without info":       "04000008 00020004",
		"cause of length zero":         "06000008 000c0000",
		"half a skip":                  "c200000c 00000001 00020003",
		"empty RE-CONFIG":              "82000004",
		"three requests":               "8200001c 000f0008 00000001 000f0008 00000002 000f0008 00000003",
		"short reset":                  "82000010 000d000c 00000001 00000002",
		"response without a result":    "8200000c 00100008 00000001",
	} {
		c := onlyChunk(t, unhex(text))
		require.ErrorIs(t, newCodec(c.Type).Parse(c), ErrMalformed, name)
	}
}

func TestReservedBytesOfIDataStayZero(t *testing.T) {
	d := Data{Type: TypeIData, Path: 7, PSN: 8}
	require.Equal(t, unhex("40000014 00000000 00000000 00000000 00000000"), d.Append(nil))
}

func TestDelayIsClamped(t *testing.T) {
	for delay, want := range map[time.Duration]time.Duration{-time.Second: 0, 2 * time.Hour: (1<<32 - 1) * time.Microsecond} {
		s := PathSack{Delay: delay}
		require.NoError(t, s.Parse(onlyChunk(t, s.Append(nil))))
		require.Equal(t, want, s.Delay)
	}
}

func TestReportText(t *testing.T) {
	for want, r := range map[string]Report{
		"no cause given":                       {},
		"stale cookie":                         NewError(CauseStaleCookie, abc),
		"cause 99":                             NewError(99, nil),
		"aborted by the application: ?[2Jbye?": NewAbort(CauseUserAbort, []byte("\x1b[2Jbye\xff")),
		"TLS: " + strings.Repeat("x", 200):     NewAbort(CauseProtection, []byte(strings.Repeat("x", 999))),
	} {
		require.Equal(t, want, r.String())
		require.Equal(t, want == "stale cookie", r.Has(CauseStaleCookie))
	}
}

func TestChunksOfATransferDoNotAllocate(t *testing.T) {
	packet := make([]byte, 0, 100)
	for _, known := range knownChunks {
		if _, rare := known.value.(*Reconfig); !rare {
			decoded := newCodec(ChunkType(unhex(known.hex)[0]))
			require.Zero(t, testing.AllocsPerRun(10, func() {
				c, _ := Chunks(known.value.Append(packet)).Next()
				_ = decoded.Parse(c)
			}), "%T", decoded)
		}
	}
}

func TestKnownSignal(t *testing.T) {
	want, encoded := Signal{Kind: SignalCancel, Code: 1, Ordered: 2, Unordered: 3}, unhex("02000000 00000001 00000002 00000003")
	require.Equal(t, encoded, want.Append(nil))
	var got Signal
	require.NoError(t, got.Parse(encoded))
	require.Equal(t, want, got)
	require.ErrorIs(t, got.Parse(encoded[:SignalSize-1]), ErrMalformed)
	require.ErrorIs(t, got.Parse(make([]byte, SignalSize)), ErrMalformed)
}
