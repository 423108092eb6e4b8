module github.com/mpsctp/go-mpsctp/bench

go 1.26.0

require (
	github.com/mpsctp/go-mpsctp v0.0.0
	github.com/pion/logging v0.2.4
	github.com/pion/sctp v1.12.3
	github.com/quic-go/quic-go v0.66.0
	golang.org/x/sys v0.51.0
	google.golang.org/grpc v1.85.0
)

require (
	github.com/pion/randutil v0.1.0 // indirect
	github.com/pion/transport/v5 v5.1.6 // indirect
	golang.org/x/crypto v0.61.0 // indirect
	golang.org/x/net v0.65.0 // indirect
	golang.org/x/text v0.45.0 // indirect
	google.golang.org/genproto/googleapis/rpc v0.0.0-20260817212433-ac3dfec99bb1 // indirect
	google.golang.org/protobuf v1.36.12 // indirect
)

replace github.com/mpsctp/go-mpsctp => ../
