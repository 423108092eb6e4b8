// Package transfer sends files and folders over a connection, and stores them.
//
// The sender offers its entries on stream 0, thousands ahead. The receiver says
// what it holds of each file, takes the rest from the content stream, and
// returns an outcome for each entry once it is on disk. All of these keep the
// order of the offers, so no frame has to name its entry.
//
// A fetch is the same, but that the receiver has dialled, and opens with a request.
package transfer

import (
	"context"
	"crypto/sha256"
	"hash"
	"io"
	"io/fs"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	contentStream mpsctp.StreamID = 1
	// maxUnsettled is how many entries may await their outcome.
	maxUnsettled = 4096
)

// From the sender, on stream 0.
const (
	kindPlan    frame.Kind = iota + 1 // a plan
	kindFile                          // an entry
	kindLink                          // an entry
	kindOmitted                       // an entry that the sender cannot send
	kindEnter                         // an entry: the folder of those that follow
	kindLeave                         // an entry: the end of that folder
	kindFinish
	kindRefused // why a server does not do as requested
)

// From the receiver, on stream 0.
const (
	kindHolding frame.Kind = iota + 16 // a holding, for each file
	kindDigest                         // of the bytes held, if the holding has any
	kindOutcome                        // an Outcome, for each entry
	kindFatal                          // why the receiver stops, and whether to start again
	kindFinished
)

// From the sender, on the content stream, for each file that was not declined.
const (
	kindStart   frame.Kind = iota + 32 // offset, attributes, the bytes that are not holes
	kindData                           // bytes of the file
	kindEnd                            // the digest of the whole file
	kindSame                           // attributes; the file under the final name is right
	kindDiffers                        // it is not, and may not be replaced
	kindGiveUp                         // why the sender stops with this file
	kindHole                           // a count of zeros, if the holding has said that it takes these
)

// From a client that fetches, on stream 0, ahead of all else.
const (
	kindPath    frame.Kind = iota + 48 // one that is wanted
	kindExclude                        // a pattern
	kindFetch                          // the rest of a request
	kindList                           // likewise, for the entries alone
)

// maxHole bounds the hashing that one frame can cause.
const maxHole = 4 << 20

// plan is what a sender is about to offer.
type plan struct {
	files, bytes int64
	// allocated leaves out the holes.
	allocated int64
	// failedBefore counts the entries that failed on the transfer's earlier connections.
	failedBefore int64
	// witness is the last file that those have stored, if any. If it has gone, they may all have.
	witness string
	// tops are the names at the top of the transfer, or none if they are too many.
	tops []string
}

func (p plan) body() frame.Body {
	counts := frame.Body{}.Int(p.files).Int(p.bytes).Int(p.allocated).Int(p.failedBefore).Text(p.witness)
	body := counts
	for _, name := range p.tops {
		body = body.Text(name)
		if len(body) > frame.MaxBody {
			return counts
		}
	}
	return body
}

func parsePlan(f *frame.Frame) (plan, error) {
	switch f.Kind {
	case kindPlan:
	case kindRefused:
		return plan{}, refusal(f.Text())
	default:
		return plan{}, f.Unexpected()
	}
	p := plan{files: f.Count(), bytes: f.Count()}
	if f.More() {
		p.allocated, p.failedBefore, p.witness = f.Count(), f.Count(), f.Text()
	}
	for f.More() {
		p.tops = append(p.tops, f.Text())
	}
	return p, f.Err()
}

// attributes are what is kept of a file beside its content.
type attributes struct {
	size     int64
	mode     fs.FileMode
	modified time.Time
}

func attributesOf(info fs.FileInfo) attributes {
	return attributes{info.Size(), info.Mode().Perm(), info.ModTime()}
}

func (a attributes) append(b frame.Body) frame.Body {
	return b.Int(a.size).Int(int64(a.mode)).Int(a.modified.Unix()).Int(int64(a.modified.Nanosecond()))
}

func parseAttributes(f *frame.Frame) attributes {
	return attributes{
		size:     f.Count(),
		mode:     fs.FileMode(f.Between(0, int64(fs.ModePerm))),
		modified: time.Unix(f.Between(math.MinInt64, math.MaxInt64), f.Between(0, int64(time.Second)-1)),
	}
}

// entry is one step of a walk through the sender's files.
type entry struct {
	kind frame.Kind
	// name is a single element. path, which is not sent, is from the top of the
	// transfer, with slashes.
	name, path string
	attributes
	// detail is a link's target, or why the entry is omitted.
	detail string
	// clipped is set if the path was too long to keep whole.
	clipped bool
}

func (e *entry) body() frame.Body { return e.append(frame.Body{}.Text(e.name).Text(e.detail)) }

func parseEntry(f *frame.Frame) (entry, error) {
	e := entry{kind: f.Kind, name: f.Text(), detail: f.Text(), attributes: parseAttributes(f)}
	if e.kind < kindFile || e.kind > kindLeave {
		return e, f.Unexpected()
	}
	return e, f.Err()
}

func (e *entry) isFolder() bool { return e.kind == kindEnter || e.kind == kindLeave }

// holding is what the receiver has of a file.
type holding struct {
	what held
	size int64
	// takesHoles is cleared by the first release.
	takesHoles bool
}

type held uint8

const (
	declined held = iota // the outcome will say why
	heldNothing
	heldPart        // the start of the file, from an earlier transfer
	heldReplaceable // a file of that name and size
	heldKept        // likewise, which stays even if it differs
)

func (h holding) body() frame.Body {
	return frame.Body{}.Int(int64(h.what)).Int(h.size).Flag(h.takesHoles)
}

func parseHolding(f *frame.Frame) (holding, error) {
	h := holding{held(f.Between(0, int64(heldKept))), f.Count(), f.More() && f.Flag()}
	return h, f.Err()
}

func (h holding) hasDigest() bool { return h.what >= heldPart }
func (h holding) isFinal() bool   { return h.what >= heldReplaceable }

// hashStart hashes up to size bytes of r, and tells progress how far it is.
func hashStart(ctx context.Context, r io.Reader, size int64, progress func(int64)) (hash.Hash, error) {
	const step = 4 << 20
	sum := sha256.New()
	for done := int64(0); done < size; {
		n, err := io.CopyN(sum, r, min(step, size-done))
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return sum, err
		}
		done += n
		progress(done)
	}
	return sum, nil
}

// put and take use a channel until the context ends.

func put[T any](ctx context.Context, c chan<- T, value T) error {
	select {
	case c <- value:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func take[T any](ctx context.Context, c <-chan T) (value T, err error) {
	select {
	case value = <-c:
		return value, nil
	case <-ctx.Done():
		return value, ctx.Err()
	}
}
