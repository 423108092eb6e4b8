package mpsctp

import "sync"

// longMutex is a lock whose holder may wait for the network or for a timer. With
// a sync.Mutex that would hang under testing/synctest, whose clock stands still
// while a goroutine waits for one.
type longMutex struct {
	mu       sync.Mutex
	handover sync.Cond
	// users counts the holder, and those who wait.
	users int
}

func (m *longMutex) Lock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.handover.L == nil {
		m.handover.L = &m.mu
	}
	m.users++
	if m.users > 1 {
		m.handover.Wait() // each Unlock wakes exactly one
	}
}

func (m *longMutex) Unlock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.users--
	m.handover.Signal()
}
