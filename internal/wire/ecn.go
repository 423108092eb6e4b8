package wire

// ECN is the field of that name in an IP header (RFC 3168, 5).
type ECN uint8

// The codepoints.
const (
	NotECT ECN = iota
	ECT1
	ECT0
	CE
)
