package endings

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// patience bounds what should take a moment, with room for a loaded machine.
const patience = 30 * time.Second

// run is the setting in which a script is played.
type run struct {
	carrier carrier
	aDials  bool
}

func (r run) play(t *testing.T, script []step) {
	downTimeout := patience
	if slices.ContainsFunc(script, func(s step) bool { return s.in(r).outcome == timedOut }) {
		downTimeout = 200 * time.Millisecond
	}
	endA, endB := r.carrier.connect(t, downTimeout)
	if !r.aDials {
		endA, endB = endB, endA
	}
	endA.peer, endB.peer = endB, endA
	require.NoError(t, errors.Join(renews(endA), renews(endB)))
	for i, s := range script {
		actor := endB
		if s.byA {
			actor = endA
		}
		want, err := s.in(r), s.do(actor)
		if errors.Is(err, syscall.ENOPROTOOPT) { // as under qemu
			t.Skip("TCP lacks an option that the script needs")
		}
		require.True(t, want.outcome.fits(err), "step %d: got %v, want %s (%s)", i+1, err, want.outcome, want.reason.text)
	}
	endA.requireIntact(t)
	endB.requireIntact(t)
}

type step struct {
	byA         bool
	do          action
	tcp         outcome
	differences []expectation
}

type expectation struct {
	outcome outcome
	reason  reason
}

type reason struct {
	text    string
	applies func(run) bool
}

func a(do action, want outcome) step { return step{byA: true, do: do, tcp: want} }
func b(do action, want outcome) step { return step{do: do, tcp: want} }

// but gives the view another outcome than TCP.
func (s step) but(view outcome, why reason) step {
	s.differences = append(s.differences, expectation{view, why})
	return s
}

func (s step) in(r run) expectation {
	for _, difference := range s.differences {
		if r.carrier != kernelTCP && difference.reason.applies(r) {
			return difference
		}
	}
	return expectation{s.tcp, reason{text: "as over TCP"}}
}

type outcome string

const (
	ok                outcome = "success"
	eof               outcome = "io.EOF"
	closed            outcome = "net.ErrClosed"
	pastDeadline      outcome = "os.ErrDeadlineExceeded"
	timedOut          outcome = "ETIMEDOUT"
	stillTimedOut     outcome = "ETIMEDOUT, without Timeout()"
	reset             outcome = "ECONNRESET"
	brokenPipe        outcome = "EPIPE"
	resetOrBrokenPipe outcome = "ECONNRESET or EPIPE"
)

func (o outcome) fits(err error) bool {
	if os.IsTimeout(err) != (o == pastDeadline || o == timedOut) {
		return false
	}
	if o == resetOrBrokenPipe {
		return reset.fits(err) || brokenPipe.fits(err)
	}
	return errors.Is(err, map[outcome]error{
		ok: nil, eof: io.EOF, closed: net.ErrClosed, pastDeadline: os.ErrDeadlineExceeded,
		timedOut: syscall.ETIMEDOUT, stillTimedOut: syscall.ETIMEDOUT, reset: syscall.ECONNRESET, brokenPipe: syscall.EPIPE,
	}[o])
}
