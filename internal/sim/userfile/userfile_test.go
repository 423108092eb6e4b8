package userfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

type link struct {
	Rate units.Rate `json:"rate" file:"required"`
	MTU  units.Size `json:"mtu"`
}

type network struct {
	Name   string   `json:"name"`
	Seeds  int      `json:"seeds"`
	Weight *float64 `json:"weight"`
	Plots  bool     `json:"plots"`
	Links  []link   `json:"links"`
}

const sample = `{
  "name": "Zürich 🛰", "seeds": 3, "weight": 0.5, "plots": true,
  "links": [{"rate": "2mbit", "mtu": 1500}, {"Rate": "1kbit", "mtu": null}]
}
`

func TestAnyWayOfSavingReadsTheSame(t *testing.T) {
	want := network{Name: "Zürich 🛰", Seeds: 3, Weight: new(0.5), Plots: true, Links: []link{{2e6, 1500}, {Rate: 1e3}}}
	for _, enc := range []encoding.Encoding{
		unicode.UTF8,
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, mark := range []string{"", "\ufeff"} {
			for _, newline := range []string{"\n", "\r\n", "\r"} {
				data, err := enc.NewEncoder().String(mark + strings.ReplaceAll(sample, "\n", newline))
				require.NoError(t, err)
				var got network
				f, err := userfile.Decode("f", []byte(data), &got)
				require.NoError(t, err, "%v %q %q", enc, mark, newline)
				assert.Equal(t, want, got)
				assert.EqualError(t, f.Locate(userfile.Faultf("seeds", "odd")), "f:2:32: seeds: odd")
			}
		}
	}
}

func TestFaultsAreNamedWithTheirPosition(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                                  "f: the file is empty",
		"{\n\"seeds\": 1,\n}":                  "f:3:1: not valid JSON",
		`{"seeds": 1} x`:                       "f:1:14: not valid JSON",
		`{"seeds": 1`:                          "f:1:11: not valid JSON",
		`[]`:                                   "f:1:1: want an object",
		`null`:                                 "f:1:1: want an object",
		"{\"name\": \"Z\xfcrich\"}":            "f:1:12: this character is not valid",
		`{"seeds": 1.5}`:                       "f:1:11: seeds: want a whole number",
		`{"seeds": 1e12}`:                      "f:1:11: seeds: want a whole number",
		`{"weight": "1"}`:                      "f:1:12: weight: want a number",
		`{"seeds": 1, "seeds": 2}`:             `f:1:14: field "seeds" is given twice`,
		`{"links": {}}`:                        "f:1:11: links: want a list",
		`{"links": [null]}`:                    "f:1:11: links[0]: a list cannot hold null",
		`{"links": [{"mtu": 1}]}`:              `f:1:12: links[0]: field "rate" is missing`,
		`{"links": [{"rate": null}]}`:          `f:1:12: links[0]: field "rate" is missing`,
		"{\"links\": [{\n \"rat\": 1}]}":       `f:2:2: links[0]: unknown field "rat" (known: rate, mtu)`,
		"{\"links\": [{\n \"rate\": 20}]}":     `f:2:10: links[0].rate: "20" is not a rate`,
		`{"links": [{"rate": ["20mbit"]}]}`:    "f:1:21: links[0].rate: want a quantity",
		`{"name": ` + strings.Repeat("[", 1e5): "exceeded max depth",
	} {
		_, err := userfile.Decode("f", []byte(text), new(network))
		assert.ErrorContains(t, err, want)
	}
}

func TestAnAbsentValueIsLocatedByItsObject(t *testing.T) {
	f, err := userfile.Decode("f", []byte(sample), new(network))
	require.NoError(t, err)
	assert.EqualError(t, f.Locate(userfile.Faultf("mtu", "too small").Within("links[%d]", 1)), "f:3:45: links[1].mtu: too small")
}

func TestALargeFileIsRefused(t *testing.T) {
	name := filepath.Join(t.TempDir(), "large.json")
	require.NoError(t, os.WriteFile(name, []byte(sample+strings.Repeat(" ", userfile.MaxSize)), 0o600))
	_, err := userfile.Read(name, new(network))
	assert.ErrorContains(t, err, "larger than the limit of 1 MiB")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := userfile.Decode("f", data, new(network)); err != nil {
			assert.True(t, strings.HasPrefix(err.Error(), "f:"), err)
		}
	})
}
