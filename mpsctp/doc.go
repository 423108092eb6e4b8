// Package mpsctp is a transport that uses all of a machine's links at once.
//
// [Dial] opens a path from every interface to every address of the peer, and
// returns a [net.Conn] that spreads its data over them. Paths may fail and
// return, and interfaces come and go, without the program noticing. A [Conn]
// also carries thousands of independent [Stream]s, of bytes or of messages.
//
// Code that was written for TCP, such as net/http, expects Close not to wait.
// Give it [Conn.Net], [Listener.Net] or [Config.DialContext].
//
// The protocol is SCTP (RFC 9260) over UDP, with a multipath extension. Toward
// a peer without the extension it is standard SCTP. Nothing is encrypted unless
// [Config.TLS] is set.
//
// All methods are safe for concurrent use.
package mpsctp
