//! Eigenvalues and eigenvectors of a small symmetric matrix, by the cyclic Jacobi method (Golub and Van Loan
//! 2013, section 8.5).

const MAX_SWEEPS: usize = 30;

/// Each eigenvalue with its unit eigenvector.
pub fn decompose(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let n = matrix.len();
    let mut vectors: Vec<Vec<f64>> = (0..n).map(|k| super::axis(n, k, 1.0)).collect();
    for _ in 0..MAX_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() <= f64::EPSILON * (matrix[p][p].abs() + matrix[q][q].abs()) {
                continue;
            }
            is_diagonal = false;
            let cotangent = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
            let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
            let turn = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (b + tangent * a));
            for row in &mut matrix {
                (row[p], row[q]) = turn(row[p], row[q]);
            }
            for rows in [&mut matrix, &mut vectors] {
                let (above, below) = rows.split_at_mut(q);
                above[p].iter_mut().zip(&mut below[0]).for_each(|(a, b)| (*a, *b) = turn(*a, *b));
            }
        }
        if is_diagonal {
            break;
        }
    }
    vectors.into_iter().enumerate().map(|(k, vector)| (matrix[k][k], vector)).collect()
}

#[cfg(test)]
mod tests {
    use super::super::dot;
    use super::*;

    #[test]
    fn vectors_are_orthonormal_and_only_stretched() {
        let matrix = vec![vec![1e6, 2e3, -3.0], vec![2e3, -4.0, 0.5], vec![-3.0, 0.5, 0.0]];
        let pairs = decompose(matrix.clone());
        for (k, (value, vector)) in pairs.iter().enumerate() {
            assert!(matrix.iter().zip(vector).all(|(row, v)| (dot(row, vector) - value * v).abs() < 1e-8));
            for (i, (_, other)) in pairs.iter().enumerate() {
                assert!((dot(vector, other) - f64::from(i == k)).abs() < 1e-14);
            }
        }
    }
}
