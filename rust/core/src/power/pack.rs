//! Figures of four units in one vector.

use crate::math::{LANES, Lanes, Pack, Simd};

/// Picking units out of a row pays if no more than one in so many needs the work.
const SPARSE: usize = 3;

/// A figure of each of up to four items, and zero in the lanes that are left.
pub(super) fn pack<T>(four: &[T], figure: impl Fn(&T) -> f64) -> Pack {
    Pack(std::array::from_fn(|lane| four.get(lane).map_or(0.0, &figure)))
}

/// Up to four units from anywhere in a fleet. Spare lanes repeat the first.
#[derive(Debug, Clone, Copy)]
pub(super) struct Picked([usize; LANES]);

impl Picked {
    pub fn new(units: &[usize]) -> Self {
        Self(std::array::from_fn(|lane| *units.get(lane).unwrap_or(&units[0])))
    }

    /// Whether `count` units in a fleet of `size` are better picked out than worked on with all others.
    pub fn pays(count: usize, size: usize) -> bool {
        count.next_multiple_of(LANES) * SPARSE <= size
    }

    #[inline(always)]
    pub fn read<S: Simd>(&self, row: &[f64]) -> Lanes<S> {
        let [a, b, c, d] = self.0;
        Lanes::from_array([row[a], row[b], row[c], row[d]])
    }

    /// The first lane is written last, so that spare lanes leave no trace.
    #[inline(always)]
    pub fn write<S: Simd>(&self, row: &mut [f64], values: Lanes<S>) {
        for lane in (0..LANES).rev() {
            row[self.0[lane]] = values.to_array()[lane];
        }
    }
}

/// `fixed + linear P + quadratic P²` for four units.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Quadratics {
    pub fixed: Pack,
    pub linear: Pack,
    pub quadratic: Pack,
}

impl Quadratics {
    #[inline(always)]
    pub fn at<S: Simd>(&self, p: Lanes<S>) -> Lanes<S> {
        (p * self.quadratic + self.linear) * p + self.fixed
    }
}
