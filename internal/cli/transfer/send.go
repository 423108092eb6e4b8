package transfer

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/throttle"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Send sends the source, at no more than limit unless that is zero, and closes
// conn. A nil result means that every entry has its outcome in the report:
// some may have failed. Called again with that report, it goes on where it stopped.
func Send(ctx context.Context, conn *mpsctp.Conn, source *Source, limit units.Rate, report *Report) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Abort)()
	if err := frame.Transfer.Greet(conn); err != nil {
		return err
	}
	if after := report.resumption(); after != source.after {
		source.after = after
		if err := source.measure(ctx); err != nil {
			return err
		}
	}
	return send(ctx, conn, source, limit, report)
}

func send(ctx context.Context, conn *mpsctp.Conn, source *Source, limit units.Rate, report *Report) error {
	content, err := openContent(conn)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	s := newSender(conn, throttle.Writer(ctx, content, limit), source, report)
	var writers sync.WaitGroup
	defer writers.Wait()
	defer cancel()
	writers.Go(func() { _ = s.offer(ctx) }) // the replies say why a write fails
	writers.Go(func() { s.sendContents(ctx) })
	if err := s.readReplies(ctx); err != nil {
		conn.Abort()
		return err
	}
	conn.Close()
	return nil
}

func openContent(conn *mpsctp.Conn) (*mpsctp.Stream, error) {
	conn.SetPriority(1)
	return conn.OpenStreamID(contentStream)
}

// outgoing is an entry that has been offered.
type outgoing struct {
	entry
	local   string
	holding holding
	digest  chan []byte
	settled atomic.Bool
}

type sender struct {
	control io.ReadWriter
	content io.Writer
	source  *Source
	report  *Report
	spool   *spool
	// Each entry waits in unsettled for its outcome. A file also waits in
	// unanswered for its holding, and then in answered for its turn.
	unsettled, unanswered, answered chan *outgoing
	offeredAll                      atomic.Bool
	// awaitsDigest belongs to the reader of replies.
	awaitsDigest *outgoing
}

func newSender(control io.ReadWriter, content io.Writer, source *Source, report *Report) *sender {
	return &sender{
		control: control, content: content, source: source, report: report, spool: new(spool),
		unsettled: make(chan *outgoing, maxUnsettled), unanswered: make(chan *outgoing, maxUnsettled), answered: make(chan *outgoing, maxUnsettled),
	}
}

func (s *sender) offer(ctx context.Context) error {
	if err := frame.Write(s.control, kindPlan, s.report.plan(s.source.plan).body()); err != nil {
		return err
	}
	if err := s.source.walk(func(e entry, local string, _ fs.FileInfo) error {
		out := &outgoing{entry: e, local: local, digest: make(chan []byte, 1)}
		err := put(ctx, s.unsettled, out)
		if err == nil && e.kind == kindFile {
			err = put(ctx, s.unanswered, out)
		}
		if err != nil {
			return err
		}
		return frame.Write(s.control, e.kind, e.body())
	}); err != nil {
		return err
	}
	s.offeredAll.Store(true)
	return frame.Write(s.control, kindFinish, nil)
}

func (s *sender) readReplies(ctx context.Context) error {
	for in := frame.NewReader(s.control); ; {
		f, err := in.Next()
		done := s.offeredAll.Load() && len(s.unsettled) == 0
		switch {
		case done && (err != nil || f.Kind == kindFinished): // the outcomes are what counts
			return nil
		case err != nil:
		case f.Kind == kindHolding && len(s.unanswered) > 0 && s.awaitsDigest == nil:
			err = s.takeHolding(ctx, f)
		case f.Kind == kindDigest && s.awaitsDigest != nil:
			s.awaitsDigest.digest <- []byte(f.Text())
			s.awaitsDigest = nil
		case f.Kind == kindOutcome && len(s.unsettled) > 0:
			err = s.takeOutcome(f)
		case f.Kind == kindFatal:
			return s.takeFatal(f)
		default:
			err = f.Unexpected()
		}
		if err != nil {
			return err
		}
	}
}

// takeFatal reports a receiver that has lost the earlier files as a reset, on which the
// transfer is to go on, from its start.
func (s *sender) takeFatal(f *frame.Frame) error {
	reason := f.Text()
	if f.More() && f.Flag() {
		s.report.startAgain()
		return fmt.Errorf("%w: %s", mpsctp.ErrReset, reason)
	}
	return fmt.Errorf("the receiver stopped: %s", reason)
}

func (s *sender) takeHolding(ctx context.Context, f *frame.Frame) (err error) {
	out := <-s.unanswered
	if out.holding, err = parseHolding(f); err != nil {
		return err
	}
	if out.holding.hasDigest() {
		s.awaitsDigest = out
	}
	return put(ctx, s.answered, out)
}

func (s *sender) takeOutcome(f *frame.Frame) error {
	outcome, err := parseOutcome(f)
	if err == nil {
		out := <-s.unsettled
		out.settled.Store(true)
		s.report.settle(&out.entry, outcome)
	}
	return err
}
