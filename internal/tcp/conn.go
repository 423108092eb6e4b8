package tcp

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

const (
	// The bytes that may wait to be written: of runs without Drained, and of all. A
	// sender that waits for Drained stays under the second.
	maxUnpaced, maxQueue = 8 << 10, 512 << 10
	// flushTime is how long Close waits for the last packets to be written.
	flushTime = 100 * time.Millisecond
)

var errClosedByPeer = errors.New("the peer has closed the TCP connection")

// Conn is a udp.Socket over one TCP connection.
type Conn struct {
	conn          *net.TCPConn
	local, remote netip.AddrPort
	// trusted allows a large buffer for reading.
	trusted atomic.Bool
	writer  sync.WaitGroup

	mu sync.Mutex
	// queue is the frames that wait for the goroutine which runs while writing is set.
	queue, spare     []byte
	unpaced          int
	writing, greeted bool
	closed           bool
	drained          func(*udp.Run)
}

// Dial connects from an address, which may be a wildcard.
func Dial(ctx context.Context, from netip.Addr, on netif.Interface, to netip.AddrPort) (*Conn, error) {
	dialer := net.Dialer{
		LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0)), Control: netif.Binding{On: on}.Control,
		KeepAlive: -1, // a path has heartbeats
	}
	dialer.SetMultipathTCP(false)
	conn, err := dialer.DialContext(ctx, network(to.Addr()), to.String())
	if err != nil {
		return nil, err
	}
	c := newConn(conn.(*net.TCPConn))
	c.trusted.Store(true)
	return c, nil
}

func network(addr netip.Addr) string {
	if addr.Is4() {
		return "tcp4"
	}
	return "tcp6"
}

func newConn(conn *net.TCPConn) *Conn {
	return &Conn{conn: conn, local: udp.AddrOf(conn.LocalAddr()), remote: udp.AddrOf(conn.RemoteAddr())}
}

// Addr implements udp.Socket.
func (c *Conn) Addr() netip.AddrPort { return c.local }

// Buffers implements udp.Socket. The system sizes them.
func (*Conn) Buffers() udp.Buffers { return udp.Buffers{} }

// Poll implements udp.Socket.
func (*Conn) Poll() {}

// WatchRefusals implements udp.Socket. A closed port fails Dial instead.
func (*Conn) WatchRefusals(func(udp.Refusal)) (stop func()) { return func() {} }

func (c *Conn) run(packet []byte) udp.Run {
	return udp.Run{Local: c.local, Remote: c.remote, TCP: true, Data: packet, SegmentSize: len(packet)}
}

// Serve implements udp.Socket.
func (c *Conn) Serve(handle func([]udp.Run)) error {
	frames := frameReader{from: c.conn}
	var runs []udp.Run
	for {
		packets, err := frames.read(c.trusted.Load())
		runs = runs[:0]
		for _, packet := range packets {
			runs = append(runs, c.run(packet))
		}
		if len(runs) > 0 {
			handle(runs)
		}
		if errors.Is(err, io.EOF) {
			return errClosedByPeer
		} else if err != nil {
			return err
		}
	}
}

// Send implements udp.Socket.
func (c *Conn) Send(runs []udp.Run) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return 0, net.ErrClosed
	}
	if !c.greeted {
		c.queue, c.greeted = append(c.queue, preface...), true
	}
	for i := range runs {
		c.enqueue(&runs[i])
	}
	if !c.writing {
		c.writing = true
		c.writer.Go(c.write)
	}
	return len(runs), nil
}

func (c *Conn) enqueue(run *udp.Run) {
	paced := run.Drained != nil
	if paced {
		c.drained = run.Drained
	}
	for packet := range run.Datagrams() {
		if len(c.queue) >= maxQueue || !paced && c.unpaced >= maxUnpaced {
			return
		}
		c.queue = appendFrame(c.queue, packet)
		if !paced {
			c.unpaced += len(packet)
		}
	}
}

// write gives the system one batch at a time, and the next only when TCP has sent
// most of that. What waits longer could have taken another path.
func (c *Conn) write() {
	for batch := c.next(nil); batch != nil; batch = c.next(batch) {
		if _, err := c.conn.Write(batch); err != nil {
			c.conn.Close() // so that Serve ends too
			return
		}
		awaitUnsent(c.conn, len(batch))
		c.tellDrained()
	}
}

// next takes back a batch, and returns what has gathered, or nil if writing ends.
func (c *Conn) next(done []byte) (batch []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if done != nil {
		c.spare = done[:0]
	}
	if c.writing = len(c.queue) > 0; c.writing {
		batch, c.queue, c.spare, c.unpaced = c.queue, c.spare, nil, 0
	}
	return batch
}

func (c *Conn) tellDrained() {
	c.mu.Lock()
	var drained func(*udp.Run)
	if len(c.queue) == 0 && !c.closed {
		drained, c.drained = c.drained, nil
	}
	c.mu.Unlock()
	if drained != nil {
		run := c.run(nil)
		drained(&run)
	}
}

// Close implements udp.Socket. The last packets get a moment to leave, since they tell
// the peer of the end.
func (c *Conn) Close() error {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	_ = c.conn.SetWriteDeadline(time.Now().Add(flushTime))
	c.writer.Wait()
	return c.conn.Close()
}
