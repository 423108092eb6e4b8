package assoc

import "github.com/mpsctp/go-mpsctp/internal/wire"

// A listener with a ServerID shares its address with others, behind a balancer. A dialer
// cannot tell them apart, so an ABORT from one could end its association with another. Such
// a listener therefore keeps silent wherever the dialer may be someone else's.

const serverIDShift = 24

// withServerID returns a tag that names this listener to its balancer.
func (c *Config) withServerID(tag wire.Tag) wire.Tag {
	if c.ServerID == 0 {
		return tag
	}
	return wire.Tag(c.ServerID)<<serverIDShift | tag&(1<<serverIDShift-1)
}

// misrouted reports whether a packet is another server's, which may well be alive. A
// balancer sees no tag in TCP. Over UDP it sends such a packet here only if that server
// has been taken away.
func (c *Config) misrouted(on Route, tag wire.Tag) bool { return on.TCP && c.withServerID(tag) != tag }
