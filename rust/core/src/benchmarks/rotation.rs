//! Products of a row vector and a matrix, and the random matrices of Suganthan et al. (2005).

use crate::math::{Lanes, Matrix, Simd, add_scaled, dot, vectorized};
use crate::random::Rng;

/// `product = z M`, with `z` a row vector.
#[inline(always)]
pub fn multiply<S: Simd>(z: &[f64], matrix: &Matrix, product: &mut [Lanes<S>]) {
    let done = multiply_blocks::<S, 8>(z, matrix, product, 0);
    let done = multiply_blocks::<S, 4>(z, matrix, product, done);
    let done = multiply_blocks::<S, 2>(z, matrix, product, done);
    multiply_blocks::<S, 1>(z, matrix, product, done);
}

/// Fills as many blocks of `WIDTH` vectors as fit from `first` on, each summed in registers.
#[inline(always)]
fn multiply_blocks<S: Simd, const WIDTH: usize>(
    z: &[f64],
    matrix: &Matrix,
    product: &mut [Lanes<S>],
    mut first: usize,
) -> usize {
    while first + WIDTH <= product.len() {
        let mut sums = [Lanes::<S>::ZERO; WIDTH];
        for (i, &z) in z.iter().enumerate() {
            add_scaled(&mut sums, z, &matrix.lanes::<S>(i)[first..][..WIDTH]);
        }
        product[first..][..WIDTH].copy_from_slice(&sums);
        first += WIDTH;
    }
    first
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
    let mut product = Matrix::zeros(dim, dim);
    vectorized!(S => for i in 0..dim {
        multiply::<S>(p.row(i), &q, product.lanes_mut(i));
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
