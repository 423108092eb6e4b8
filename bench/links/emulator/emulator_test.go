package emulator

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

const (
	ms = time.Millisecond
	// perMillisecond sends a packet of 1,000 bytes in a millisecond.
	perMillisecond = 8 * units.Mbit
	ect0           = 2
)

func onesSum(parts ...[]byte) uint16 {
	var sum uint32
	for b := range slices.Chunk(slices.Concat(parts...), 2) {
		sum += uint32(binary.BigEndian.Uint16(b))
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return uint16(sum)
}

func tcpSum(p packet) uint16 { return onesSum(p.source(), p.destination(), p.payload()) }

// segment returns a TCP packet of 1,000 bytes.
func segment(from, to [4]byte, fromPort, toPort port, ecn byte) packet {
	p := make(packet, 1000)
	p[0], p[1], p[9] = 0x45, ecn, protoTCP
	copy(p[12:], slices.Concat(from[:], to[:], fromPort[:], toPort[:]))
	binary.BigEndian.PutUint16(p.checksum(), ^onesSum(p[:minHeader]))
	binary.BigEndian.PutUint16(p.payload()[16:], ^tcpSum(p))
	return p
}

func intact(p packet) bool { return onesSum(p[:minHeader]) == 0xffff && tcpSum(p) == 0xffff }

func anySegment(ecn byte) packet { return segment(address(1, 1), address(0, 1), port{1}, port{2}, ecn) }

func seeded(l Link) *direction { return newDirection(l, rand.New(rand.NewPCG(1, 0))) }

// burst sends packets at one time, and returns when those that pass are due.
func burst(d *direction, now time.Duration, count int) (due []time.Duration) {
	for range count {
		d.send(now, anySegment(0))
	}
	for len(d.inFlight) > 0 {
		due = append(due, (<-d.inFlight).due)
	}
	return due
}

func wantTimes(t *testing.T, got []time.Duration, want ...time.Duration) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("packets are due at %v, want %v", got, want)
	}
}

func TestQueueSpacesPacketsAndDropsItsTail(t *testing.T) {
	d := seeded(Link{Rate: perMillisecond, Delay: 10 * ms, Queue: 2 * ms})
	wantTimes(t, burst(d, 0, 5), 11*ms, 12*ms, 13*ms)
	if want := (QueueStats{Admitted: 3, Dropped: 2, Waited: 3 * ms}); d.queue.QueueStats != want {
		t.Errorf("got %+v, want %+v", d.queue.QueueStats, want)
	}
	wantTimes(t, burst(d, 50*ms, 1), 61*ms)
}

func TestFrozenQueueFillsAndDeliversLate(t *testing.T) {
	d := seeded(Link{Rate: perMillisecond, Queue: ms})
	d.queue.freeze(0, time.Second)
	wantTimes(t, burst(d, 500*ms, 5), 1001*ms, 1002*ms)
}

func TestPolicerPassesItsBucketAtOnce(t *testing.T) {
	d := seeded(Link{Rate: perMillisecond, Delay: 5 * ms, Bucket: 2500})
	wantTimes(t, burst(d, 0, 9), 5*ms, 5*ms, 5*ms)
	wantTimes(t, burst(d, ms, 9), 6*ms)
	if d.queue.Waited != 0 {
		t.Errorf("packets waited for %v", d.queue.Waited)
	}
}

func TestLossJitterAndMTU(t *testing.T) {
	due := burst(seeded(Link{Rate: perMillisecond, Queue: time.Hour, Jitter: 30 * ms, Loss: 0.2}), 0, 2000)
	if len(due) < 1500 || len(due) > 1700 || !slices.IsSorted(due) || slices.Max(due) < 2005*ms {
		t.Errorf("%d packets pass, the last at %v; in order: %v", len(due), slices.Max(due), slices.IsSorted(due))
	}
	wantTimes(t, burst(seeded(Link{Rate: perMillisecond, MTU: 999}), 0, 1))
}

func TestTraceDeliversInItsSlotsAndRepeats(t *testing.T) {
	trace, err := ReadTrace(strings.NewReader("2\r\n2\r\n\r\n10\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	d := seeded(Link{Trace: trace, Rate: perMillisecond, Queue: 5 * ms})
	wantTimes(t, burst(d, 0, 9), 2*ms, 2*ms, 2*ms, 10*ms, 12*ms, 12*ms)
	wantTimes(t, burst(d, 103*ms, 2), 110*ms, 112*ms) // Slots that have passed are lost.
}

func TestBadTracesAreRefused(t *testing.T) {
	for text, want := range map[string]string{"": "no time", "0\n0": "no time", "1\n2.5": "line 2", "-1": "line 1", "5\n4": "before"} {
		if _, err := ReadTrace(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestCoDelSignalsEverMoreOften(t *testing.T) {
	var c codel
	var signals []time.Duration
	for now := ms; now < 350*ms; now += ms {
		if c.signals(now, codelTarget) {
			signals = append(signals, now)
		}
	}
	wantTimes(t, signals, 102*ms, 203*ms, 274*ms, 332*ms)
	if c.signals(time.Second, codelTarget-1) || c.signals(time.Second+ms, time.Second) {
		t.Error("a short queue must give a new interval of grace")
	}
}

func TestCoDelMarksWhatItMayAndDropsTheRest(t *testing.T) {
	d := seeded(Link{Rate: perMillisecond, Queue: time.Second, CoDel: true})
	burst(d, ms, 500)
	capable := anySegment(ect0)
	d.send(110*ms, capable)
	if capable[1] != 3 || !intact(capable) || d.queue.Dropped != 0 {
		t.Errorf("header %x, with %d drops", capable[:minHeader], d.queue.Dropped)
	}
	d.send(220*ms, anySegment(0))
	if d.queue.Dropped != 1 {
		t.Errorf("%d drops, want 1", d.queue.Dropped)
	}
}

func TestNATLetsInOnlyAnswers(t *testing.T) {
	inside, outside, server := address(1, 1), address(101, 1), address(0, 1)
	n, request := newNAT(inside, outside), anySegment(0)
	if !n.leave(request) || [4]byte(request.source()) != outside || !intact(request) {
		t.Fatalf("the request became %x", request[:40])
	}
	from := func(p port) packet { return segment(server, outside, p, port(request.payload()), 0) }
	answer := from(port{2})
	if !n.enter(answer) || [4]byte(answer.destination()) != inside || port(answer.payload()[2:]) != (port{1}) || !intact(answer) {
		t.Errorf("the answer became %x", answer[:40])
	}
	if n.enter(from(port{3})) {
		t.Error("a stranger got in")
	}
	n.forget()
	if n.enter(from(port{2})) {
		t.Error("a forgotten mapping still works")
	}
}

func TestSharedLinksHaveOneQueueAndRefuseOthersAddresses(t *testing.T) {
	n := &Network{Config: Config{Topology: Topology{Shared: true}}, epoch: time.Now()}
	for number := range byte(2) {
		n.addLink(number+1, Link{Rate: perMillisecond, Queue: time.Second})
	}
	n.links[0].fromClient(anySegment(0))
	n.links[1].fromClient(anySegment(0))
	n.links[1].fromClient(segment(address(2, 1), address(0, 1), port{1}, port{2}, 0))
	if s := n.Stats(); s.Sent != 3000 || len(s.Queues) != 1 || s.Queues[0].Admitted != 2 {
		t.Errorf("got %+v", s)
	}
}
