package wire

// Preference is what a stream asks of the paths that carry it.
type Preference uint8

// The preferences of a stream.
const (
	NoPreference Preference = iota
	LeastDelay
	EveryLink
	OrdinaryOnly
	Preferences // their number
)

// Marks is the byte after a data chunk's path id: its stream's Preference, and two flags.
// It needs TermsVersion.
type Marks uint8

// A chunk that has been lost, and has no path that it may take, would hold up the
// cumulative TSN. So its TSN is made void, and it comes again under another.
const (
	// Void marks a chunk that takes the TSN of another, whose header it has. Its payload
	// means nothing.
	Void Marks = 0x40
	// Again marks that other chunk. It is dropped unless its Void has been taken.
	Again Marks = 0x80
)

// Preference returns that of the chunk's stream, when the chunk was cut.
func (m Marks) Preference() Preference { return Preference(m) % Preferences }
