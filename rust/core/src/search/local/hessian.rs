//! The Hessian by central differences, and conjugate directions by the simultaneous diagonalisation of two
//! Hessians (Golub and Van Loan 2013, section 8.7).

use super::view::LocalView;
use super::{add_scaled, axis, eigen};
use crate::math::square;
use crate::search::{Evaluator, Flow};

/// Beyond this many variables, the n² values and n³ operations of a Hessian do not pay.
pub const MAX_VARIABLES: usize = 64;
/// The step of the differences that look for separating directions, as a share of the ranges.
const STEP: f64 = 3e-5;
/// How many times longer than the usual step one in a flat direction may be.
const MAX_STRETCH: f64 = 100.0;

/// The evaluations that a Hessian in `n` variables takes.
pub fn cost(n: usize) -> u64 {
    (n * (n + 1)) as u64
}

/// The second differences near `point` along pairs of `steps`; `None` unless all are finite.
fn second_differences(
    view: &mut LocalView<'_, '_>,
    point: &[f64],
    steps: &[Vec<f64>],
) -> Flow<Option<Vec<Vec<f64>>>> {
    let n = view.dim();
    let inwards = |k: usize| {
        let (margin, (down, up)) =
            (2.0 * steps.iter().fold(0.0, |most, step| step[k].abs().max(most)), view.room(point, k));
        (margin - down).max(0.0) - (margin - up).max(0.0)
    };
    let centre = view.moved(point, 1.0, &(0..n).map(inwards).collect::<Vec<_>>());
    let pairs: Vec<(usize, usize)> = (0..n).flat_map(|k| (0..=k).map(move |i| (i, k))).collect();
    let mut points = vec![centre.clone()];
    for &(i, k) in &pairs {
        let mut step = steps[i].clone();
        add_scaled(&mut step, f64::from(i != k), &steps[k]);
        points.extend([1.0, -1.0].map(|sign| view.moved(&centre, sign, &step)));
    }
    let Some(values) = view.values_at(&points)? else { return Ok(None) };
    let mut matrix = vec![vec![0.0; n]; n];
    for (&(i, k), ends) in pairs.iter().zip(values[1..].chunks(2)) {
        matrix[i][k] = (ends[0] - values[0]) + (ends[1] - values[0]);
    }
    // The difference along sᵢ + sₖ is Hᵢᵢ + 2 Hᵢₖ + Hₖₖ.
    for &(i, k) in pairs.iter().filter(|(i, k)| i != k) {
        matrix[i][k] = (matrix[i][k] - matrix[i][i] - matrix[k][k]) / 2.0;
        matrix[k][i] = matrix[i][k];
    }
    Ok(matrix.iter().flatten().all(|entry| entry.is_finite()).then_some(matrix))
}

/// The size of each eigenvalue of the Hessian at `point`, greatest first, with its unit eigenvector.
/// There are none on a plateau, or where values are missing.
pub fn principal_axes(view: &mut LocalView<'_, '_>, point: &[f64], h: f64) -> Flow<Vec<(f64, Vec<f64>)>> {
    let steps: Vec<_> = (0..view.dim()).map(|k| axis(view.dim(), k, h)).collect();
    let Some(matrix) = second_differences(view, point, &steps)? else { return Ok(Vec::new()) };
    let mut axes = eigen::decompose(matrix);
    axes.iter_mut().for_each(|axis| axis.0 = axis.0.abs() / square(h));
    axes.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(if axes[0].0 > 0.0 { axes } else { Vec::new() })
}

/// The directions that are conjugate under the Hessians at both the best point, a local minimum, and `elsewhere`.
///
/// If the objective is a sum of functions gᵢ(aᵢ · x), every Hessian is Aᵀ D A with a diagonal D. These directions
/// are then the columns of A⁻¹, and each changes one term alone.
pub fn separating_directions(search: &mut Evaluator<'_>, elsewhere: &[f64]) -> Flow<Option<Vec<Vec<f64>>>> {
    let (best, score) = (search.answer().0.to_vec(), search.answer().1);
    let mut view = LocalView::new(search, &best, score, u64::MAX);
    let (n, h) = (view.dim(), STEP);
    let axes = principal_axes(&mut view, &best, h)?;
    if axes.is_empty() {
        return Ok(None);
    }
    // In units that make the first Hessian the identity, the eigenvectors of the second are conjugate under both.
    let typical = axes[n / 2].0.max(f64::EPSILON * axes[0].0);
    let stretch = |curvature: f64| (typical / curvature).sqrt().min(MAX_STRETCH);
    let steps: Vec<Vec<f64>> = axes
        .iter()
        .map(|(curvature, axis)| axis.iter().map(|a| h * stretch(*curvature) * a).collect())
        .collect();
    let Some(second) = second_differences(&mut view, elsewhere, &steps)? else { return Ok(None) };
    let direction = |(_, weights): (f64, Vec<f64>)| {
        let mut shares = vec![0.0; n];
        steps.iter().zip(weights).for_each(|(step, weight)| add_scaled(&mut shares, weight, step));
        view.in_coordinates(&shares)
    };
    Ok(Some(eigen::decompose(second).into_iter().map(direction).collect()))
}
