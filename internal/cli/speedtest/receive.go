package speedtest

import (
	"errors"
	"io"
	"math"
	"os"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// progressPeriod is the least time between two counts, and so between two readings of
// the paths' RTTs.
const progressPeriod = 50 * time.Millisecond

func (m *measurement) receive() error {
	before := m.conn.Paths()
	err := m.takeData()
	m.uses = usageAsReceived(before, m.conn.Paths()) // until the sender has told its own
	if err != nil {
		return err
	}
	if err := frame.Write(m.out, kindCount, m.latest().body()); err != nil {
		return err
	}
	f, err := m.frames.Expect(kindPaths)
	if err == nil {
		m.uses, err = parseUsage(f)
	}
	return err
}

func (m *measurement) takeData() error {
	start := time.Now()
	if err := frame.Write(m.out, kindReady, frame.Body{}.Flag(true)); err != nil {
		return err
	}
	for bytes := int64(0); ; {
		f, err := m.frames.Next()
		switch {
		case err != nil:
			return err
		case f.Kind == kindStream && bytes == 0:
			return m.takeStream(f, start)
		case f.Kind == kindData:
			bytes += int64(len(f.Rest()))
		case f.Kind != kindEnd:
			return f.Unexpected()
		}
		m.note(count{bytes, time.Since(start)})
		if f.Kind == kindEnd {
			return nil
		}
	}
}

// takeStream reads until the stream or the time has ended.
func (m *measurement) takeStream(f *frame.Frame, start time.Time) error {
	id := mpsctp.StreamID(f.Between(1, math.MaxUint16))
	if f.Err() != nil {
		return f.Err()
	}
	stream, err := m.conn.OpenStreamID(id)
	if err != nil {
		return err
	}
	defer stream.Close()
	_ = stream.SetReadDeadline(start.Add(m.Duration)) // this fails only if the stream has
	var arrived, told count
	for buffer := make([]byte, 2*frame.MaxBody); ; {
		n, err := stream.Read(buffer)
		arrived = count{arrived.bytes + int64(n), time.Since(start)}
		m.note(arrived)
		if errors.Is(err, io.EOF) || errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err == nil && arrived.elapsed >= told.elapsed+progressPeriod {
			told, err = arrived, frame.Write(m.out, kindProgress, arrived.body())
		}
		if err != nil {
			return err
		}
	}
}
