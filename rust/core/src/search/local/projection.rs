//! SQP's subproblem for many variables: with B a multiple of the identity, the step is a clamped linear
//! function of the multipliers, which are found one at a time (Hildreth 1957).

use super::qp::{Linear, Solution};
use super::{add_scaled, dot};

/// The most multiplications to spend on one subproblem, which keeps it within a fraction of a second.
const MAX_WORK: usize = 50_000_000;
const MAX_SWEEPS: usize = 500;
const MAX_ROOT_STEPS: usize = 60;

/// `None` if a constraint cannot be met within the room.
pub fn solve(curvature: f64, gradient: &[f64], rows: &[Linear], room: &[(f64, f64)]) -> Option<Solution> {
    let mut unclamped: Vec<f64> = gradient.iter().map(|g| -g / curvature).collect();
    let mut multipliers = vec![0.0; rows.len()];
    for _ in 0..(MAX_WORK / (4 * gradient.len() * rows.len()).max(1)).clamp(1, MAX_SWEEPS) {
        let mut largest_change: f64 = 0.0;
        for (row, multiplier) in rows.iter().zip(&mut multipliers) {
            let least = if row.is_equality { f64::NEG_INFINITY } else { -*multiplier / curvature };
            let t = root(row, &unclamped, room, least)?;
            add_scaled(&mut unclamped, -t, &row.normal);
            *multiplier += t * curvature;
            largest_change = largest_change.max(t.abs() * dot(&row.normal, &row.normal));
        }
        if largest_change < 1e-13 {
            break;
        }
    }
    let step = unclamped.iter().zip(room).map(|(d, &(down, up))| d.max(-down).min(up)).collect();
    Some(Solution { step, multipliers })
}

/// The t ≥ `least` at which the step `unclamped − t × normal`, once clamped, just meets the constraint.
/// The residual falls piecewise linearly in t, so Newton's steps are exact once on the right piece.
fn root(row: &Linear, unclamped: &[f64], room: &[(f64, f64)], least: f64) -> Option<f64> {
    let (mut t, mut low, mut high) = (0.0, f64::NEG_INFINITY, f64::INFINITY);
    let mut stride = 1.0 / dot(&row.normal, &row.normal);
    for _ in 0..MAX_ROOT_STEPS {
        let (mut residual, mut size, mut slope) = (row.offset, row.offset.abs(), 0.0);
        for ((&a, d), &(down, up)) in row.normal.iter().zip(unclamped).zip(room) {
            let (wanted, clamped) = (d - t * a, (d - t * a).max(-down).min(up));
            (residual, size) = (residual + a * clamped, size + (a * clamped).abs());
            slope += if wanted == clamped { a * a } else { 0.0 };
        }
        if residual.abs() <= 1e-14 * size || (t <= least && residual < 0.0) {
            return Some(t);
        }
        (low, high) = if residual > 0.0 { (t, high) } else { (low, t) };
        // Where every variable is clamped the residual is flat, and only ever longer strides leave that stretch.
        stride *= 4.0;
        let newton = t + residual * if slope > 0.0 { 1.0 / slope } else { stride };
        let next = if low < newton && newton < high { newton } else { (low + high) / 2.0 }.max(least);
        if newton == t || next == t {
            return Some(t);
        }
        t = next.is_finite().then_some(next)?;
    }
    (low.is_finite() && high.is_finite()).then_some(t)
}
