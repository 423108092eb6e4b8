package mpsctp

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// Quota is so many bytes that a link may carry, in both directions together and with their
// IP and UDP headers. It is shared by all the links and connections that it is given to:
// make one for each connection, or one for the whole process.
type Quota struct {
	size  int64
	spent atomic.Int64
}

// NewQuota returns a quota of which nothing is spent.
func NewQuota(bytes int64) *Quota { return &Quota{size: bytes} }

// Size returns the bytes that may be spent.
func (q *Quota) Size() int64 { return q.size }

// Spent returns the bytes that have been counted.
func (q *Quota) Spent() int64 { return q.spent.Load() }

func (q *Quota) exhausted() bool { return q != nil && q.Spent() >= q.size }

func (q *Quota) count(runs []udp.Run) {
	var bytes int64
	for i := range runs {
		size, segment := len(runs[i].Data), max(runs[i].SegmentSize, 1)
		bytes += routeOf(&runs[i]).WireSize(int64((size+segment-1)/segment), int64(size))
	}
	q.spent.Add(bytes)
}

// quotaError is why a link has stopped.
type quotaError struct {
	link  string
	quota *Quota
}

func (e *quotaError) Error() string {
	return fmt.Sprintf("%s has spent its quota of %d bytes", e.link, e.quota.size)
}

func (*quotaError) Unwrap() error { return assoc.ErrQuotaSpent }

// meter counts what the sockets of an uplink carry against its quota, if it has one.
type meter struct{ quota atomic.Pointer[Quota] }

// send drops what would exceed the quota, until the socket is closed. Without SACKs the
// peer stops too, after a window.
func (m *meter) send(socket udp.Socket, runs []udp.Run) (int, error) {
	quota := m.quota.Load()
	if quota.exhausted() {
		return len(runs), nil
	}
	n, err := socket.Send(runs)
	m.count(runs[:n])
	return n, err
}

func (m *meter) count(runs []udp.Run) {
	if quota := m.quota.Load(); quota != nil {
		quota.count(runs)
	}
}

func (s *boundSocket) Send(runs []udp.Run) (int, error) { return s.meter.send(s.Socket, runs) }
func (s *spareSocket) Send(runs []udp.Run) (int, error) { return s.home.meter.send(s.Socket, runs) }

func (s *boundSocket) exhausted() bool { return s.meter.quota.Load().exhausted() }

// watchQuotas needs the connection's lock.
func (d *dialer) watchQuotas() {
	if d.stopping || d.conn.core.Closed() || !slices.ContainsFunc(d.sockets, (*boundSocket).exhausted) {
		return
	}
	d.stopping = true
	d.readers.Go(func() {
		d.changing.Lock()
		defer d.changing.Unlock()
		for _, s := range slices.Clone(d.sockets) {
			if s.exhausted() && !d.released {
				d.remove(s)
			}
		}
		d.conn.do(func(*assoc.Association) { d.stopping = false })
	})
}
