package wire

// The parameters of a RE-CONFIG chunk (RFC 6525, 4).
const (
	ResetOutgoing ParamType = 13 + iota
	ResetIncoming
	ResetAll
	ResetResponse
	AddOutgoing
	AddIncoming
)

// RequestID numbers the reconfiguration requests of one side.
type RequestID uint32

// Result is the answer to a reconfiguration request.
type Result uint32

// The results of RFC 6525, 4.4.
const (
	NothingToDo Result = iota
	Performed
	Denied
	WrongSSN
	AlreadyInProgress
	BadSequence
	InProgress
)

// Request is one parameter of a RE-CONFIG chunk, a response included.
type Request struct {
	Type ParamType
	ID   RequestID
	// Answers and LastTSN belong to ResetOutgoing.
	Answers RequestID
	LastTSN TSN
	// Streams belongs to ResetOutgoing and ResetIncoming. Empty means all.
	Streams []StreamID
	// Result belongs to ResetResponse.
	Result Result
	// Rest is what follows in the parameters that are only ever denied.
	Rest []byte
}

// Reconfig is a RE-CONFIG chunk (RFC 6525, 3.1).
type Reconfig struct{ Requests []Request }

// Append appends the chunk.
func (r Reconfig) Append(b []byte) []byte {
	var params Params
	for _, q := range r.Requests {
		v := be.AppendUint32(nil, uint32(q.ID))
		switch q.Type {
		case ResetOutgoing:
			v = be.AppendUint32(be.AppendUint32(v, uint32(q.Answers)), uint32(q.LastTSN))
		case ResetResponse:
			v = be.AppendUint32(v, uint32(q.Result))
		}
		for _, id := range q.Streams {
			v = be.AppendUint16(v, uint16(id))
		}
		params = params.With(q.Type, append(v, q.Rest...))
	}
	return Chunk{Type: TypeReconfig, Value: params}.Append(b)
}

// Parse decodes the chunk, which holds one or two parameters.
func (r *Reconfig) Parse(c Chunk) error {
	params, err := parseList[ParamType](c.Value)
	if err != nil || len(params) == 0 {
		return ErrMalformed
	}
	r.Requests = nil
	for t, v := range params.All() {
		q, ok := parseRequest(t, v)
		if !ok || len(r.Requests) == 2 {
			return ErrMalformed
		}
		r.Requests = append(r.Requests, q)
	}
	return nil
}

func parseRequest(t ParamType, v []byte) (q Request, ok bool) {
	if t < ResetOutgoing || t > AddIncoming || len(v) < 4 || len(v)%2 != 0 {
		return q, false
	}
	q, v = Request{Type: t, ID: RequestID(be.Uint32(v))}, v[4:]
	switch t {
	case ResetOutgoing:
		if len(v) < 8 {
			return q, false
		}
		q.Answers, q.LastTSN, q.Streams = RequestID(be.Uint32(v)), TSN(be.Uint32(v[4:])), parseStreams(v[8:])
	case ResetIncoming:
		q.Streams = parseStreams(v)
	case ResetResponse:
		if len(v) < 4 {
			return q, false
		}
		q.Result, q.Rest = Result(be.Uint32(v)), v[4:]
	default:
		q.Rest = v
	}
	return q, true
}

func parseStreams(v []byte) (ids []StreamID) {
	for ; len(v) > 0; v = v[2:] {
		ids = append(ids, StreamID(be.Uint16(v)))
	}
	return ids
}
