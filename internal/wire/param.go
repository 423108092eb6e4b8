package wire

import (
	"iter"
	"slices"
)

// ParamType is the type of a parameter.
type ParamType uint16

// The parameter types that this package gives a meaning.
const (
	paramHeartbeatInfo      ParamType = 1
	paramIPv4               ParamType = 5
	paramIPv6               ParamType = 6
	paramCookie             ParamType = 7
	paramUnrecognized       ParamType = 8
	paramCookiePreservative ParamType = 9
	paramHostName           ParamType = 11
	paramAddressTypes       ParamType = 12
	paramPad                ParamType = 0x8005
	paramExtensions         ParamType = 0x8008
	paramMultipath          ParamType = 0xB04D
	paramEarlyHello         ParamType = 0xB050
	paramToken              ParamType = 0xB051
	paramForwardTSN         ParamType = 0xC000
)

func (t ParamType) skippable() bool  { return t&0x8000 != 0 }
func (t ParamType) reportable() bool { return t&0x4000 != 0 }

// List is a run of parameters or error causes whose lengths have been
// checked. Its last item is not padded: the enclosing chunk pads it, and
// leaves that out of its own length (RFC 9260, 3.2).
type List[T ~uint16] []byte

// Params is a list of parameters.
type Params = List[ParamType]

func parseList[T ~uint16](b []byte) (List[T], error) {
	if !wellFramed(b) {
		return nil, ErrMalformed
	}
	return slices.Clip(b), nil // or With would write to the packet
}

// With returns the list with one more item.
func (l List[T]) With(t T, value []byte) List[T] {
	l = append(l, make([]byte, Padded(len(l))-len(l))...)
	l = be.AppendUint16(l, uint16(t))
	l = be.AppendUint16(l, uint16(ChunkHeaderSize+len(value)))
	return append(l, value...)
}

// All yields each item's type and value.
func (l List[T]) All() iter.Seq2[T, []byte] {
	return func(yield func(T, []byte) bool) {
		for b := []byte(l); len(b) > 0; {
			value, rest := splitItem(b)
			if !yield(T(be.Uint16(b)), value) {
				return
			}
			b = rest
		}
	}
}
