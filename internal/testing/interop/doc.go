// Package interop holds only tests: those against other people's SCTP, which
// are pion/sctp with its data channels, usrsctp and Wireshark. A test skips if its
// program is absent.
package interop
