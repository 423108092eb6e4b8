package stream

import "slices"

// maxOrphans bounds the work for each skip. No known stack makes any.
const maxOrphans = 256

// An orphan is an I-DATA fragment before which no TSN is missing, though the
// fragment that it follows has not come. That one may have a later TSN, since
// reassembly goes by FSN alone (RFC 8260, 2.2.3). Or it has been abandoned.

// adopt reports whether a loose fragment is kept as an orphan.
func (s *Set) adopt(key fragmentKey) bool {
	if !s.cfg.Interleaved || s.cfg.Windowed { // elsewhere fragments follow their TSNs
		return false
	}
	if st := s.stillReceivingOn(key.stream); st == nil || st.in.discarding {
		return false
	}
	if last, ok := s.skips.present[sequence{key.stream, key.unordered}]; ok && int32(last-key.message) >= 0 {
		return false
	}
	if len(s.orphans) == maxOrphans {
		s.dropOrphans(func(fragmentKey) bool { return false })
	}
	if len(s.orphans) == maxOrphans {
		return false
	}
	s.orphans = append(s.orphans, key)
	return true
}

// dropOrphans frees those that match, and forgets those that have found their place.
func (s *Set) dropOrphans(match func(fragmentKey) bool) {
	s.orphans = slices.DeleteFunc(s.orphans, func(key fragmentKey) bool {
		if match(key) {
			s.dropLoose(key)
		}
		_, stillLoose := s.loose[key]
		return !stillLoose
	})
}
