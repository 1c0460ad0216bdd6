//! Functions that take four points at once, one in each SIMD lane: a structure of arrays.
//!
//! A list of [`Pack`]s is then a list of coordinates, and a formula reads as it would for one point. Zeros of
//! a matrix cost nothing, nor does a part of three variables waste a lane. Lanes never mix, so a value does
//! not depend on the point's place in its batch.

mod bases;
mod map;

pub use bases::{Base, Term, chain, sphere, valley, weierstrass};
pub use map::{LinearMap, scaled};

use super::{Benchmark, Request};
use crate::math::{LANES, Lanes, Pack, Rows, Simd, vectorized};
use crate::search::{Batch, Domain, Flow, Problem};
use crate::{InputError, require};

pub trait Function: Clone + Send + Sync + 'static {
    fn values(&mut self, x: &[Pack]) -> Pack;

    /// The constraints at the points last given to [`Self::values`].
    fn constraints(&self) -> &[Pack] {
        &[]
    }
}

#[inline(always)]
pub fn lanes<S: Simd>(packs: &[Pack]) -> &[Lanes<S>] {
    bytemuck::cast_slice(packs)
}

#[inline(always)]
pub fn lanes_mut<S: Simd>(packs: &mut [Pack]) -> &mut [Lanes<S>] {
    bytemuck::cast_slice_mut(packs)
}

/// Σ of a term over an iterator, in order. A macro, because a closure might not be inlined.
macro_rules! sum {
    ($item:pat in $items:expr => $term:expr) => {{
        let mut sum = $crate::math::Lanes::ZERO;
        for $item in $items {
            sum += $term;
        }
        sum
    }};
}
pub(super) use sum;

pub fn cube(dim: usize, radius: f64) -> Domain {
    Domain::new(vec![-radius; dim], vec![radius; dim])
}

/// A function with its domain and its minimum.
pub struct Definition<F> {
    pub title: &'static str,
    pub function: F,
    pub domain: Domain,
    pub optimum: f64,
    pub optimal_point: Vec<f64>,
}

impl<F: Function> Definition<F> {
    pub fn into_benchmark(self, request: &Request) -> Result<Benchmark, InputError> {
        let Self { title, function, domain, optimum, optimal_point } = self;
        require!(
            request.shift.is_none(),
            "shift: this problem is defined with its optimum, so it cannot be moved"
        );
        let coordinates = vec![Pack::default(); domain.dim().next_multiple_of(LANES)];
        let problem = Box::new(BatchedProblem { domain, coordinates, function });
        Ok(Benchmark { problem, title, optimum, optimal_point, is_shiftable: false })
    }
}

#[derive(Clone)]
struct BatchedProblem<F> {
    domain: Domain,
    coordinates: Vec<Pack>,
    function: F,
}

/// Transposes the points from `first` on; the last point fills any spare lanes. Gives 0 for a finite point
/// and NaN for any other, which a maximum or a variable without effect would otherwise hide.
fn transpose(points: &Rows<'_>, first: usize, coordinates: &mut [Pack]) -> Pack {
    vectorized!(S => {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| points.lanes::<S>((first + k).min(points.len() - 1)));
        let mut zero_or_nan = Lanes::<S>::ZERO;
        for (j, block) in lanes_mut::<S>(coordinates).chunks_exact_mut(LANES).enumerate() {
            let (a, b, c, d) = (a[j].to_array(), b[j].to_array(), c[j].to_array(), d[j].to_array());
            for k in 0..LANES {
                block[k] = Lanes::from_array([a[k], b[k], c[k], d[k]]);
                zero_or_nan = zero_or_nan | (0.0 * block[k]);
            }
        }
        zero_or_nan.into()
    })
}

impl<F: Function> Problem for BatchedProblem<F> {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        for (group, values) in batch.values.chunks_mut(LANES).enumerate() {
            let zero_or_nan = transpose(&batch.points, group * LANES, &mut self.coordinates);
            let found = self.function.values(&self.coordinates[..self.domain.dim()]);
            let constraints = self.function.constraints();
            for (k, value) in values.iter_mut().enumerate() {
                *value = found.0[k] + zero_or_nan.0[k];
                let row = &mut batch.constraints[(group * LANES + k) * constraints.len()..];
                row.iter_mut().zip(constraints).for_each(|(entry, g)| *entry = g.0[k]);
            }
        }
        Ok(())
    }

    fn parallel_width(&self) -> usize {
        LANES
    }
}
