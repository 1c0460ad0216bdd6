//! Feasibility restoration (Fletcher and Leyffer 2002): from a point just outside the constraints to one that
//! meets them exactly. SQP's iterates near a curved boundary from outside, and rounding leaves half of those on a
//! straight one outside as well.

use super::curvature::Curvature;
use super::norm;
use super::qp::Linear;
use super::view::{Derivatives, LocalView, Sample};
use crate::search::Flow;

/// In shares of the ranges: a point this near to the constraints is easily brought inside.
pub const NEAR: f64 = 1e-6;
const ATTEMPTS: i32 = 6;
const BOUNDARY_STEPS: usize = 12;
/// The first attempt aims this share of its own length inside, plus a few roundings. Each further one aims
/// deeper by the factor.
const OVERSHOOT: f64 = 0.01;
const DEEPENING: f64 = 4.0;

/// How far the farthest linearised constraint is, in shares of the ranges.
pub fn distance(sample: &Sample, derivatives: &Derivatives, inequalities: usize) -> f64 {
    let misses =
        sample.constraints.iter().enumerate().map(|(i, &c)| if i < inequalities { c } else { c.abs() });
    let far =
        misses.zip(&derivatives.jacobian).filter(|pair| pair.0 > 0.0).map(|(miss, row)| miss / norm(row));
    far.fold(0.0, f64::max)
}

/// Takes shortest steps into the linearised constraints until a point `is_inside`.
pub fn restore(
    view: &mut LocalView<'_, '_>,
    from: &Sample,
    derivatives: &Derivatives,
    inequalities: usize,
    is_inside: impl Fn(&Sample) -> bool,
) -> Flow<Option<Sample>> {
    let (n, mut here) = (view.dim(), from.clone());
    let sizes = view.sizes_of_terms(from, derivatives);
    for attempt in 0..ATTEMPTS {
        let (length, depth) =
            (distance(&here, derivatives, inequalities), libm::pow(DEEPENING, attempt.into()));
        if !(length > 0.0 && length.is_finite() && here.constraints.iter().all(|c| c.is_finite())) {
            break;
        }
        // In units of the step's length, so that the subproblem's tolerances are relative to it.
        let row = |(i, normal): (usize, &Vec<f64>)| {
            let margin = depth * (OVERSHOOT * length * norm(normal) + f64::EPSILON * sizes[i]);
            let is_equality = i >= inequalities;
            let offset = (here.constraints[i] + if is_equality { 0.0 } else { margin }) / length;
            Linear { normal: normal.clone(), offset, is_equality }
        };
        let rows = derivatives.jacobian.iter().enumerate().map(row).collect();
        let room: Vec<_> = (0..n)
            .map(|k| view.room(&here.point, k))
            .map(|(down, up)| (down / length, up / length))
            .collect();
        // Projections are cheap and mostly enough; a narrow corner needs the exact subproblem.
        let metric = if attempt == 0 { Curvature::Scalar(1.0) } else { Curvature::new(n, 1.0) };
        let Some(solution) = metric.step(&vec![0.0; n], rows, &room) else {
            if attempt == 0 { continue } else { break }
        };
        let Some(mut next) = view.visit(&here, length, &solution.step)? else { break };
        view.accept_rounding(&mut next, derivatives);
        if is_inside(&next) {
            return Ok(Some(next));
        }
        here = next;
    }
    step_onto_boundary(view, from, derivatives, inequalities, is_inside)
}

/// Two opposite inequalities have no inside, and hold only where the rounding comes out at exactly zero.
/// A step of one variable alone is fine enough to get there.
fn step_onto_boundary(
    view: &mut LocalView<'_, '_>,
    from: &Sample,
    derivatives: &Derivatives,
    inequalities: usize,
    is_inside: impl Fn(&Sample) -> bool,
) -> Flow<Option<Sample>> {
    let mut here = from.clone();
    for k in (0..view.dim()).cycle().take(BOUNDARY_STEPS) {
        let broken = (0..inequalities).find(|&i| here.constraints[i] > 0.0);
        let Some(i) = broken.filter(|_| distance(&here, derivatives, inequalities) <= NEAR) else { break };
        let mut step = vec![0.0; view.dim()];
        step[k] = -here.constraints[i] / derivatives.jacobian[i][k];
        if step[k].abs() <= NEAR {
            let Some(next) = view.visit(&here, 1.0, &step)? else { break };
            if is_inside(&next) {
                return Ok(Some(next));
            }
            here = next;
        }
    }
    Ok(None)
}
