package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/retransmit"
)

// pathStats is what has been counted and measured on a path.
type pathStats struct {
	Counters
	latestRTT time.Duration
	// loss is the share of data lost, over some hundreds of packets.
	loss float64
	// episodeAt begins the latest episode of loss.
	episodeAt time.Duration
}

func (s *pathStats) onSend(packets, bytes int) {
	s.PacketsSent += int64(packets)
	s.BytesSent += int64(bytes)
}

func (s *pathStats) onReceive(bytes int) {
	s.PacketsReceived++
	s.BytesReceived += int64(bytes)
}

func (s *pathStats) onRetransmission()       { s.Retransmissions++ }
func (s *pathStats) onReinjection()          { s.Copies++ }
func (s *pathStats) onTimeout()              { s.Timeouts++ }
func (s *pathStats) onMarks(packets int)     { s.PacketsMarked += int64(packets) }
func (s *pathStats) onRTT(rtt time.Duration) { s.latestRTT = rtt }

func (s *pathStats) onAck(out *retransmit.Outcome) {
	s.BytesAcked += int64(out.AckedBytes + out.SpuriousBytes)
	s.average(out.AckedBytes, 0)
	if out.RTT > 0 {
		s.onRTT(out.RTT)
	}
}

// onLoss reports whether the loss begins an episode: whether the data left after
// the last episode began. A timeout shows an outage, and not a share of loss.
func (s *pathStats) onLoss(now time.Duration, out *retransmit.Outcome, timeout bool) (newEpisode bool) {
	s.BytesLost += int64(out.LostBytes)
	if !timeout {
		s.average(0, out.LostBytes)
	}
	if out.LostSentAt <= s.episodeAt {
		return false
	}
	s.episodeAt = now
	return true
}

func (s *pathStats) average(acked, lost int) {
	const memory = 300 * BasePacketSize
	if total := float64(acked + lost); total > 0 {
		s.loss += (float64(lost)/total - s.loss) * total / (total + memory)
	}
}
