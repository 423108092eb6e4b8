package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	abortRepeats = 2
	// maxAbortWait keeps the repeats brief, since the caller waits for them.
	maxAbortWait = 50 * time.Millisecond
)

// aborter sends an ABORT. No peer answers one, so it is repeated blindly, a round
// trip apart. The first copy often meets a queue that the association has filled.
type aborter struct {
	outbox *outbox

	abort   wire.Report
	paths   []*path
	repeats retry
}

func (b *aborter) send(abort wire.Report, on []*path) {
	b.abort, b.paths = abort, on
	b.outbox.makeRoom()
	b.sendCopies()
}

func (b *aborter) sendCopies() {
	for _, p := range b.paths {
		b.outbox.send(p, b.abort)
	}
}

// onPoll times the next repeat from when the last copies leave.
func (b *aborter) onPoll(now time.Duration) {
	if b.repeats.armed || b.repeats.tries == abortRepeats || len(b.paths) == 0 {
		return
	}
	wait := min(b.paths[0].ledger.RTT.Bound(), maxAbortWait)
	b.repeats.sent(now, wait, wait)
}

func (b *aborter) due() time.Duration { return b.repeats.at() }

func (b *aborter) timeout(now time.Duration) {
	if b.repeats.rings(now) {
		b.sendCopies()
	}
}
