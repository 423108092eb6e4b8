package udp

import (
	"errors"
	"net"
	"os"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const recvBatchSize = 16

// recvBatch is what one recvmmsg fills. A socket holds one only while it has
// something to read, so an idle socket costs next to nothing.
type recvBatch struct {
	headers [recvBatchSize]mmsghdr
	storage [recvBatchSize]msgStorage
	runs    [recvBatchSize]Run
}

var recvBatches = sync.Pool{New: func() any { return new(recvBatch) }}

func (s *batched) Serve(handle func([]Run)) error {
	s.receiving.Lock()
	s.handle, s.poll = handle, func(fd uintptr) {
		_, errno := s.receive(fd)
		s.noteEnd(errno)
	}
	s.receiving.Unlock()
	var errno syscall.Errno
	read := func(fd uintptr) (done bool) {
		s.receiving.Lock()
		defer s.receiving.Unlock()
		moreErrors := s.refusals.watched() && s.readErrorQueue(fd)
		var emptied bool
		emptied, errno = s.receive(fd)
		return !emptied || moreErrors
	}
	var retries backoff
	for {
		switch err := s.raw.Read(read); {
		case errors.Is(err, net.ErrClosed):
			return err
		case s.ended.Load() != 0:
			return os.NewSyscallError("socket", syscall.Errno(s.ended.Load()))
		case err != nil: // Go's poller fails after an event that was only an error
			retries.wait(nil)
		case errno == 0, errno == unix.EAGAIN:
			retries = backoff{}
			runtime.Gosched() // for those who want the data, while it is in the cache
		case passes(errno), isAny(errno, icmpErrors):
			retries.wait(nil)
		default:
			return os.NewSyscallError("recvmmsg", errno)
		}
	}
}

func (s *batched) Poll() {
	if s.receiving.TryLock() {
		defer s.receiving.Unlock()
		if s.poll != nil {
			_ = s.raw.Control(s.poll)
		}
	}
}

// receive reports whether it has emptied the socket. Whatever comes later wakes the
// poller, so no further call need find that out. An ICMP error can cut a batch short too,
// but only by arriving during the call, so it wakes the poller for what is left.
func (s *batched) receive(fd uintptr) (emptied bool, errno syscall.Errno) {
	in := recvBatches.Get().(*recvBatch)
	defer recvBatches.Put(in)
	in.arm()
	count, errno := mmsg(unix.SYS_RECVMMSG, fd, in.headers[:], 0)
	if errno == 0 {
		s.handle(s.unpack(in, count))
	}
	return errno == unix.EAGAIN || errno == 0 && count < recvBatchSize, errno
}

// arm makes ready the entries that the last call used, which are the first few.
func (in *recvBatch) arm() {
	for i := 0; i < recvBatchSize && in.headers[i].Name == nil; i++ {
		run := &in.runs[i]
		if run.buffer == nil {
			run.buffer = largeBuffers.Get().(*largeBuffer)
		}
		in.storage[i].describe(&in.headers[i], run.buffer[:], controlSize)
	}
}

func (s *batched) unpack(in *recvBatch, count int) []Run {
	for i := range count {
		h, e, run := &in.headers[i], &in.storage[i], &in.runs[i]
		run.Local, run.Remote, run.Link = s.addr, e.name.get(), 0
		run.Data, run.SegmentSize, run.ECN = run.buffer[:h.length], int(h.length), wire.NotECT
		readControl(e.control[:h.Controllen], run)
		h.Name = nil
	}
	return in.runs[:count]
}
