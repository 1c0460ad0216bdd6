//! A simple or hybrid function, as one linear map followed by base functions of its parts.
//!
//! Scales, signs and the shuffle only scale and reorder the rows of the matrix, so they are applied once,
//! here.

use std::ops::Range;

use super::CecData;
use super::recipes::{Shape, scale};
use crate::benchmarks::batched::{Base, LinearMap, Term, scaled};
use crate::math::Pack;

#[derive(Clone)]
pub struct Component {
    map: LinearMap,
    parts: Vec<(Term, Range<usize>)>,
}

type Rows = Vec<Vec<f64>>;

impl Component {
    /// With offset, matrix and shuffle number `k` of `data`.
    pub fn new(shape: Shape, data: &CecData, k: usize) -> Self {
        let (origin, matrix) = (&data.offsets[k], &data.matrices[k]);
        let dim = origin.len();
        // Lunacek's signs follow the first entries of o, in a hybrid too.
        let mirrored = |i: usize| if origin[i] < 0.0 { -scale(Base::Lunacek) } else { scale(Base::Lunacek) };
        let (mut rows, mut parts) = (Rows::new(), Vec::new());
        let mut add = |base: Base, dim: usize, more: Rows| {
            parts.push((Term::new(base, dim), rows.len()..rows.len() + more.len()));
            rows.extend(more);
        };
        match shape {
            Shape::Rotated(base @ Base::Lunacek) => {
                add(
                    base,
                    dim,
                    [LinearMap::diagonal(dim, mirrored), scaled(matrix, |_, j| mirrored(j))].concat(),
                );
            }
            Shape::Rotated(base) => add(base, dim, scaled(matrix, |_, _| scale(base))),
            Shape::Unrotated(base) => add(base, dim, LinearMap::diagonal(dim, |_| scale(base))),
            Shape::Hybrid(shares) => {
                let shuffled: Rows = data.shuffles[k].iter().map(|&i| matrix[i].clone()).collect();
                let mut first = 0;
                for &(base, tenths) in shares {
                    let own = &shuffled[first..][..tenths * dim / 10];
                    let more = match base {
                        // The organisers' program gives it the first variables, not those of its part.
                        Base::Schaffer7 => shuffled[..own.len()].to_vec(),
                        Base::Lunacek => vec![scaled(own, |i, _| mirrored(i)); 2].concat(),
                        _ => scaled(own, |_, _| scale(base)),
                    };
                    add(base, own.len(), more);
                    first += own.len();
                }
            }
        }
        Self { map: LinearMap::new(&rows, origin), parts }
    }

    /// x − o of the last call of [`Self::values`].
    pub fn centred(&self) -> &[Pack] {
        self.map.centred()
    }

    pub fn values(&mut self, x: &[Pack]) -> Pack {
        let (z, mut sums) = (self.map.apply(x), Pack::default());
        for (term, part) in &self.parts {
            sums.0.iter_mut().zip(term.values(&z[part.clone()]).0).for_each(|(sum, value)| *sum += value);
        }
        sums
    }
}
