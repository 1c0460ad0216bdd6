//! The box that algorithms move in.

use super::Domain;
use crate::math::{Lanes, Matrix, Rows, Simd, Vector, vectorized};
use crate::random::{Rng, VectorRng};

/// The problem's box, except that an integer variable reaches half a step beyond its first and last
/// value, so that every value is equally likely. In the padding all three vectors are zero.
pub struct Space {
    pub lower: Vector,
    pub upper: Vector,
    pub span: Vector,
    /// Position, first and last value of each integer variable.
    integers: Vec<(usize, f64, f64)>,
}

impl Space {
    pub(super) fn new(domain: &Domain) -> Self {
        let (mut lower, mut upper) = (Vector::from(&domain.lower[..]), Vector::from(&domain.upper[..]));
        let integers: Vec<_> =
            domain.integers.iter().map(|&j| (j, lower[j].ceil(), upper[j].floor())).collect();
        for &(j, first, last) in &integers {
            (lower[j], upper[j]) = (first - 0.5, last + 0.5);
        }
        let span = Vector::from_fn(domain.dim(), |j| upper[j] - lower[j]);
        Self { lower, upper, span, integers }
    }

    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    pub fn integers(&self) -> impl ExactSizeIterator<Item = usize> {
        self.integers.iter().map(|&(j, ..)| j)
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
            for i in 0..points.len() {
                for ((x, &lower), &upper) in points.lanes_mut::<S>(i).iter_mut().zip(lower).zip(upper) {
                    *x = x.clamp(lower, upper);
                }
            }
        });
    }

    /// Rounds the integer variables of a point.
    pub fn round(&self, point: &mut [f64]) {
        for &(j, first, last) in &self.integers {
            point[j] = point[j].round_ties_even().clamp(first, last) + 0.0; // never −0
        }
    }
}
