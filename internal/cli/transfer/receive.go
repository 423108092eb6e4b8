package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// finalWriteTimeout bounds the writes to a sender after a failure.
	finalWriteTimeout = 5 * time.Second
	// maxDepth is as deep as a path within maxPath can go.
	maxDepth = maxPath / 2
)

var (
	errInFailedFolder = errors.New("its folder was not stored")
	errEmptied        = errors.New("files that were stored earlier have gone, so the transfer starts again")
	errUnrequested    = errors.New("it was not asked for")
)

// Receive stores what a sender sends, and closes conn. A nil result means that
// every entry has its outcome in the report: some may have failed.
func (f *Folder) Receive(ctx context.Context, conn *mpsctp.Conn, report *Report) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	if err := frame.Transfer.Greet(conn); err != nil {
		return err
	}
	return f.newReceiver(conn, report).serve(ctx, conn)
}

func (r *receiver) serve(ctx context.Context, conn *mpsctp.Conn) error {
	content, err := openContent(conn)
	if err != nil {
		return err
	}
	err = r.run(ctx, content, func() {
		_ = content.SetReadDeadline(time.Now())
		_ = conn.SetReadDeadline(time.Now())
		_ = conn.SetWriteDeadline(time.Now().Add(finalWriteTimeout))
	})
	// The files are where they are, whether or not the sender gets to hear.
	switch {
	case ctx.Err() != nil: // any error is only an effect of that
		conn.Abort()
	case err != nil:
		_ = frame.Write(conn, kindFatal, frame.Body{}.Text(err.Error()).Flag(errors.Is(err, errEmptied)))
	default:
		_ = frame.Write(conn, kindFinished, nil)
	}
	return err
}

// receiver is one transfer: three stages, which each entry passes in turn.
type receiver struct {
	folder *Folder
	// number is higher for a later transfer.
	number uint64
	tree   tree
	// requested has the only names that are taken at the top, unless it is nil.
	requested map[string]bool
	control   io.ReadWriter
	report    *Report
	spool     *spool
	// offered leads from the offers to the contents, and written from there to
	// the commits.
	offered, written chan *incoming
}

// incoming is an entry on its way to the disk.
type incoming struct {
	entry
	// status counts only while err is nil.
	status Status
	err    error

	// Of a file:
	partial *partial
	holding holding
	hashed  fs.FileInfo // what the holding is of
	sum     hash.Hash
}

func (f *Folder) newReceiver(control io.ReadWriter, report *Report) *receiver {
	return &receiver{
		folder: f, number: f.transfers.Add(1), control: control, report: report, spool: new(spool),
		offered: make(chan *incoming, maxUnsettled), written: make(chan *incoming, maxBatch),
	}
}

// run calls unblock to end the reads that are waiting.
func (r *receiver) run(ctx context.Context, content io.Reader, unblock func()) (err error) {
	if r.tree, err = r.folder.open(); err != nil {
		return err
	}
	defer r.tree.root.Close()
	defer r.folder.releaseAll(r)
	stages, ctx := errgroup.WithContext(ctx)
	context.AfterFunc(ctx, unblock)
	stages.Go(func() error {
		defer close(r.offered)
		return r.readOffers(ctx)
	})
	stages.Go(func() error {
		defer close(r.written)
		return r.readContents(ctx, frame.NewReader(content))
	})
	stages.Go(r.commitAll)
	return stages.Wait()
}

func (r *receiver) readPlan(ctx context.Context, offers *frame.Reader) error {
	f, err := offers.Next()
	if err != nil {
		return err
	}
	p, err := parsePlan(f)
	if err != nil {
		return err
	}
	if info, _ := r.tree.existing(p.witness); p.witness != "" && info == nil {
		return errEmptied
	}
	r.report.plan(p)
	return r.tree.checkRoomFor(ctx, p)
}

func (r *receiver) readOffers(ctx context.Context) error {
	offers := frame.NewReader(r.control)
	if err := r.readPlan(ctx, offers); err != nil {
		return err
	}
	var open []incoming // the folders that have been entered and not left
	for {
		f, err := offers.Next()
		if err != nil || f.Kind == kindFinish && len(open) == 0 {
			return err
		}
		in := new(incoming)
		in.entry, err = parseEntry(f)
		switch {
		case err != nil:
			return err
		case in.kind == kindLeave && len(open) == 0, in.kind == kindEnter && len(open) == maxDepth:
			return f.Unexpected()
		case in.kind == kindLeave:
			*in, open = open[len(open)-1], open[:len(open)-1]
			in.kind = kindLeave
			if in.err != nil {
				in.err = errInFailedFolder // the reason has been given once
			}
		default:
			in.err = r.admit(in, open)
		}
		switch in.kind {
		case kindEnter:
			open = append(open, *in)
		case kindFile:
			if err := r.answer(ctx, in); err != nil {
				return err
			}
		}
		if err := put(ctx, r.offered, in); err != nil {
			return err
		}
	}
}

// admit gives an entry its path, and does what must precede its content. Each
// folder on that path has been seen to be a real one, so no link is followed.
func (r *receiver) admit(in *incoming, open []incoming) (err error) {
	in.path = in.name
	if len(open) > 0 {
		parent := open[len(open)-1]
		in.path = parent.path + "/" + in.name
		if parent.err != nil {
			err = errInFailedFolder
		}
	} else if r.requested != nil && !r.requested[in.name] {
		err = errUnrequested
	}
	// What is kept of thousands of entries must be small.
	name, size := in.name, len(in.path)+len(in.detail)
	in.name = ""
	if size > maxPath {
		in.path, in.detail, in.clipped = clip(in.path), "", true
		return cmp.Or(err, errLongPath)
	}
	if err = cmp.Or(err, checkName(name)); err != nil {
		return err
	}
	switch in.kind {
	case kindOmitted:
		err = senderError(in.detail)
	case kindLink:
		if r.folder.rules.OutsideLinks != KeepLinks {
			err = checkTarget(in.detail, len(open))
		}
	case kindEnter:
		in.mode, err = r.tree.enter(in.path, in.mode)
	case kindFile:
		in.partial = r.folder.claim(in.path, r)
		in.holding.what, in.hashed, err = r.inspect(in)
	}
	return err
}

func clip(text string) string {
	const most = 200
	if len(text) > most {
		return text[:most] + "..."
	}
	return text
}

// inspect finds what is on the disk that may spare sending some of a file.
func (r *receiver) inspect(in *incoming) (held, fs.FileInfo, error) {
	final, err := r.tree.existing(in.path)
	if err != nil {
		return declined, nil, err
	}
	sameSize := final != nil && final.Mode().IsRegular() && final.Size() == in.size
	if err := r.tree.mayReplace(final); err != nil && sameSize {
		return heldKept, final, nil
	} else if err != nil {
		return declined, nil, err
	}
	switch part, err := in.partial.leftover(); {
	case err != nil:
		return declined, nil, err
	case part != nil && part.Size() > 0 && part.Size() <= in.size:
		return heldPart, part, nil
	case sameSize:
		return heldReplaceable, final, nil
	}
	return heldNothing, nil, nil
}

// answer tells the sender what is held of a file. The size goes ahead of the
// digest, so that both sides hash at the same time.
func (r *receiver) answer(ctx context.Context, in *incoming) error {
	in.sum, in.holding.takesHoles = sha256.New(), true
	if in.hashed != nil {
		in.holding.size = in.hashed.Size()
	}
	if err := frame.Write(r.control, kindHolding, in.holding.body()); err != nil || !in.holding.hasDigest() {
		return err
	}
	path := in.partial.temporary
	if in.holding.isFinal() {
		path = in.path
	}
	var digest []byte // which matches nothing, if the file cannot be read
	if file, err := r.tree.root.Open(path); err == nil {
		defer file.Close()
		if in.sum, err = hashStart(ctx, file, in.holding.size, func(int64) {}); err == nil {
			digest = in.sum.Sum(nil)
		}
	}
	return frame.Write(r.control, kindDigest, frame.Body{}.Text(string(digest)))
}

// senderError is a reason that the sender has given.
type senderError string

func (e senderError) Error() string { return string(e) }

func (in *incoming) outcome() Outcome {
	switch {
	case errors.Is(in.err, errInFailedFolder):
		return Outcome{Status: Skipped, Size: in.size, Reason: in.err.Error()}
	case errors.As(in.err, new(senderError)):
		return Outcome{Status: Failed, Size: in.size, Reason: clip(in.err.Error())}
	case in.err != nil:
		return Outcome{Status: Failed, Size: in.size, Reason: "the receiver cannot store it: " + cause(in.err).Error()}
	case in.kind == kindFile:
		return Outcome{Status: in.status, Size: in.size, SHA256: in.sum.Sum(nil)}
	}
	return Outcome{Status: in.status}
}

// fatal returns the entry's error, if that must end the transfer.
func (in *incoming) fatal() error {
	switch {
	case errors.Is(in.err, ErrDiskFull):
		return fmt.Errorf("%s: %w", in.path, in.err)
	case isDiskFull(in.err):
		return fmt.Errorf("%s: %w (%w)", in.path, ErrDiskFull, cause(in.err))
	}
	return nil
}
