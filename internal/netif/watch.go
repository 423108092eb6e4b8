package netif

import (
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	pollInterval = time.Second
	// settleTime gathers the several changes that bring an interface up.
	settleTime = 20 * time.Millisecond
)

// watcher is the one source of changes that all of a process's dialers and listeners share.
var watcher struct {
	sync.Mutex
	callbacks map[*func(Links)]struct{}
	stop      func()
}

// Watch calls changed whenever interfaces, addresses or routes may have changed.
// A call can still be under way when stop returns, unless it was the last watch.
func Watch(changed func(Links)) (stop func()) {
	if inOtherNamespace() { // the watcher would tell of the wrong interfaces
		return func() {}
	}
	w := &watcher
	w.Lock()
	defer w.Unlock()
	if len(w.callbacks) == 0 {
		w.callbacks, w.stop = map[*func(Links)]struct{}{}, startWatching()
	}
	w.callbacks[&changed] = struct{}{}
	return func() {
		w.Lock()
		delete(w.callbacks, &changed)
		last, stopWatching := len(w.callbacks) == 0, w.stop
		w.Unlock()
		if last {
			stopWatching()
		}
	}
}

func startWatching() (stop func()) {
	var wg sync.WaitGroup
	done, news := make(chan struct{}), make(chan struct{}, 1)
	var ticks <-chan time.Time
	unsubscribe, ok := subscribe(&wg, news)
	if !ok {
		ticks = time.Tick(pollInterval)
	}
	wg.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-ticks:
			case <-news:
				time.Sleep(settleTime)
			}
			announce()
		}
	})
	return func() {
		close(done)
		if ok {
			unsubscribe()
		}
		wg.Wait()
	}
}

func announce() {
	links, err := List()
	if err != nil {
		return
	}
	watcher.Lock()
	callbacks := slices.Collect(maps.Keys(watcher.callbacks))
	watcher.Unlock()
	for _, changed := range callbacks {
		(*changed)(links)
	}
}
