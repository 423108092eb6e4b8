package transfer

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

// Status is how an entry has fared.
type Status uint8

const (
	// Stored means verified, synced and under its final name.
	Stored Status = iota
	// Present means that the receiver had the same already.
	Present
	// Failed means not stored, for the outcome's Reason.
	Failed
	// Skipped means not stored, because its folder has failed.
	Skipped
)

func (s Status) String() string { return [...]string{"stored", "present", "failed", "skipped"}[s] }

// Outcome is the end of one entry. Its texts may come from the peer.
type Outcome struct {
	Path   string
	Status Status
	Size   int64
	SHA256 []byte // of a file that is Stored or Present
	Reason string
}

func (o Outcome) body() frame.Body {
	return frame.Body{}.Int(int64(o.Status)).Int(o.Size).Text(string(o.SHA256)).Text(o.Reason)
}

func parseOutcome(f *frame.Frame) (Outcome, error) {
	o := Outcome{Status: Status(f.Between(0, int64(Skipped))), Size: f.Count(), SHA256: []byte(f.Text()), Reason: f.Text()}
	return o, f.Err()
}

// Totals say how far a transfer is. Links count as files.
type Totals struct {
	// Files and Bytes are what the sender set out to send.
	Files, Bytes            int64
	Stored, Present, Failed int64
	// Done is the bytes that have been dealt with, and Moved those of them that
	// had to cross the network.
	Done, Moved int64
	// Current is the path of the latest file.
	Current string
}

// Report follows one transfer, over all the connections that it takes. It is safe for concurrent use.
type Report struct {
	// OnOutcome, if set, is told of each file, and of each folder that fails.
	OnOutcome func(Outcome)

	mu     sync.Mutex
	totals Totals
	before int64 // the bytes of the files before the current one
	// The entries up to cursor have their outcomes, and add up to settledBytes.
	cursor       cursor
	settledBytes int64
	// lastStored is the path of the latest file that the receiver has.
	lastStored string
}

func (t Totals) settled() int64 { return t.Stored + t.Present + t.Failed }

// Beyond reports whether a transfer has got further than it was.
func (t Totals) Beyond(earlier Totals) bool {
	return t.Moved > earlier.Moved || t.settled() > earlier.settled()
}

// resumption returns where the next connection goes on.
func (r *Report) resumption() (after cursor) {
	r.update(func(*Totals) { after = r.cursor })
	return after
}

// Totals returns the figures so far.
func (r *Report) Totals() Totals {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.totals
}

func (r *Report) update(f func(*Totals)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(&r.totals)
}

// plan takes in what is left of the transfer, and returns it with what has gone before.
// Files that an earlier connection was to bring, and this one is not, have failed.
func (r *Report) plan(p plan) plan {
	var gone int64
	r.update(func(t *Totals) {
		gone = max(t.Files-t.settled()-p.files, 0)
		t.Failed = max(t.Failed+gone, p.failedBefore)
		r.before = r.settledBytes
		t.Files, t.Bytes, t.Done = t.settled()+p.files, r.before+p.bytes, r.before
		p.failedBefore, p.witness = t.Failed, r.lastStored
	})
	if gone > 0 && r.OnOutcome != nil {
		r.OnOutcome(Outcome{Path: ".", Status: Failed, Reason: fmt.Sprintf("%d of the files have gone from the source since the transfer began", gone)})
	}
	return p
}

// startAgain forgets all outcomes.
func (r *Report) startAgain() {
	r.update(func(t *Totals) {
		*t = Totals{Moved: t.Moved}
		r.cursor, r.settledBytes, r.lastStored = cursor{}, 0, ""
	})
}

// during counts a file as the current one while f runs, and as done afterwards.
func (r *Report) during(e *entry, f func() error) error {
	size := e.size
	r.update(func(t *Totals) { t.Current = e.path })
	if err := f(); err != nil {
		return err
	}
	r.update(func(t *Totals) {
		r.before += size
		t.Done = r.before
	})
	return nil
}

func (r *Report) seek(offset int64) { r.update(func(t *Totals) { t.Done = r.before + offset }) }

func (r *Report) move(bytes int) {
	r.update(func(t *Totals) { t.Done, t.Moved = t.Done+int64(bytes), t.Moved+int64(bytes) })
}

func (r *Report) settle(e *entry, o Outcome) {
	counts := false
	r.update(func(t *Totals) {
		if e.kind == kindEnter && r.cursor.isIn(e.path) { // entered again, to resume
			return
		}
		if !e.clipped {
			r.cursor = cursor{e.path, e.kind == kindEnter}
		}
		if e.kind == kindFile && (o.Status == Stored || o.Status == Present) {
			r.lastStored = e.path
		}
		counts = !e.isFolder() || o.Status == Failed
		r.settledBytes += o.Size
		switch {
		case !counts:
		case o.Status == Stored:
			t.Stored++
		case o.Status == Present:
			t.Present++
		default:
			t.Failed++
		}
	})
	o.Path = e.path
	if counts && r.OnOutcome != nil {
		r.OnOutcome(o)
	}
}

// cause strips the operation and the local path, which mean nothing to the peer.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return cause(e.Err)
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return cause(e.Err)
	}
	return err
}
