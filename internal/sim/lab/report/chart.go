package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is a plot of lines. Its vertical axis takes in zero.
type Chart struct {
	// Group heads the neighbouring charts that share it.
	Group string
	Title string
	// X and Y label the axes.
	X, Y   string
	Series []Series
}

// Series is a line.
type Series struct {
	Name   string
	Points []Point
}

// Point is a value, with an error bar if it has a margin.
type Point struct{ X, Y, Margin float64 }

// Add appends a value to the named series, which it begins if need be.
func (c *Chart) Add(series string, x float64, y *Value) {
	i := slices.IndexFunc(c.Series, func(s Series) bool { return s.Name == series })
	if i < 0 {
		i, c.Series = len(c.Series), append(c.Series, Series{Name: series})
	}
	if y != nil {
		c.Series[i].Points = append(c.Series[i].Points, Point{x, y.Mean, y.Margin})
	}
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart, and two more.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255},
	{86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255}, {120, 70, 20, 255},
}

func cssColour(series int) string {
	c := palette[series%len(palette)]
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}

const (
	// maxMarked is the most points that are each marked, with error bars.
	maxMarked = 25
	// maxDrawn is about what a chart has room for.
	maxDrawn = 800
)

// points is what gonum's plotters read.
type points []Point

func (p points) Len() int                         { return len(p) }
func (p points) XY(i int) (x, y float64)          { return p[i].X, p[i].Y }
func (p points) YError(i int) (low, high float64) { return p[i].Margin, p[i].Margin }

// thinned keeps the lowest and highest of each run of points, so that peaks show.
func (p points) thinned() points {
	if len(p) <= maxDrawn {
		return p
	}
	var kept points
	for run := range slices.Chunk(p, 2*len(p)/maxDrawn+1) {
		var low, high int
		for i := range run {
			if run[i].Y < run[low].Y {
				low = i
			} else if run[i].Y >= run[high].Y {
				high = i
			}
		}
		kept = append(kept, run[min(low, high)], run[max(low, high)])
	}
	return kept
}

// svg draws the axes and lines. The page itself sets the title and legend,
// which is where the names are.
func (c Chart) svg() (template.HTML, error) {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text, p.Y.Min = c.X, c.Y, 0
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font.Variant, axis.Tick.Label.Font.Variant = "Sans", "Sans"
		axis.Label.TextStyle.Font.Size, axis.Tick.Label.Font.Size = 10, 9
		axis.Tick.Marker, axis.Padding = plot.TickerFunc(roundTicks), 0
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	for i, s := range c.Series {
		if err := addSeries(p, points(s.Points).thinned(), palette[i%len(palette)]); err != nil {
			return "", fmt.Errorf("chart %q: %w", c.Title, err)
		}
	}
	p.Y.Max *= 1.05
	if p.Y.Max <= 0 {
		p.Y.Max = 1
	}

	canvas := vgsvg.New(430, 220)
	p.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -4))
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return "", err
	}
	// The canvas has escaped the labels. Its XML prologue does not belong in HTML.
	return template.HTML(out.Bytes()[bytes.Index(out.Bytes(), []byte("<svg")):]), nil
}

func addSeries(p *plot.Plot, data points, colour color.Color) error {
	if len(data) == 0 {
		return nil
	}
	line, marks, err := plotter.NewLinePoints(data)
	if err != nil {
		return err
	}
	line.Color, line.Width = colour, vg.Points(0.9)
	p.Add(line)
	if len(data) > maxMarked {
		return nil
	}
	bars, err := plotter.NewYErrorBars(data)
	if err != nil {
		return err
	}
	marks.Color, marks.Shape, marks.Radius, bars.Color = colour, draw.CircleGlyph{}, 2, colour
	p.Add(marks, bars)
	return nil
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	rough := (high - low) / 7
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step*multiple >= rough {
			step *= multiple
			break
		}
	}
	first := math.Ceil(low / step)
	for i := range 8 {
		if at := (first + float64(i)) * step; at <= high {
			ticks = append(ticks, plot.Tick{Value: at, Label: fmt.Sprintf("%.7g", at)})
		}
	}
	return ticks
}
