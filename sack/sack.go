// Package sack is the receiver's bookkeeping: which sequence numbers have
// arrived, and when to send a selective acknowledgement (SACK).
//
// It serves package mpsctp, and a program that only uses connections has no
// need of it. Times are offsets from an origin of the caller's choice.
package sack

// Sequence numbers are 64 bits wide here, so that they never wrap. The wire
// carries their low halves.
type (
	// TSN is a transmission sequence number: a chunk's place in the association.
	TSN uint64
	// PSN is a path sequence number: one transmission's place on its path.
	PSN uint64
)

// Range is an inclusive run of sequence numbers.
type Range[N TSN | PSN] struct{ First, Last N }
