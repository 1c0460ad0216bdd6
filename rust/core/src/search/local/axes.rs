//! A descent along the principal axes of a measured Hessian, as in PRAXIS (Brent 1973).
//!
//! Along these axes the variables hardly interact, however ill the condition. So each can have a parabola of its
//! own, through steps as long as its distance from the minimum, which sees past small wrinkles.

use super::hessian;
use super::view::LocalView;
use crate::math::square;
use crate::search::Flow;

/// The step of the Hessian's differences, as a share of the ranges.
const DIFFERENCE: f64 = 3e-6;
/// An axis's first step changes the value by this many recent gains, unless that exceeds a share of the ranges.
const FIRST_CHANGE: f64 = 30.0;
const LONGEST_FIRST_STEP: f64 = 0.15;
/// A round must keep this share of its promise. It is slow if it promises more than this share of an earlier gain.
const PACE: f64 = 0.3;

pub struct Axis {
    pub direction: Vec<f64>,
    pub curvature: f64,
    /// How far to look on either side, in shares of the ranges.
    step: f64,
}

/// Descends from the best point along the axes of the Hessian at `start`, and returns them, if there are any.
/// Far from the valley floor, as at the start of a descent, the stiff axes are measured best.
pub fn descend(view: &mut LocalView<'_, '_>, start: &[f64], recent_gain: f64) -> Flow<Vec<Axis>> {
    let measured = hessian::principal_axes(view, start, DIFFERENCE)?;
    let axis = |(curvature, direction): (f64, Vec<f64>)| {
        let step = (2.0 * FIRST_CHANGE * recent_gain / curvature).sqrt().min(LONGEST_FIRST_STEP);
        Axis { direction, curvature, step }
    };
    let mut axes: Vec<Axis> = measured.into_iter().map(axis).collect();
    if !axes.is_empty() {
        follow(view, &mut axes)?;
    }
    Ok(axes)
}

/// Moves to the lowest points of the parabolas on all axes at once, for as long as that converges quickly.
fn follow(view: &mut LocalView<'_, '_>, axes: &mut [Axis]) -> Flow {
    let (mut here, mut last_value) = (view.best().point.clone(), f64::INFINITY);
    let (mut promised, mut last_gain, mut slow_rounds) = (0.0, f64::INFINITY, 0);
    loop {
        let stencils: Vec<[f64; 2]> = axes.iter().map(|axis| axis.stencil(view, &here)).collect();
        let mut points = vec![here.clone()];
        for (axis, stencil) in axes.iter().zip(&stencils) {
            points.extend(stencil.map(|step| view.moved(&here, step, &axis.direction)));
        }
        let Some(values) = view.values_at(&points)? else { return Ok(()) };
        let (value, gain) = (values[0], last_value - values[0]);
        if gain <= PACE * promised || !value.is_finite() {
            return Ok(());
        }
        promised = 0.0;
        for ((axis, &stencil), ends) in axes.iter_mut().zip(&stencils).zip(values[1..].chunks(2)) {
            promised += axis.advance(view, &mut here, stencil, [ends[0] - value, ends[1] - value]);
        }
        slow_rounds = if promised > PACE * gain.min(last_gain) { slow_rounds + 1 } else { 0 };
        let is_last = slow_rounds == 2 || promised <= 1e-14 * value.abs().max(view.search.value_unit());
        // The first move is tried alone, since most objectives that do not suit show it here.
        if is_last || last_value == f64::INFINITY {
            let reached = view.values_at(std::slice::from_ref(&here))?;
            if is_last || reached.is_none_or(|reached| value - reached[0] < PACE * promised) {
                return Ok(());
            }
        }
        (last_value, last_gain) = (value, gain);
    }
}

impl Axis {
    /// Two steps that stay in the box: one to each side, or both to one where the other has little room.
    fn stencil(&self, view: &LocalView<'_, '_>, point: &[f64]) -> [f64; 2] {
        let (back, ahead) = view.room_along(point, &self.direction);
        match (back.min(self.step), ahead.min(self.step)) {
            (back, ahead) if back < 0.2 * ahead => [ahead / 2.0, ahead],
            (back, ahead) if ahead < 0.2 * back => [-back, -back / 2.0],
            (back, ahead) => [-back, ahead],
        }
    }

    /// Moves `point` down the parabola through the `changes` at the steps a and b, by at most three steps and
    /// not quite to a bound. Returns the gain that this promises.
    fn advance(
        &mut self,
        view: &LocalView<'_, '_>,
        point: &mut Vec<f64>,
        [a, b]: [f64; 2],
        changes: [f64; 2],
    ) -> f64 {
        let curvature = 2.0 * (changes[1] / b - changes[0] / a) / (b - a);
        if !curvature.is_finite() {
            self.step /= 4.0;
            return 0.0;
        }
        let slope = changes[0] / a - curvature * a / 2.0;
        let wanted = if curvature > 0.0 { -slope / curvature } else { -slope.signum() };
        let ((back, ahead), far) = (view.room_along(point, &self.direction), 3.0 * self.step);
        let length = wanted.max(-far.min(0.9 * back)).min(far.min(0.9 * ahead));
        *point = view.moved(point, length, &self.direction);
        self.curvature = if curvature > 0.0 { curvature } else { self.curvature };
        self.step = (0.6 * length.abs()).max(0.2 * self.step);
        -slope * length - curvature * square(length) / 2.0
    }
}
