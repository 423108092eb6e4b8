package mpsctp

import (
	"errors"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// batch is the datagrams for one round of system calls.
type batch struct {
	buf     [assoc.MaxBurstSize * 3 / 2]byte
	runs    [udp.MaxBatch]udp.Run
	sockets [udp.MaxBatch]udp.Socket
	errs    [udp.MaxBatch]error
	count   int
}

var outgoing = sync.Pool{New: func() any { return new(batch) }}

// fill reports whether the association may have more.
func (b *batch) fill(e *engine) (more bool) {
	at, free := now(), b.buf[:]
	b.count = 0
	for b.count < len(b.runs) && len(free) >= assoc.MaxBurstSize {
		burst, ok := e.core.Poll(at, free)
		if !ok {
			return false
		}
		b.sockets[b.count], _ = e.host.socketFor(burst.Route)
		if b.sockets[b.count] != nil {
			b.runs[b.count] = udp.Run{
				Local: burst.Route.Local, Remote: burst.Route.Remote, Link: burst.Route.Link, TCP: burst.Route.TCP,
				Data: free[:burst.Len], SegmentSize: burst.SegmentSize, Offload: burst.Offload, ECN: burst.ECN,
				Failed: e.sendFailed,
			}
			if burst.Data {
				b.runs[b.count].Drained = e.drained
			}
			b.count, free = b.count+1, free[burst.Len:]
		}
	}
	return true
}

func (b *batch) send() {
	for i := 0; i < b.count; {
		end := i + 1
		for end < b.count && b.sockets[end] == b.sockets[i] {
			end++
		}
		n, err := b.sockets[i].Send(b.runs[i:end])
		i += n
		if err != nil {
			b.errs[i] = err
			i++
		}
	}
}

// report tells the association what could not be sent, if anything.
func (b *batch) report(core *assoc.Association) (failed bool) {
	for i, err := range b.errs[:b.count] {
		route := routeOf(&b.runs[i])
		b.sockets[i], b.runs[i].Failed, b.runs[i].Drained, b.errs[i] = nil, nil, nil, nil
		switch {
		case err == nil:
			continue
		case errors.Is(err, udp.ErrOffload):
			core.OffloadFailed(now(), route)
		default:
			core.SendFailed(now(), route, err)
		}
		failed = true
	}
	return failed
}
