package udp

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// subscribe signals news for each netlink message about links, addresses and
// routes. What they say does not matter, since all is then looked up afresh.
func subscribe(wg *sync.WaitGroup, news chan<- struct{}) (unsubscribe func(), ok bool) {
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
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
