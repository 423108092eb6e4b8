package netsim

import "time"

// event moves a packet on, or runs an action.
type event struct {
	at     time.Duration
	serial uint64
	packet *Packet
	action func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.serial < other.serial
}

// eventQueue is a binary heap. container/heap would allocate for each packet.
type eventQueue struct {
	heap   []event
	serial uint64
}

func (a *eventQueue) push(e event) {
	a.serial++
	e.serial = a.serial
	a.heap = append(a.heap, e)
	i := len(a.heap) - 1
	for ; i > 0 && e.before(&a.heap[(i-1)/2]); i = (i - 1) / 2 {
		a.heap[i] = a.heap[(i-1)/2]
	}
	a.heap[i] = e
}

func (a *eventQueue) pop() event {
	h, n := a.heap, len(a.heap)-1
	first, last := h[0], h[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&last) {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = last
	h[n], a.heap = event{}, h[:n]
	return first
}
