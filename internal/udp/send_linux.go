package udp

import (
	"cmp"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxSingles is the most datagrams that one sendmmsg is given without offload.
const maxSingles = 64

// sendBatch is what one sendmmsg reads.
type sendBatch struct {
	headers [maxSingles]mmsghdr
	storage [maxSingles]msgStorage
	count   int

	// transmit is bound once, so that calling it allocates nothing.
	transmit func(fd uintptr)
	sent     int
	errno    syscall.Errno
}

var sendBatches = sync.Pool{New: func() any {
	o := new(sendBatch)
	o.transmit = func(fd uintptr) {
		var n int
		n, o.errno = mmsg(unix.SYS_SENDMMSG, fd, o.headers[o.sent:o.count], 0)
		o.sent += n
	}
	return o
}}

func (s *batched) Send(runs []Run) (done int, err error) {
	o := sendBatches.Get().(*sendBatch)
	defer sendBatches.Put(o)
	for done < len(runs) && err == nil {
		for _, r := range runs[done:] {
			if len(r.Data) > r.SegmentSize && (!r.Offload || !s.segments) {
				break
			}
			s.add(o, &r, r.Data)
		}
		var n int
		if o.count > 0 {
			n, err = s.flush(o)
			done += n
		} else if err = s.sendSingly(o, &runs[done]); err == nil {
			done++
		}
	}
	if err != nil && isAny(err, offloadErrors) && len(runs[done].Data) > runs[done].SegmentSize {
		err = cmp.Or(s.sendSingly(o, &runs[done]), ErrOffload)
	}
	return done, err
}

var offloadErrors = []syscall.Errno{unix.EIO, unix.EINVAL}

func (s *batched) sendSingly(o *sendBatch, r *Run) error {
	for datagram := range r.Datagrams() {
		s.add(o, r, datagram)
		if o.count == maxSingles {
			if _, err := s.flush(o); err != nil {
				return err
			}
		}
	}
	_, err := s.flush(o)
	return err
}

func (s *batched) add(o *sendBatch, r *Run, data []byte) {
	e := &o.storage[o.count]
	control := e.control[:0]
	if r.Local != s.addr {
		control = appendSource(control, r.Local.Addr())
	}
	if len(data) > r.SegmentSize {
		control = appendControl(control, unix.SOL_UDP, unix.UDP_SEGMENT, uint16(r.SegmentSize))
	}
	if r.ECN != wire.NotECT {
		control = appendECN(control, r.Remote.Addr(), r.ECN)
	}
	e.name.set(r.Remote)
	e.describe(&o.headers[o.count], data, len(control))
	o.count++
}

// flush returns how many messages came before the one that failed. It uses
// Control, since Write would make a listener's associations take turns.
func (s *batched) flush(o *sendBatch) (n int, err error) {
	for tries := 1; o.sent < o.count && err == nil; {
		err = s.raw.Control(o.transmit)
		switch {
		case err != nil || o.errno == 0:
			tries = 1
		case tries < sendTries && isAny(o.errno, icmpErrors):
			tries++
		case isAny(o.errno, dropErrors):
			o.sent++
		default:
			s.noteEnd(o.errno)
			err = os.NewSyscallError("sendmmsg", o.errno)
		}
	}
	n, o.sent, o.count = o.sent, 0, 0
	return n, err
}
