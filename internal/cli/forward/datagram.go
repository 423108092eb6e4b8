package forward

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// udpBuffer is what each UDP socket asks for, to take a burst.
const udpBuffer = 1 << 20

// messages reads a UDP tunnel, where each frame is a message. Read would not do: it
// need not keep unordered messages apart.
type messages struct {
	stream *mpsctp.Stream
	buffer []byte
}

// next returns a frame that lasts until the next call.
func (m *messages) next() (*frame.Frame, error) {
	for {
		info, err := m.stream.ReadMessage(m.buffer)
		switch {
		case err == nil:
			return frame.Parse(m.buffer[:info.Size])
		case !errors.Is(err, io.ErrShortBuffer):
			return nil, err
		case info.Size > frame.MaxSize:
			return nil, frame.ErrMalformed
		}
		m.buffer = make([]byte, min(2*info.Size, frame.MaxSize))
	}
}

// joinUDP passes datagrams between a tunnel and its target until the tunnel ends, and
// closes both. A target that is down fails reads and writes, and may be back for the next.
func joinUDP(stream *mpsctp.Stream, target net.Conn, lifetime time.Duration) {
	var replies sync.WaitGroup
	defer replies.Wait()
	defer stream.Close()
	defer target.Close()
	if udp, ok := target.(*net.UDPConn); ok {
		_ = udp.SetReadBuffer(udpBuffer) // less only drops more of a burst
	}
	replies.Go(func() {
		for buffer := frame.NewBuffer(frame.MaxBody); ; {
			n, err := target.Read(buffer.Room())
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err == nil && stream.WriteMessage(buffer.Frame(kindData, n), mpsctp.MessageOptions{Unordered: true, Lifetime: lifetime}) != nil {
				return
			}
		}
	})
	for in := (messages{stream: stream}); ; {
		f, err := in.next()
		if err != nil || f.Kind != kindData {
			return
		}
		_, _ = target.Write(f.Rest())
	}
}
