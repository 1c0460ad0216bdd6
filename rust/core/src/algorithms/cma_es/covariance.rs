//! The covariance matrix C and a factor U with C = Uᵀ U.
//!
//! The triangular factor stands in for the symmetric root (Krause, Arbonès and Igel 2016): samples have
//! the same distribution, and it costs a small fraction of an eigendecomposition.

use crate::math::{LANES, Lanes, Matrix, Simd, add_scaled};

pub struct Covariance {
    /// Upper triangles; for a diagonal matrix, one row each.
    matrix: Matrix,
    factor: Matrix,
    is_diagonal: bool,
}

impl Covariance {
    pub fn identity(dim: usize, is_diagonal: bool) -> Self {
        let mut matrix = if is_diagonal { Matrix::zeros(1, dim) } else { Matrix::identity(dim) };
        if is_diagonal {
            matrix.row_mut(0).fill(1.0);
        }
        Self { factor: matrix.clone(), matrix, is_diagonal }
    }

    fn diagonal<'a>(&self, of: &'a Matrix) -> impl Iterator<Item = f64> + use<'a> {
        let is_diagonal = self.is_diagonal;
        (0..of.dim()).map(move |j| of.row(if is_diagonal { 0 } else { j })[j])
    }

    /// The largest standard deviation of a coordinate.
    pub fn largest_deviation(&self) -> f64 {
        self.diagonal(&self.matrix).fold(0.0, f64::max).sqrt()
    }

    /// A lower estimate of the condition number; NaN or infinite unless C is positive definite.
    pub fn condition(&self) -> f64 {
        let smallest =
            self.diagonal(&self.factor).fold(f64::INFINITY, |low, u| if u > 0.0 { low.min(u) } else { 0.0 });
        crate::math::square(self.largest_deviation() / smallest)
    }

    /// y = Uᵀ z.
    #[inline(always)]
    pub fn shape<S: Simd>(&self, y: &mut [Lanes<S>], z: &[Lanes<S>]) {
        if self.is_diagonal {
            for ((y, &z), &u) in y.iter_mut().zip(z).zip(self.factor.lanes::<S>(0)) {
                *y = u * z;
            }
            return;
        }
        y.fill(Lanes::ZERO);
        add_rows(y, 0, &self.factor, &bytemuck::cast_slice(z)[..self.factor.len()], true);
    }

    /// C = decay C + Σ weight y yᵀ over the rows y of `steps`; `scratch` has a place for each.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, decay: f64, steps: &Matrix, weights: &[f64], scratch: &mut [f64]) {
        for k in 0..self.matrix.len() {
            let (first, row) = (k / LANES, self.matrix.lanes_mut::<S>(k));
            for c in &mut row[first..] {
                *c *= decay;
            }
            if self.is_diagonal {
                for (i, &weight) in weights.iter().enumerate() {
                    for (c, &y) in row.iter_mut().zip(steps.lanes::<S>(i)) {
                        *c += weight * y * y;
                    }
                }
            } else {
                for (i, (coefficient, weight)) in scratch.iter_mut().zip(weights).enumerate() {
                    *coefficient = weight * steps.row(i)[k];
                }
                add_rows(row, first, steps, &scratch[..weights.len()], false);
            }
        }
    }

    /// Recomputes the factor; `scratch` has a place for each variable.
    #[inline(always)]
    pub fn factorise<S: Simd>(&mut self, scratch: &mut [f64], row: &mut [Lanes<S>]) {
        if self.is_diagonal {
            for (u, c) in self.factor.lanes_mut::<S>(0).iter_mut().zip(self.matrix.lanes::<S>(0)) {
                *u = c.sqrt();
            }
            return;
        }
        for k in 0..self.matrix.len() {
            let first = k / LANES;
            for (i, coefficient) in scratch[..k].iter_mut().enumerate() {
                *coefficient = -self.factor.row(i)[k];
            }
            row[first..].copy_from_slice(&self.matrix.lanes(k)[first..]);
            add_rows(row, first, &self.factor, &scratch[..k], false);
            row[first] = Lanes::positions(first).ge(k as f64).keep(row[first]);
            let scale = 1.0 / row[first].to_array()[k % LANES].sqrt();
            for (u, &c) in self.factor.lanes_mut::<S>(k)[first..].iter_mut().zip(&row[first..]) {
                *u = scale * c;
            }
        }
    }
}

/// y += Σ coefficient × row, from vector `first` on, or from the diagonal on if `rows` is triangular.
/// Four rows go together, so that y is loaded and stored a quarter as often.
#[inline(always)]
fn add_rows<S: Simd>(
    y: &mut [Lanes<S>],
    first: usize,
    rows: &Matrix,
    coefficients: &[f64],
    is_triangular: bool,
) {
    let (blocks, rest) = coefficients.as_chunks::<LANES>();
    for (block, &[a, b, c, d]) in blocks.iter().enumerate() {
        let (i, first) = (LANES * block, if is_triangular { block } else { first });
        let (p, q, r, s) =
            (rows.lanes::<S>(i), rows.lanes::<S>(i + 1), rows.lanes::<S>(i + 2), rows.lanes::<S>(i + 3));
        let y = &mut y[..p.len()];
        for j in first..p.len() {
            y[j] += (a * p[j] + b * q[j]) + (c * r[j] + d * s[j]);
        }
    }
    let first = if is_triangular { blocks.len() } else { first };
    for (i, &coefficient) in (LANES * blocks.len()..).zip(rest) {
        add_scaled(&mut y[first..], coefficient, &rows.lanes(i)[first..]);
    }
}
