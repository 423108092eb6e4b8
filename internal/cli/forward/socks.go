package forward

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"
)

// socksTime bounds a SOCKS client's handshake. Browsers connect ahead of need.
const socksTime = time.Minute

// RFC 1928, sections 3 to 5.
const (
	socksVersion = 5

	socksNoAuthentication, socksNoMethod = 0x00, 0xff
	socksConnect                         = 1
	socksIPv4, socksName, socksIPv6      = 1, 3, 4
)

// socksReply is of RFC 1928, section 6.
type socksReply uint8

const (
	socksSucceeded          socksReply = 0
	socksFailed             socksReply = 1
	socksNotAllowed         socksReply = 2
	socksHostUnreachable    socksReply = 4
	socksRefused            socksReply = 5
	socksUnknownCommand     socksReply = 7
	socksUnknownAddressType socksReply = 8
)

// readSOCKS takes a handshake up to its request, and no more. If it fails, it has told the
// client, where the protocol has a way.
func readSOCKS(client io.ReadWriter) (Endpoint, error) {
	in := socksReader{from: client}
	if version := in.byte(); in.err == nil && version != socksVersion {
		return Endpoint{}, errors.New("the client does not speak SOCKS5")
	}
	if methods := in.bytes(int(in.byte())); in.err != nil {
		return Endpoint{}, in.err
	} else if !slices.Contains(methods, socksNoAuthentication) {
		_, _ = client.Write([]byte{socksVersion, socksNoMethod})
		return Endpoint{}, errors.New("the client insists on authentication")
	}
	_, _ = client.Write([]byte{socksVersion, socksNoAuthentication}) // if this fails, so does the next read
	target, reply, err := in.request()
	if err != nil {
		replySOCKS(client, reply)
	}
	return target, err
}

// socksReader gives zeros after an error.
type socksReader struct {
	from io.Reader
	err  error
}

func (r *socksReader) bytes(n int) []byte {
	p := make([]byte, n)
	if r.err == nil {
		_, r.err = io.ReadFull(r.from, p)
	}
	return p
}

func (r *socksReader) byte() byte { return r.bytes(1)[0] }

func (r *socksReader) ip(size int) string {
	ip, _ := netip.AddrFromSlice(r.bytes(size))
	return ip.String()
}

func (r *socksReader) request() (target Endpoint, _ socksReply, err error) {
	version, command, _, addressType := r.byte(), r.byte(), r.byte(), r.byte()
	var host string
	switch addressType {
	case socksIPv4:
		host = r.ip(net.IPv4len)
	case socksIPv6:
		host = r.ip(net.IPv6len)
	case socksName:
		host = string(r.bytes(int(r.byte())))
	default:
		if r.err == nil {
			return target, socksUnknownAddressType, fmt.Errorf("unknown address type %d", addressType)
		}
	}
	port := binary.BigEndian.Uint16(r.bytes(2))
	switch {
	case r.err != nil:
		return target, socksFailed, r.err
	case version != socksVersion || host == "":
		return target, socksFailed, errors.New("the request is malformed")
	case command != socksConnect:
		return target, socksUnknownCommand, errors.New("only CONNECT is supported: give UDP a rule of its own")
	}
	target, err = parseTarget(net.JoinHostPort(host, strconv.Itoa(int(port))))
	return target, socksFailed, err
}

// replySOCKS gives no bound address, which is of use only for other commands.
func replySOCKS(client io.Writer, reply socksReply) {
	_, _ = client.Write([]byte{socksVersion, byte(reply), 0, socksIPv4, 0, 0, 0, 0, 0, 0})
}

func socksReplyTo(err error) socksReply {
	switch refusalFor(err).cause {
	case notAllowed:
		return socksNotAllowed
	case portClosed:
		return socksRefused
	case unreachable:
		return socksHostUnreachable
	}
	return socksFailed
}
