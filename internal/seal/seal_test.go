package seal

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

var data = []byte("data")

// pair returns the two ends of an association whose keys each protect the
// given number of packets of data.
func pair(packetsPerKey int) (dialer, listener *Session) {
	var secret [SecretSize]byte
	for i := range secret {
		secret[i] = byte(i)
	}
	life := int64(packetsPerKey) * int64(len(data)+packetCharge)
	return NewSession(secret, true, life), NewSession(secret, false, life)
}

func seal(s *Session, path wire.PathID, plain []byte) []byte {
	header := wire.Header{Source: 1, Destination: 2, Tag: 3}.Append(nil)
	return s.Seal(slices.Clip(slices.Concat(header, make([]byte, wire.SealedHeaderSize), plain)), wire.HeaderSize, path)
}

// open works on a copy, so that a packet can be offered again.
func open(s *Session, packet []byte) ([]byte, error) {
	packet = bytes.Clone(packet)
	chunks, err := wire.ParseChunks(packet[min(wire.HeaderSize, len(packet)):])
	if err != nil {
		return nil, err
	}
	var sealed wire.Sealed
	if c, _ := chunks.Next(); c.Type != wire.TypeSealed || sealed.Parse(c) != nil {
		return nil, wire.ErrMalformed
	}
	return s.Open(packet, &sealed)
}

func requireOpens(t *testing.T, s *Session, packet []byte) {
	t.Helper()
	plain, err := open(s, packet)
	require.NoError(t, err)
	require.Equal(t, data, plain)
}

func requireRefused(t *testing.T, s *Session, packet []byte, want error) {
	t.Helper()
	_, err := open(s, packet)
	require.ErrorIs(t, err, want)
}

// The answer was computed with other implementations of HKDF and AES-GCM.
func TestKnownPacket(t *testing.T) {
	dialer, _ := pair(1)
	seal(dialer, 2, data)
	require.Equal(t, "3602002000010000000000010d53ac0239d1bb130c09ac123926942edc4e4919", hex.EncodeToString(seal(dialer, 2, data)[wire.HeaderSize:]))
}

func TestEachDirectionHasItsOwnKey(t *testing.T) {
	dialer, listener := pair(100)
	out, back := seal(dialer, 0, data), seal(listener, 0, data)
	require.Len(t, out, wire.HeaderSize+len(data)+Overhead)
	require.False(t, bytes.Contains(out, data))
	requireRefused(t, dialer, out, ErrForged)
	requireOpens(t, listener, out)
	requireOpens(t, dialer, back)
}

func TestAnyFlippedBitIsRefusedAndHarmsNothing(t *testing.T) {
	dialer, listener := pair(100)
	packet := seal(dialer, 0, data)
	for bit := range 8 * len(packet) {
		if isChecksum := bit/8 >= portsAndTagSize && bit/8 < wire.HeaderSize; !isChecksum {
			damaged := bytes.Clone(packet)
			damaged[bit/8] ^= 1 << (bit % 8)
			_, err := open(listener, damaged)
			require.Error(t, err, "bit %d", bit)
		}
	}
	require.Empty(t, listener.spaces)
	requireOpens(t, listener, packet)
	requireRefused(t, listener, packet, ErrReplay)
}

func TestNoNonceIsUsedTwice(t *testing.T) {
	dialer, _ := pair(1 << 20)
	nonces := map[[nonceSize]byte]bool{}
	for i := range 256 * 300 {
		seal(dialer, wire.PathID(i), data)
		nonces[dialer.nonce] = true
	}
	require.Len(t, nonces, 256*300)
}

func TestFastPathDoesNotPushASlowOneOutOfTheWindow(t *testing.T) {
	dialer, listener := pair(1 << 20)
	slow, stale := seal(dialer, 0, data), seal(dialer, 1, data)
	for range 64 * windowWords {
		requireOpens(t, listener, seal(dialer, 1, data))
	}
	requireOpens(t, listener, slow)
	requireRefused(t, listener, stale, ErrReplay)
}

func TestReplayWindowAgainstAMap(t *testing.T) {
	script.Run(t, 60, func(t *testing.T, s *script.Script) {
		const size = 64 * windowWords
		var w replayWindow
		highest, seen := 0, map[int]bool{}
		for !s.Done() {
			n := max(highest+script.Pick(s, -1, -1, 1)*s.Below(script.Pick(s, 4, 100, 100, 2*size)), 0)
			// The window's edge moves a word at a time.
			if has := w.has(wire.PacketNumber(n)); has {
				require.True(t, seen[n] || highest-n > size-64, "%d was refused", n)
			} else {
				require.False(t, seen[n], "%d was taken twice", n)
				w.add(wire.PacketNumber(n))
				highest, seen[n] = max(highest, n), true
			}
		}
	})
}

// Packets are reordered by up to as many as one key protects.
func TestKeyUpdatesUnderLossAndReordering(t *testing.T) {
	script.Run(t, 30, func(t *testing.T, s *script.Script) {
		const life = 16
		dialer, listener := pair(life)
		sent := 0
		for !s.Done() {
			var flight [][]byte
			for range 1 + s.Below(life) {
				packet := seal(dialer, wire.PathID(s.Below(3)), data)
				if len(flight) == 0 || !s.OneIn(3) {
					flight = slices.Insert(flight, s.Below(len(flight)+1), packet)
				}
				sent++
			}
			for _, packet := range flight {
				requireOpens(t, listener, packet)
				requireRefused(t, listener, packet, ErrReplay)
			}
		}
		require.EqualValues(t, (sent-1)/life, dialer.Epoch())
	})
}

func TestKeysThatAreMissedOrRetired(t *testing.T) {
	dialer, listener := pair(1)
	var byEpoch [][]byte
	for range maxEpochsAhead + 2 {
		byEpoch = append(byEpoch, seal(dialer, 0, data))
	}
	requireRefused(t, listener, byEpoch[maxEpochsAhead+1], ErrForged)
	requireOpens(t, listener, byEpoch[maxEpochsAhead])
	requireOpens(t, listener, byEpoch[maxEpochsAhead-1])
	requireRefused(t, listener, byEpoch[0], ErrForged)
}

func TestEpochWraps(t *testing.T) {
	dialer, listener := pair(1)
	dialer.send.epoch, listener.receive[0].epoch = 1<<16-1, 1<<16-1
	before, after := seal(dialer, 0, data), seal(dialer, 0, data)
	require.Zero(t, dialer.Epoch())
	requireOpens(t, listener, after)
	requireOpens(t, listener, before)
}

func TestProtectionDoesNotAllocate(t *testing.T) {
	dialer, listener := pair(1 << 20)
	buffer := make([]byte, 1200)
	var sealed wire.Sealed
	require.Zero(t, testing.AllocsPerRun(100, func() {
		packet := dialer.Seal(buffer[:1000], wire.HeaderSize, 0)
		c, _ := wire.Chunks(packet[wire.HeaderSize:]).Next()
		_ = sealed.Parse(c)
		if _, err := listener.Open(packet, &sealed); err != nil {
			t.Fatal(err)
		}
	}))
}

// Nothing opens but what the peer sealed, and nothing else changes the session.
func FuzzOpen(f *testing.F) {
	dialer, _ := pair(1)
	genuine := [][]byte{seal(dialer, 0, data), seal(dialer, 0, data), seal(dialer, 1, data)}
	for _, packet := range genuine {
		f.Add(packet)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		_, listener := pair(1)
		_, err := open(listener, input)
		isInput := func(packet []byte) bool {
			return bytes.HasPrefix(input, packet[:portsAndTagSize]) && bytes.HasPrefix(input[wire.HeaderSize:], packet[wire.HeaderSize:])
		}
		if err == nil {
			require.True(t, slices.ContainsFunc(genuine, isInput))
			requireRefused(t, listener, input, ErrReplay)
			return
		}
		for _, packet := range genuine {
			requireOpens(t, listener, packet)
		}
	})
}
