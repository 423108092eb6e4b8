package netif

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// subscribe signals news for each netlink message about links, addresses, routes
// and rules. What they say does not matter, since all is then looked up afresh.
func subscribe(wg *sync.WaitGroup, news chan<- struct{}) (unsubscribe func(), ok bool) {
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE |
		unix.RTMGRP_IPV4_RULE | 1<<(unix.RTNLGRP_IPV6_RULE-1)
	fd, err := openNetlink()
	if err != nil {
		return nil, false
	}
	file := os.NewFile(uintptr(fd), "netlink")
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}) != nil {
		file.Close()
		return nil, false
	}
	wg.Go(func() {
		var message [unix.NLMSG_HDRLEN]byte
		for {
			if _, err := file.Read(message[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
				return
			}
			select {
			case news <- struct{}{}:
			default:
			}
		}
	})
	return func() { file.Close() }, true
}

// inOtherNamespace reports whether the caller is locked to a thread that has left the
// network namespace in which new goroutines run.
func inOtherNamespace() bool {
	namespace := func() string {
		name, _ := os.Readlink("/proc/thread-self/ns/net")
		return name
	}
	usual := make(chan string)
	go func() { usual <- namespace() }()
	return namespace() != <-usual
}
