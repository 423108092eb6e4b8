// Package units reads and writes quantities as people do: "20mbit", "60MB",
// "50ms", "1%".
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

type (
	// Rate is a speed in bits per second.
	Rate float64
	// Size is a number of bytes.
	Size int64
	// Duration is a time that is not negative.
	Duration time.Duration
	// Share is a part of a whole, from 0 to 1. It is written as a percentage.
	Share float64
)

// Units for constants.
const (
	Kbit Rate = 1e3
	Mbit Rate = 1e6
	Gbit Rate = 1e9

	KB Size = 1e3
	MB Size = 1e6
	GB Size = 1e9

	Millisecond = Duration(time.Millisecond)
	Second      = Duration(time.Second)
)

var (
	prefixes       = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
	binaryPrefixes = map[string]float64{"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40}
)

// split separates a number, which is not negative, from its unit.
func split(text []byte) (number float64, unit string, ok bool) {
	s := strings.TrimSpace(string(text))
	end := strings.LastIndexAny(s, "0123456789.") + 1
	number, err := strconv.ParseFloat(s[:end], 64)
	return number, strings.TrimSpace(s[end:]), err == nil && number >= 0 && number < 1e18
}

// UnmarshalText reads a rate such as "20mbit", "1.5 Mbit/s" or "384kbps".
func (r *Rate) UnmarshalText(text []byte) error {
	number, unit, ok := split(text)
	// "MBps" could be bytes, and a guess would be wrong by a factor of eight.
	ok = ok && !strings.HasSuffix(unit, "Bps")
	for _, suffix := range []string{"bit", "bit/s", "bps"} {
		if prefix, found := strings.CutSuffix(strings.ToLower(unit), suffix); ok && found && prefixes[prefix] > 0 {
			*r = Rate(number * prefixes[prefix])
			return nil
		}
	}
	return fmt.Errorf(`%q is not a rate: want bits per second, such as "20mbit" or "384kbit"`, text)
}

// UnmarshalText reads a size such as "1500", "60MB" or "64 KiB".
func (s *Size) UnmarshalText(text []byte) error {
	number, unit, ok := split(text)
	prefix := strings.TrimSuffix(strings.ToLower(unit), "b")
	scale := prefixes[prefix] + binaryPrefixes[prefix]
	if bytes := number * scale; ok && scale > 0 && bytes < 1e18 && (scale > 1 || bytes == math.Trunc(bytes)) {
		*s = Size(math.Round(bytes))
		return nil
	}
	return fmt.Errorf(`%q is not a size: want bytes, such as 1500, "60MB" or "64KiB"`, text)
}

// UnmarshalText reads a time such as "50ms" or "1m30s".
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.Join(strings.Fields(string(text)), ""))
	if err != nil || parsed < 0 {
		return fmt.Errorf(`%q is not a time: want one with its unit, such as "50ms" or "2s"`, text)
	}
	*d = Duration(parsed)
	return nil
}

// UnmarshalText reads a percentage such as "1%". Only zero may go without the
// sign: any other bare number could mean either a fraction or a percentage.
func (s *Share) UnmarshalText(text []byte) error {
	number, unit, ok := split(text)
	if !ok || number > 100 || unit != "%" && (unit != "" || number != 0) {
		return fmt.Errorf(`%q is not a share: want a percentage from "0%%" to "100%%"`, text)
	}
	*s = Share(number / 100)
	return nil
}

func (r Rate) String() string     { return scaled(float64(r), "bit/s") }
func (s Size) String() string     { return scaled(float64(s), "B") }
func (d Duration) String() string { return time.Duration(d).String() }
func (s Share) String() string    { return fmt.Sprintf("%.4g%%", 100*float64(s)) }

// Seconds returns the time in seconds.
func (d Duration) Seconds() float64 { return time.Duration(d).Seconds() }

func scaled(value float64, unit string) string {
	prefix := []string{"", "k", "M", "G", "T"}
	for ; value >= 1000 && len(prefix) > 1; value /= 1000 {
		prefix = prefix[1:]
	}
	return fmt.Sprintf("%.4g %s%s", value, prefix[0], unit)
}

// RateOf returns the rate of so many bytes in d, or zero if no time has passed.
func RateOf(bytes int64, d time.Duration) Rate {
	if d <= 0 {
		return 0
	}
	return Rate(8 * float64(bytes) / d.Seconds())
}
