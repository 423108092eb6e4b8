package wire

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestARateIsRoundedDownByLessThanAThousandth(t *testing.T) {
	for rate := 2000.0; rate < 1e12; rate *= 1.37 {
		got := EncodeRate(rate).Value()
		assert.True(t, got <= rate && got > 0.999*rate, "%v becomes %v", rate, got)
	}
	assert.Equal(t, Rate(math.MaxUint16), EncodeRate(1e30))
}
