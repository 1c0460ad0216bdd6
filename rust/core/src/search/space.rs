//! The box that algorithms move in.

use super::Domain;
use crate::math::{Lanes, Matrix, Rows, Simd, Vector, vectorized};
use crate::random::{Rng, VectorRng};

/// The problem's box, except that an integer variable reaches half a step beyond its first and last
/// value, so that every value is equally likely, and that a variable on a log scale is its logarithm. In the
/// padding all three vectors are zero.
pub struct Space {
    pub lower: Vector,
    pub upper: Vector,
    pub span: Vector,
    integers: Vec<Variable>,
    logarithms: Vec<Variable>,
}

/// A variable's position, and its least and greatest value.
#[derive(Clone, Copy)]
struct Variable {
    j: usize,
    least: f64,
    greatest: f64,
    is_logarithm: bool,
}

impl Variable {
    fn round(self, point: &mut [f64]) {
        point[self.j] = point[self.j].round_ties_even().clamp(self.least, self.greatest) + 0.0; // never −0
    }
}

/// How far, relatively, the exponential of a number's logarithm may lie from the number.
const ROUND_TRIP: f64 = 1e-12;

impl Space {
    pub(super) fn new(domain: &Domain, log_scaled: &[usize]) -> Self {
        let (mut lower, mut upper) = (Vector::from(&domain.lower[..]), Vector::from(&domain.upper[..]));
        let mut is_logarithm = vec![false; domain.dim()];
        log_scaled.iter().for_each(|&j| is_logarithm[j] = true);
        let variable =
            |j: usize, least, greatest| Variable { j, least, greatest, is_logarithm: is_logarithm[j] };
        let integers: Vec<_> =
            domain.integers.iter().map(|&j| variable(j, lower[j].ceil(), upper[j].floor())).collect();
        for &Variable { j, least, greatest, .. } in &integers {
            (lower[j], upper[j]) = (least - 0.5, greatest + 0.5);
        }
        let logarithms: Vec<_> = log_scaled.iter().map(|&j| variable(j, lower[j], upper[j])).collect();
        for &Variable { j, least, greatest, .. } in &logarithms {
            (lower[j], upper[j]) = (libm::log(least), libm::log(greatest));
        }
        let span = Vector::from_fn(domain.dim(), |j| upper[j] - lower[j]);
        Self { lower, upper, span, integers, logarithms }
    }

    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    pub fn integers(&self) -> impl ExactSizeIterator<Item = usize> {
        self.integers.iter().map(|variable| variable.j)
    }

    pub fn is_logarithm(&self, j: usize) -> bool {
        self.logarithms.iter().any(|variable| variable.j == j)
    }

    /// The lower and upper bounds, as vectors.
    #[inline(always)]
    pub fn bounds<S: Simd>(&self) -> (&[Lanes<S>], &[Lanes<S>]) {
        (self.lower.lanes(), self.upper.lanes())
    }

    /// Coordinate `j` at the given fraction of its range.
    #[inline(always)]
    pub fn at(&self, j: usize, fraction: f64) -> f64 {
        self.lower[j] + fraction * self.span[j]
    }

    /// How far along its range a value of coordinate `j` lies; 0 for a fixed variable.
    #[inline(always)]
    pub fn fraction(&self, j: usize, value: f64) -> f64 {
        if self.span[j] > 0.0 { (value - self.lower[j]) / self.span[j] } else { 0.0 }
    }

    /// Draws one point uniformly.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, point: &mut [Lanes<S>], draws: &mut VectorRng<S>) {
        for ((x, &lower), &span) in point.iter_mut().zip(self.lower.lanes::<S>()).zip(self.span.lanes::<S>())
        {
            *x = lower + draws.uniform() * span;
        }
    }

    /// Draws every point uniformly.
    pub fn scatter(&self, points: &mut Matrix, rng: &mut Rng) {
        vectorized!(S => {
            let mut draws = rng.fork::<S>();
            for i in 0..points.len() {
                self.draw(points.lanes_mut(i), &mut draws);
            }
        });
    }

    /// Moves points from the unit cube into the box.
    pub fn stretch(&self, points: &mut Matrix) {
        for i in 0..points.len() {
            points.row_mut(i).iter_mut().enumerate().for_each(|(j, x)| *x = self.at(j, *x));
        }
    }

    /// Whether the point lies in the box.
    #[inline(always)]
    pub fn contains<S: Simd>(&self, point: &[Lanes<S>]) -> bool {
        let (lower, upper) = self.bounds::<S>();
        let mut is_inside = true;
        for j in 0..point.len() {
            is_inside &= (point[j].ge(lower[j]) & point[j].le(upper[j])).all();
        }
        is_inside
    }

    pub(super) fn clamp(&self, points: &mut Rows<'_>) {
        vectorized!(S => {
            let (lower, upper) = self.bounds::<S>();
            // Four rows share each reading of the bounds.
            let (width, mut rest) = (lower.len(), points.all_lanes_mut::<S>());
            let upper = &upper[..width];
            while let Some(four) = rest.split_off_mut(..4 * width) {
                let (first, last) = four.split_at_mut(2 * width);
                let ((a, b), (c, d)) = (first.split_at_mut(width), last.split_at_mut(width));
                for j in 0..width {
                    let (lower, upper) = (lower[j], upper[j]);
                    for x in [&mut a[j], &mut b[j], &mut c[j], &mut d[j]] {
                        *x = x.clamp(lower, upper);
                    }
                }
            }
            while let Some(row) = rest.split_off_mut(..width) {
                for j in 0..width {
                    row[j] = row[j].clamp(lower[j], upper[j]);
                }
            }
        });
    }

    /// Rounds the integer variables of a point, but for those that are logarithms here.
    pub fn round(&self, point: &mut [f64]) {
        self.integers
            .iter()
            .filter(|variable| !variable.is_logarithm)
            .for_each(|variable| variable.round(point));
    }

    pub(super) fn needs_decoding(&self) -> bool {
        !(self.integers.is_empty() && self.logarithms.is_empty())
    }

    /// From a point of this space to the problem's.
    pub(super) fn decode(&self, point: &mut [f64]) {
        for &Variable { j, least, greatest, .. } in &self.logarithms {
            point[j] = match point[j] {
                t if t <= self.lower[j] => least,
                t if t >= self.upper[j] => greatest,
                t => libm::exp(t).clamp(least, greatest),
            };
        }
        self.integers.iter().for_each(|variable| variable.round(point));
    }

    /// From a point of the problem to this space.
    pub(super) fn encode(&self, point: &mut [f64]) {
        self.logarithms.iter().for_each(|variable| point[variable.j] = libm::log(point[variable.j]));
    }

    /// Gives a starting point back the last digits that the way through its logarithms cost it.
    pub(super) fn restore(&self, decoded: &mut [f64], original: &[f64]) {
        for &Variable { j, .. } in &self.logarithms {
            if (decoded[j] - original[j]).abs() <= ROUND_TRIP * original[j] {
                decoded[j] = original[j];
            }
        }
        self.integers.iter().for_each(|variable| variable.round(decoded));
    }
}
