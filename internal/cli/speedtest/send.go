package speedtest

import (
	"context"
	"crypto/rand"
	"io"
	"math"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/throttle"
)

// A write is cut to what a limited test sends in this time, so that the test does not
// run long past its end.
const writeTime = 20 * time.Millisecond

func (m *measurement) send(ctx context.Context) error {
	ready, err := m.frames.Expect(kindReady)
	if err != nil {
		return err
	}
	m.uses = startUsage(m.conn.Paths())
	if ready.More() && ready.Flag() {
		err = m.sendStream(ctx)
	} else {
		err = m.sendFrames(ctx)
	}
	m.uses.finish(m.conn.Paths())
	if err != nil {
		return err
	}
	return frame.Write(m.out, kindPaths, m.uses.body())
}

// sendStream sends until the receiver, who keeps the time, has given its count.
func (m *measurement) sendStream(ctx context.Context) error {
	stream, err := m.conn.OpenStream()
	if err != nil {
		return err
	}
	if err := frame.Write(m.out, kindStream, frame.Body{}.Int(int64(stream.ID()))); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stream.Close()
	defer func() { _ = stream.CancelWrite(0) }() // at worst, the rest is sent
	defer cancel()
	writer.Go(func() {
		// The count that does not come says why a write fails.
		if m.flood(ctx, stream, func(out io.Writer, buffer frame.Buffer, size int) (more bool, err error) {
			_, err = out.Write(buffer.Room()[:size])
			return true, err
		}) == nil {
			_ = stream.CloseWrite()
		}
	})
	return m.awaitCount()
}

// sendFrames knows only from the acknowledgements how much has arrived, until the end.
func (m *measurement) sendFrames(ctx context.Context) error {
	var written int64
	start := time.Now()
	if err := m.flood(ctx, m.out, func(out io.Writer, buffer frame.Buffer, size int) (more bool, err error) {
		err, written = buffer.Send(out, kindData, size), written+int64(size)
		elapsed := time.Since(start)
		if elapsed >= m.latest().elapsed+progressPeriod {
			paths := m.conn.Paths()
			m.uses.readRTTs(paths)
			m.note(count{min(written, m.uses.ackedSoFar(paths)), elapsed})
		}
		return elapsed < m.Duration, err
	}); err != nil {
		return err
	}
	if err := frame.Write(m.out, kindEnd, nil); err != nil {
		return err
	}
	return m.awaitCount()
}

// flood calls write with the test's data, at its rate, up to its size.
func (m *measurement) flood(ctx context.Context, to io.Writer, write func(io.Writer, frame.Buffer, int) (more bool, err error)) (err error) {
	size, left := int64(frame.MaxBody), int64(m.Size)
	if m.Limit > 0 {
		size = int64(min(max(float64(m.Limit)/8*writeTime.Seconds(), 1), frame.MaxBody))
	}
	if left == 0 {
		left = math.MaxInt64
	}
	buffer, out := frame.NewBuffer(int(size)), throttle.Writer(ctx, to, m.Limit)
	rand.Read(buffer.Room()) // lest a link compress it
	for more := true; more && err == nil && left > 0; left -= size {
		size = min(size, left)
		more, err = write(out, buffer, int(size))
	}
	return err
}

func (m *measurement) awaitCount() error {
	for {
		f, err := m.frames.Next()
		if err != nil {
			return err
		} else if f.Kind != kindProgress && f.Kind != kindCount {
			return f.Unexpected()
		}
		arrived, err := parseCount(f)
		if err != nil {
			return err
		}
		m.note(arrived)
		if f.Kind == kindCount {
			return nil
		}
		m.uses.readRTTs(m.conn.Paths())
	}
}
