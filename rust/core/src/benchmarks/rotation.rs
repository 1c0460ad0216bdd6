//! Products of a row vector and a matrix, and the random matrices of Suganthan et al. (2005).

use crate::math::{LANES, Lanes, Matrix, Pack, Simd, add_scaled, dot, vectorized};
use crate::random::Rng;

/// A square matrix M, stored for the product z M: a strip two vectors wide at a time, row by row.
#[derive(Clone)]
pub struct Rotation {
    strips: Vec<[Pack; 2]>,
    dim: usize,
}

impl Rotation {
    pub fn new(matrix: &Matrix) -> Self {
        let dim = matrix.dim();
        let pack = |i: usize, first: usize| {
            Pack(std::array::from_fn(|k| matrix.row(i).get(first + k).copied().unwrap_or(0.0)))
        };
        let strip = |first| (0..dim).map(move |i| [pack(i, first), pack(i, first + LANES)]);
        Self { strips: (0..dim).step_by(2 * LANES).flat_map(strip).collect(), dim }
    }

    /// Sets the first `COUNT` rows of `products` to z M, for the row vectors z of `points`. The sums are in
    /// the same order whatever the count, but several points share each reading of the matrix.
    #[inline(always)]
    pub fn apply<S: Simd, const COUNT: usize>(&self, points: [&[f64]; COUNT], products: &mut Matrix) {
        let (count, mut done) = (self.strips.len() / self.dim, 0);
        // Eight sums at a time fill the registers and hide the latency of an addition.
        while COUNT == 1 && done + 4 <= count {
            self.apply_strips::<S, COUNT, 4>(points, done, products);
            done += 4;
        }
        for strip in done..count {
            self.apply_strips::<S, COUNT, 1>(points, strip, products);
        }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll, which keeps the sums in registers")]
    fn apply_strips<S: Simd, const COUNT: usize, const STRIPS: usize>(
        &self,
        mut points: [&[f64]; COUNT],
        first: usize,
        products: &mut Matrix,
    ) {
        let (dim, mut strips) = (self.dim, [&self.strips[..]; STRIPS]);
        for s in 0..STRIPS {
            strips[s] = &self.strips[(first + s) * dim..][..dim];
        }
        for p in 0..COUNT {
            points[p] = &points[p][..dim];
        }
        let mut sums = [[[Lanes::<S>::ZERO; 2]; STRIPS]; COUNT];
        for i in 0..dim {
            for p in 0..COUNT {
                let z = Lanes::<S>::splat(points[p][i]);
                for s in 0..STRIPS {
                    sums[p][s][0] += z * strips[s][i][0];
                    sums[p][s][1] += z * strips[s][i][1];
                }
            }
        }
        for p in 0..COUNT {
            let product = products.lanes_mut::<S>(p);
            for k in 0..2 * STRIPS {
                if let Some(entry) = product.get_mut(2 * first + k) {
                    *entry = sums[p][k / 2][k % 2];
                }
            }
        }
    }
}

pub fn square_matrix(dim: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::zeros(dim, dim);
    for i in 0..dim {
        matrix.row_mut(i).iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
    }
    matrix
}

pub fn transposed(matrix: &Matrix) -> Matrix {
    square_matrix(matrix.dim(), |i, j| matrix.row(j)[i])
}

/// Gram-Schmidt on the rows, run twice. Gives nothing for a singular matrix.
pub fn orthonormalised(mut matrix: Matrix) -> Option<Matrix> {
    vectorized!(S => orthonormalise::<S>(&mut matrix)).then_some(matrix)
}

#[inline(always)]
fn orthonormalise<S: Simd>(matrix: &mut Matrix) -> bool {
    for i in 0..matrix.len() {
        let length = dot::<S>(matrix.lanes(i), matrix.lanes(i)).sqrt();
        for k in (0..i).chain(0..i) {
            let (row, earlier) = matrix.lanes_pair::<S>(i, k);
            add_scaled(row, -dot(row, earlier), earlier);
        }
        let rest = dot::<S>(matrix.lanes(i), matrix.lanes(i)).sqrt();
        if rest <= 1e-10 * length {
            return false;
        }
        matrix.row_mut(i).iter_mut().for_each(|value| *value /= rest);
    }
    true
}

pub fn orthogonal(dim: usize, rng: &mut Rng) -> Matrix {
    loop {
        if let Some(matrix) = orthonormalised(square_matrix(dim, |_, _| rng.normal())) {
            return matrix;
        }
    }
}

/// P diag(s) Q, with P and Q orthogonal and singular values s from 1 to `condition`.
pub fn conditioned(dim: usize, condition: f64, rng: &mut Rng) -> Matrix {
    let (p, mut q) = (orthogonal(dim, rng), orthogonal(dim, rng));
    let draws: Vec<f64> = (0..dim).map(|_| rng.uniform()).collect();
    let (least, most) = draws.iter().fold((1.0, 0.0), |(least, most), &t| (t.min(least), t.max(most)));
    for (i, t) in draws.iter().enumerate() {
        let singular_value = libm::pow(condition, (t - least) / (most - least));
        q.row_mut(i).iter_mut().for_each(|value| *value *= singular_value);
    }
    let (q, mut row, mut product) = (Rotation::new(&q), Matrix::zeros(1, dim), Matrix::zeros(dim, dim));
    vectorized!(S => for i in 0..dim {
        q.apply::<S, 1>([p.row(i)], &mut row);
        product.set_row(i, row.row(0));
    });
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conditioned_matrix_in_two_variables_has_singular_values_one_and_c() {
        let matrix = conditioned(2, 5.0, &mut Rng::new(1));
        let (a, b) = (matrix.row(0), matrix.row(1));
        assert!(((a[0] * b[1] - a[1] * b[0]).abs() - 5.0).abs() < 1e-12);
        assert!((a.iter().chain(b).map(|v| v * v).sum::<f64>() - 26.0).abs() < 1e-12);
    }

    #[test]
    fn orthogonal_rows_are_orthonormal_and_singular_matrices_are_noticed() {
        let matrix = orthogonal(37, &mut Rng::new(2));
        for (i, k) in (0..37).flat_map(|i| (0..=i).map(move |k| (i, k))) {
            let product: f64 = matrix.row(i).iter().zip(matrix.row(k)).map(|(a, b)| a * b).sum();
            assert!((product - f64::from(i == k)).abs() < 1e-14);
        }
        assert!(orthonormalised(square_matrix(3, |i, j| (3 * i + j) as f64)).is_none());
    }
}
