package spec

// Preset describes the algorithms of one thesis's system.
type Preset struct{ Congestion, Scheduler, Retransmit string }

// Presets are the systems that the library, the tool and the lab know by name.
var Presets = Table[Preset]{
	"mpsctp": func(*Params) Preset { return Preset{"berp", "flowdiv", "cwnd"} },
	"spc":    func(*Params) Preset { return Preset{"rbca", "spc", "alternate"} },
}
