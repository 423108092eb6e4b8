package stream

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestOperations(t *testing.T) { script.Run(t, 3000, playOperations) }
func FuzzOperations(f *testing.F) { script.Fuzz(f, playOperations) }

const (
	modelStreams = 6
	modelMessage = 80 << 10
)

// noise is what the tests send. Any two stretches of it differ.
var noise = func() []byte {
	b := make([]byte, 10<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}()

// item is a message, or a run of bytes from Write, which has no PPID.
type item struct {
	Options
	unread []byte
	passed bool // a later ordered item has been read
}

func (it *item) owed() bool { return len(it.unread) > 0 && it.Expires == 0 && it.MaxSends == 0 }

// flow is what was written to one use of a stream id, in one direction.
type flow struct {
	items   []*item
	reading *item // a message that Read has begun
	closed  bool
}

// take checks what a reader got against what was written.
func (f *flow) take(t testing.TB, info Info, data []byte, toItsEnd bool) {
	i := slices.IndexFunc(f.items, func(it *item) bool { return it.PPID == info.PPID && len(it.unread) > 0 })
	if i < 0 {
		t.Fatalf("message %d came twice, or to the wrong stream", info.PPID)
	}
	it := f.items[i]
	rest, matches := bytes.CutPrefix(it.unread, data)
	switch {
	case !matches || it.Unordered != info.Unordered:
		t.Fatalf("message %d is corrupt", it.PPID)
	case toItsEnd && it.PPID != 0 && len(rest) > 0:
		t.Fatalf("message %d is cut short", it.PPID)
	case it.passed:
		t.Fatalf("message %d came after a later one", it.PPID)
	case f.reading != nil && f.reading != it && f.reading.owed():
		t.Fatalf("message %d broke into message %d", it.PPID, f.reading.PPID)
	}
	for _, earlier := range f.items[:i] {
		if !it.Unordered && !earlier.Unordered {
			earlier.passed = true
			if earlier.owed() {
				t.Fatalf("message %d overtook message %d", it.PPID, earlier.PPID)
			}
		}
	}
	it.unread, f.reading = rest, nil
	if it.PPID != 0 {
		f.reading = it
	}
}

func (f *flow) owes() bool { return slices.ContainsFunc(f.items, (*item).owed) }

// user is an application's hold on a stream. Once blocked, it waits for the
// callback.
type user struct {
	*Stream
	sends, receives           *flow
	readBlocked, writeBlocked bool
	readsOver                 bool
}

type side struct {
	*link   // its outgoing direction
	index   int
	users   []*user
	streams []*Stream
	uses    [modelStreams]int
}

type flowKey struct {
	sender int
	id     wire.StreamID
	use    int
}

type model struct {
	t *testing.T
	*script.Script
	sides  [2]*side
	flows  map[flowKey]*flow
	writes int
}

var scratch = make([]byte, modelMessage)

func playOperations(t *testing.T, s *script.Script) {
	interleaved, windowed := s.OneIn(2), s.OneIn(2)
	out, back := connect(t, Config{
		Interleaved: interleaved, Windowed: windowed, Grants: interleaved && windowed && !s.OneIn(4), Count: modelStreams,
		SendBuffer: script.Pick(s, 1<<20, 64<<10, 4<<10), ReceiveBuffer: script.Pick(s, 1<<20, 32<<10, 4<<10),
		MaxSend: modelMessage, MaxReceive: modelMessage,
	})
	m := &model{t: t, Script: s, sides: [2]*side{{link: out}, {link: back, index: 1}}, flows: map[flowKey]*flow{}}
	for _, sd := range m.sides {
		m.adopt(sd, sd.from.Zero())
	}
	for !s.Done() {
		// Most of the traffic goes one way, so that it runs deep.
		sender, receiver := m.sides[0], m.sides[1]
		if s.OneIn(5) {
			sender, receiver = receiver, sender
		}
		m.step(sender, receiver)
		m.audit()
	}
	m.finish()
}

func (m *model) step(sender, receiver *side) {
	switch op := m.Below(32); {
	case op < 2:
		m.write(m.pickUser(sender))
	case op < 7:
		m.writeMessage(m.pickUser(sender), sender.now)
	case op < 11:
		m.read(m.pickUser(receiver), m.size(), m.OneIn(2))
	case op < 12:
		m.open(sender)
	case op < 13:
		m.accept(receiver)
	case op < 14:
		m.adjust(sender)
	default:
		m.transmit(sender.link, op-14)
	}
}

func (m *model) transmit(l *link, op int) {
	switch {
	case op < 4:
		for range 1 + m.Below(8) {
			l.cut(script.Pick(m.Script, packetRoom, packetRoom, 300, 40, 8, 0))
		}
	case op < 9 && len(l.flight) > 0:
		from := m.Below(len(l.flight))
		for i := range min(1+m.Below(4), len(l.flight)-from) {
			l.deliver(from + i)
		}
	case op < 11 && len(l.flight) > 0:
		l.now += time.Millisecond
		l.from.Expire(l.now)
		l.flight[m.Below(len(l.flight))].GiveUp(l.now, 1)
		l.sendForward()
	case op < 13 && len(l.forwards) > 0:
		l.deliverForward(m.Below(len(l.forwards)))
	case op < 15:
		l.acknowledge()
	case op < 17:
		l.stepReset()
	default:
		l.roundTrip()
	}
}

func (m *model) adjust(sd *side) {
	u := m.pickUser(sd)
	switch m.Below(8) {
	case 0, 1, 2:
		u.closeWrite()
	case 3:
		u.CloseRead()
		u.readsOver = true
	case 4:
		u.SetPriority(m.Below(3))
	case 5:
		sd.from.Squeeze(m.Below(3) * 8 << 10)
	case 6:
		sd.from.Tune(sd.now, time.Millisecond)
	default:
		sd.from.Trim()
	}
}

// pickUser prefers the newest, since the oldest are closed.
func (m *model) pickUser(sd *side) *user {
	return sd.users[len(sd.users)-1-m.Below(min(len(sd.users), 4))]
}

func (m *model) size() int {
	return 1 + m.Below(script.Pick(m.Script, 16, 16, 256, 256, 3000, 3000, 3000, modelMessage))
}

func (m *model) flow(key flowKey) *flow {
	if m.flows[key] == nil {
		m.flows[key] = &flow{}
	}
	return m.flows[key]
}

func (m *model) adopt(sd *side, st *Stream) {
	use := sd.uses[st.ID]
	sd.uses[st.ID]++
	u := &user{Stream: st, sends: m.flow(flowKey{sd.index, st.ID, use}), receives: m.flow(flowKey{1 - sd.index, st.ID, use})}
	st.OnReadable, st.OnWritable = func() { u.readBlocked = false }, func() { u.writeBlocked = false }
	sd.users, sd.streams = append(sd.users, u), append(sd.streams, st)
}

func (m *model) open(sd *side) {
	if sd.from.live+sd.to.live >= 2*modelStreams {
		return // the peer would be right to refuse
	}
	open := sd.from.Open
	if m.OneIn(2) {
		open = func() (*Stream, error) { return sd.from.OpenID(wire.StreamID(m.Below(3))) }
	}
	if st, err := open(); err == nil {
		m.adopt(sd, st)
	}
}

func (m *model) accept(sd *side) bool {
	st := sd.from.Accept()
	if st != nil {
		m.adopt(sd, st)
	}
	return st != nil
}

func (m *model) payload() []byte {
	m.writes++
	return noise[m.writes:][:m.size()]
}

func (m *model) write(u *user) {
	p := m.payload()
	n, err := u.Write(p)
	m.noteWrite(u, err)
	if n == 0 {
		return
	}
	f := u.sends
	if len(f.items) == 0 || f.items[len(f.items)-1].PPID != 0 {
		f.items = append(f.items, &item{})
	}
	last := f.items[len(f.items)-1]
	last.unread = append(last.unread, p[:n]...)
}

func (m *model) writeMessage(u *user, now time.Duration) {
	p := m.payload()
	opts := Options{PPID: wire.PPID(m.writes), Unordered: m.OneIn(3)}
	switch m.Below(4) {
	case 1, 2:
		opts.MaxSends = 1
	case 3:
		opts.Expires = now + time.Duration(1+m.Below(4))*time.Millisecond
	}
	err := u.WriteMessage(p, opts)
	m.noteWrite(u, err)
	if err == nil {
		u.sends.items = append(u.sends.items, &item{Options: opts, unread: p})
	}
}

func (m *model) noteWrite(u *user, err error) {
	switch {
	case u.sends.closed:
		require.ErrorIs(m.t, err, ErrWriteClosed)
	case errors.Is(err, ErrWouldBlock):
		u.writeBlocked = true
	case errors.Is(err, ErrPeerStopped):
		stopped := func(peer *user) bool { return peer.receives == u.sends && peer.readsOver }
		require.True(m.t, slices.ContainsFunc(slices.Concat(m.sides[0].users, m.sides[1].users), stopped))
	default:
		require.NoError(m.t, err)
	}
}

func (u *user) closeWrite() {
	u.CloseWrite()
	u.sends.closed = true
}

// read reports whether it made a call.
func (m *model) read(u *user, size int, asBytes bool) bool {
	if u.readBlocked || u.readsOver {
		return false
	}
	p := scratch[:size]
	if asBytes {
		p = nil // only to learn which message is next
	}
	info, err := u.ReadMessage(p)
	switch {
	case err == nil:
		u.receives.take(m.t, info, p[:info.Size], true)
	case errors.Is(err, ErrWouldBlock):
		u.readBlocked = true
	case errors.Is(err, io.EOF):
		require.True(m.t, u.receives.closed && !u.receives.owes(), "early EOF on stream %d", u.ID)
		u.readsOver = true
	case !errors.Is(err, io.ErrShortBuffer) || info.Size <= len(p):
		m.t.Fatalf("reading %d bytes into %d: %v", info.Size, len(p), err)
	case asBytes:
		n, err := u.Read(scratch[:min(size, info.Size)])
		require.NoError(m.t, err)
		u.receives.take(m.t, info, scratch[:n], false)
	}
	return true
}

func (m *model) audit() {
	for _, sd := range m.sides {
		sd.from.Notify()
		audit(m.t, sd.from, sd.streams)
	}
}

// drain runs a faultless network and eager readers until nothing moves.
func (m *model) drain(closing bool) {
	for moved := true; moved; m.audit() {
		moved = false
		for _, sd := range m.sides {
			for m.accept(sd) {
			}
			for _, u := range sd.users {
				if closing {
					u.closeWrite()
				}
				for m.read(u, modelMessage, false) {
					moved = true
				}
			}
			moved = sd.roundTrip() || moved
		}
	}
}

func (m *model) finish() {
	m.drain(false)
	for _, sd := range m.sides {
		for _, u := range sd.users {
			require.True(m.t, u.out.queuedBehind || u.out.queued()+u.out.outstanding == 0, "stream %d is stuck", u.ID)
			require.False(m.t, u.writeBlocked && sd.from.buffered == 0, "the writer of stream %d was not woken", u.ID)
		}
	}
	m.drain(true)
	for _, sd := range m.sides {
		for _, u := range sd.users {
			require.True(m.t, u.readsOver, "no EOF on stream %d", u.ID)
		}
		requireEmpty(m.t, sd.from)
		require.Empty(m.t, sd.from.byID)
	}
}
