//! z = A (x − o), for a matrix A that may be mostly zeros.

use std::sync::Arc;

use super::{lanes, lanes_mut};
use crate::math::{Lanes, Pack, vectorized};

/// Rows that are summed together, which hides the latency of an addition and shares each reading of x.
const BAND: usize = 4;

/// Some rows of A, without the columns in which all of them are zero.
struct Band {
    rows: [usize; BAND],
    columns: Vec<(usize, [f64; BAND])>,
}

#[derive(Clone)]
pub struct LinearMap {
    origin: Vec<f64>,
    /// Shared, since every run and every plain evaluation works on a copy of the problem.
    bands: Arc<[Band]>,
    centred: Vec<Pack>,
    image: Vec<Pack>,
}

impl LinearMap {
    pub fn new(matrix: &[Vec<f64>], origin: &[f64]) -> Self {
        // Sorting by the pattern of zeros brings the rows of each diagonal block together.
        let mut order: Vec<usize> = (0..matrix.len()).collect();
        order.sort_by_cached_key(|&i| matrix[i].iter().map(|&a| a == 0.0).collect::<Vec<_>>());
        let band = |some: &[usize]| {
            let rows: [usize; BAND] = std::array::from_fn(|k| some[k.min(some.len() - 1)]);
            let columns = (0..origin.len()).map(|j| (j, rows.map(|i| matrix[i][j])));
            Band { rows, columns: columns.filter(|(_, entries)| *entries != [0.0; BAND]).collect() }
        };
        Self {
            origin: origin.to_vec(),
            bands: order.chunks(BAND).map(band).collect(),
            centred: vec![Pack::default(); origin.len()],
            image: vec![Pack::default(); matrix.len()],
        }
    }

    /// The rows of a diagonal matrix.
    pub fn diagonal(dim: usize, entry: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        (0..dim).map(|i| (0..dim).map(|j| if i == j { entry(i) } else { 0.0 }).collect()).collect()
    }

    /// x − o of the last call of [`Self::apply`].
    pub fn centred(&self) -> &[Pack] {
        &self.centred
    }

    pub fn apply(&mut self, x: &[Pack]) -> &mut [Pack] {
        vectorized!(S => {
            let (centred, image) = (lanes_mut::<S>(&mut self.centred), lanes_mut::<S>(&mut self.image));
            for ((y, &x), &o) in centred.iter_mut().zip(lanes::<S>(x)).zip(&self.origin) {
                *y = x - o;
            }
            for band in self.bands.iter() {
                let mut sums = [Lanes::<S>::ZERO; BAND];
                for (j, entries) in &band.columns {
                    for k in 0..BAND {
                        sums[k] += entries[k] * centred[*j];
                    }
                }
                for k in 0..BAND {
                    image[band.rows[k]] = sums[k];
                }
            }
        });
        &mut self.image
    }
}

/// The rows with each entry multiplied by `factor(row, column)`.
pub fn scaled(rows: &[Vec<f64>], factor: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    let row = |(i, row): (usize, &Vec<f64>)| row.iter().enumerate().map(|(j, a)| a * factor(i, j)).collect();
    rows.iter().enumerate().map(row).collect()
}
