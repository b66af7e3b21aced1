package draw

import (
	"math"
	"slices"
)

// A point is x + yi, in pixels.
type point = complex128

// A box is a center, and half of a width and a height.
type box struct{ center, half point }

func (b box) grown(by float64) box { return box{b.center, b.half + complex(by, by)} }

// overlap returns how far two boxes reach into each other on both axes. Where they are apart, one is not positive.
func (b box) overlap(other box) (x, y float64) {
	d, reach := other.center-b.center, b.half+other.half
	return real(reach) - math.Abs(real(d)), imag(reach) - math.Abs(imag(d))
}

func (b box) touches(other box) bool { return min(b.overlap(other)) > 0 }

// crossedBy reports whether a line passes through the box.
func (b box) crossedBy(from, to point) bool {
	d, c := (to-from)/2, (from+to)/2-b.center
	return b.touches(box{(from + to) / 2, complex(math.Abs(real(d)), math.Abs(imag(d)))}) &&
		math.Abs(real(d)*imag(c)-imag(d)*real(c)) < real(b.half)*math.Abs(imag(d))+imag(b.half)*math.Abs(real(d))
}

// A curve is a quadratic Bézier curve.
type curve struct{ from, control, to point }

func (c curve) at(t float64) point {
	return complex((1-t)*(1-t), 0)*c.from + complex(2*t*(1-t), 0)*c.control + complex(t*t, 0)*c.to
}

func (c curve) reversed() curve { return curve{c.to, c.control, c.from} }

// An occupancy holds boxes by the squares of a grid.
type occupancy map[[2]int][]box

// squares returns those of the grid that a box reaches into.
func squares(b box) (all [][2]int) {
	const side = 64
	low, high := (b.center-b.half)/side, (b.center+b.half)/side
	for x := int(real(low)); x <= int(real(high)); x++ {
		for y := int(imag(low)); y <= int(imag(high)); y++ {
			all = append(all, [2]int{x, y})
		}
	}
	return all
}

func (o occupancy) take(b box) {
	for _, square := range squares(b) {
		o[square] = append(o[square], b)
	}
}

func (o occupancy) free(b box) bool {
	return !slices.ContainsFunc(squares(b), func(square [2]int) bool { return slices.ContainsFunc(o[square], b.touches) })
}
