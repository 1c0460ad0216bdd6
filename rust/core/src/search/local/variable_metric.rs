//! BFGS in product form with conjugate directions and automatic scaling (Coope 1987), for long curved
//! valleys.
//!
//! The inverse Hessian is S Sᵀ, and differences are taken along the columns of S. Along each the curvature is
//! about 1, so they stay accurate at any condition number, which differences along the axes do not.
//!
//! The variables are the logits of their shares of the ranges. That removes the bounds, and near a bound it
//! is a log scale, on which the products and powers in a model's valleys are nearly straight. Steps follow
//! what [`Bend`] remains.

use std::collections::VecDeque;

use super::bend::Bend;
use super::line_search::Line;
use super::view::LocalView;
use super::{add_scaled, axis, dot, norm};
use crate::math::square;
use crate::search::{Evaluator, Flow, Score};

/// Beyond this many variables, the n² numbers of S and the iterations to learn them do not pay.
const MAX_VARIABLES: usize = 100;
/// A start on a bound, whose logit is infinite, moves this share of the range inside.
const INSIDE: f64 = 1e-3;
/// In logits: the step of the first differences, the longest of later ones, and the longest of a line search.
const FIRST_DIFFERENCE: f64 = 1e-3;
const LONGEST_DIFFERENCE: f64 = 0.3;
const LONGEST_MOVE: f64 = 4.0;
/// The second difference to aim for, as a share of the last gain. It is at least the next share of the value,
/// and that multiple of the noise.
const GAIN_SHARE: f64 = 1e-4;
const LEAST_SHARE: f64 = 1e-9;
const LEAST_NOISES: f64 = 100.0;
/// The factors by which one measurement may shorten and lengthen a column.
const SCALINGS: [f64; 2] = [1e-3, 3.0];
/// Differences are central, and scale the columns, once in so many iterations. The others are one-sided.
const SCALING_PERIOD: usize = 4;
/// The line's estimated minimum is tried too if it differs by this share from the best step.
const INEXACT_STEP: f64 = 0.4;
/// The iterations between the points through which the bend is fitted.
const BEND_SPACING: usize = 6;
/// The pace is measured over this many iterations per variable, and must reach the incumbent in so many
/// windows.
const WINDOW: usize = 3;
const WINDOWS_TO_CATCH_UP: f64 = 10.0;
/// A relative gain this small is none.
const NEGLIGIBLE: f64 = 1e-13;
/// Line searches in a row that may fail, each after the columns have been scaled anew.
const MOST_FAILURES: usize = 3;

/// A descent that can be paused.
pub struct VariableMetric {
    /// The point, whose integer and fixed variables stay as they are.
    point: Vec<f64>,
    logits: Vec<f64>,
    value: f64,
    columns: Vec<Vec<f64>>,
    /// The last step and the gradient before it, both in terms of the columns.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The logits of the latest iterates, the last first, and the bend that they show.
    path: VecDeque<Vec<f64>>,
    bend: Option<Bend>,
    bent_steps: usize,
    gain: f64,
    iterations: usize,
    /// Iterations in a row without a gain, and line searches in a row without a lower point.
    idle: usize,
    failures: usize,
    /// The value a window of iterations ago.
    earlier_value: f64,
    pub has_ended: bool,
}

fn longest(direction: &[f64]) -> f64 {
    direction.iter().fold(0.0, |longest, d| d.abs().max(longest))
}

impl VariableMetric {
    /// `None` if there is no free variable or too many, or no feasible value at the start.
    pub fn start(search: &mut Evaluator<'_>, point: &[f64]) -> Flow<Option<Self>> {
        let mut view = LocalView::new(search, point, Score::WORST, 1);
        let n = view.dim();
        if !(1..=MAX_VARIABLES).contains(&n) {
            return Ok(None);
        }
        let logit = |k: usize| match view.room(point, k) {
            (down, _) if down <= 0.0 => libm::log(INSIDE),
            (_, up) if up <= 0.0 => -libm::log(INSIDE),
            (down, up) => libm::log(down / up),
        };
        let logits: Vec<f64> = (0..n).map(logit).collect();
        let point = view.at_logits(point, &logits);
        let value = view.values_at(std::slice::from_ref(&point))?.map_or(f64::NAN, |values| values[0]);
        Ok(value.is_finite().then(|| Self {
            point,
            logits,
            value,
            columns: (0..n).map(|k| axis(n, k, 1.0)).collect(),
            last: None,
            path: VecDeque::new(),
            bend: None,
            bent_steps: 0,
            gain: 1e-3 * value.abs(),
            iterations: 0,
            idle: 0,
            failures: 0,
            earlier_value: f64::INFINITY,
            has_ended: false,
        }))
    }

    pub fn score(&self) -> Score {
        Score { value: self.value, violation: 0.0 }
    }

    /// Whether it is still under way, and has mostly moved along a smooth curve.
    pub fn is_in_valley(&self) -> bool {
        !self.has_ended && 2 * self.bent_steps >= self.iterations
    }

    /// Goes on for up to so many evaluations. It ends early if its pace is far too slow to reach `incumbent`.
    pub fn advance(&mut self, search: &mut Evaluator<'_>, evaluations: u64, incumbent: Option<f64>) -> Flow {
        let mut view = LocalView::new(search, &self.point, self.score(), evaluations);
        let n = view.dim();
        // An iteration is not begun unless its differences and its line search can be paid for.
        while !self.has_ended && view.can_afford(2 * n + 16) {
            let gradient = self.gradient(&mut view)?;
            self.step(&mut view, gradient)?;
            self.iterations += 1;
            self.has_ended = self.failures == MOST_FAILURES || self.idle > n + 2;
            if self.iterations.is_multiple_of(WINDOW * n) {
                let pace = std::mem::replace(&mut self.earlier_value, self.value) - self.value;
                self.has_ended |=
                    incumbent.is_some_and(|best| WINDOWS_TO_CATCH_UP * pace < self.value - best);
            }
        }
        Ok(())
    }

    fn moved(&self, step: f64, direction: &[f64]) -> Vec<f64> {
        let mut logits = self.logits.clone();
        add_scaled(&mut logits, step, direction);
        if let Some(bend) = &self.bend {
            bend.apply(&mut logits, step, direction);
        }
        logits
    }

    /// Takes a step, which turns the columns with the valley, and fits the bend at its end.
    fn go(&mut self, step: f64, direction: &[f64]) {
        let logits = self.moved(step, direction);
        if let Some(bend) = &self.bend {
            self.columns.iter_mut().for_each(|column| bend.transport(column, step, direction));
            self.bent_steps += 1;
        }
        self.path.push_front(std::mem::replace(&mut self.logits, logits));
        self.path.truncate(2 * BEND_SPACING);
        if self.path.len() == 2 * BEND_SPACING {
            self.bend =
                Bend::through(&self.path[2 * BEND_SPACING - 1], &self.path[BEND_SPACING - 1], &self.logits);
        }
    }

    /// The slopes along the columns, once these have been scaled and updated by what the differences show.
    fn gradient(&mut self, view: &mut LocalView<'_, '_>) -> Flow<Vec<f64>> {
        let (n, is_first) = (self.columns.len(), self.iterations == 0);
        let least = (LEAST_SHARE * self.value.abs()).max(LEAST_NOISES * view.noise()).max(f64::MIN_POSITIVE);
        let wanted = if is_first { FIRST_DIFFERENCE } else { least.max(GAIN_SHARE * self.gain).sqrt() };
        let steps: Vec<f64> =
            self.columns.iter().map(|column| wanted.min(LONGEST_DIFFERENCE / longest(column))).collect();
        let is_central = self.last.is_none()
            || GAIN_SHARE * self.gain < least
            || self.iterations.is_multiple_of(SCALING_PERIOD);
        let signs: &[f64] = if is_central { &[1.0, -1.0] } else { &[1.0] };
        let mut points = Vec::with_capacity(2 * n);
        for (column, step) in self.columns.iter().zip(&steps) {
            points.extend(
                signs.iter().map(|sign| view.at_logits(&self.point, &self.moved(sign * step, column))),
            );
        }
        let values = view.values_at(&points)?.unwrap_or_else(|| vec![f64::NAN; points.len()]);
        let mut gradient = Vec::with_capacity(n);
        for (k, (ends, &step)) in values.chunks(signs.len()).zip(&steps).enumerate() {
            let (slope, curvature) = match *ends {
                [up, down] => {
                    ((up - down) / (2.0 * step), ((up - self.value) + (down - self.value)) / square(step))
                }
                _ => ((ends[0] - self.value) / step - step / 2.0, 1.0),
            };
            if !(slope + curvature).is_finite() {
                self.columns[k].iter_mut().for_each(|entry| *entry *= 0.1);
                self.last = None;
                gradient.push(0.0);
                continue;
            }
            let factor = if is_first {
                curvature.abs().max(slope.abs()).max(least).sqrt().recip()
            } else {
                // A column along which nothing changes must not grow for ever.
                let room = LONGEST_MOVE / (longest(&self.columns[k]) * self.gain.max(least).sqrt());
                curvature.max(0.0).sqrt().recip().clamp(SCALINGS[0], SCALINGS[1]).min(room.max(1.0))
            };
            self.columns[k].iter_mut().for_each(|entry| *entry *= factor);
            if let Some((last_step, last_gradient)) = &mut self.last {
                (last_step[k], last_gradient[k]) = (last_step[k] / factor, last_gradient[k] * factor);
            }
            gradient.push(slope * factor);
        }
        self.update(&mut gradient);
        Ok(gradient)
    }

    /// The BFGS update S ← S (I + p qᵀ) for the last step p, which also changes the slopes along the columns.
    fn update(&mut self, gradient: &mut [f64]) {
        let Some((p, before)) = self.last.take() else { return };
        let y: Vec<f64> = gradient.iter().zip(before).map(|(now, before)| now - before).collect();
        let py = dot(&p, &y);
        if py > 1e-8 * norm(&p) * norm(&y) {
            let (along, slope, length) = (self.combined(&p), dot(&p, gradient), norm(&p) * py.sqrt());
            for (k, column) in self.columns.iter_mut().enumerate() {
                let q = p[k] / length - y[k] / py;
                add_scaled(column, q, &along);
                gradient[k] += q * slope;
            }
        }
    }

    /// S times a vector.
    fn combined(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; weights.len()];
        self.columns.iter().zip(weights).for_each(|(column, &weight)| add_scaled(&mut sum, weight, column));
        sum
    }

    fn step(&mut self, view: &mut LocalView<'_, '_>, gradient: Vec<f64>) -> Flow {
        let downhill: Vec<f64> = gradient.iter().map(|g| -g).collect();
        let direction = self.combined(&downhill);
        let point_at =
            |view: &LocalView<'_, '_>, step| view.at_logits(&self.point, &self.moved(step, &direction));
        let (slope, longest_step) = (-dot(&gradient, &gradient), LONGEST_MOVE / longest(&direction));
        let line = Line { point_at: &point_at, value: self.value, slope, longest_step };
        let is_usable = slope < 0.0 && longest_step > 0.0 && longest_step.is_finite();
        let found = if is_usable { line.search(view, 1.0, 1)? } else { None };
        let Some(minimum) = found else {
            (self.failures, self.gain, self.bend) = (self.failures + 1, 0.01 * self.gain, None);
            return Ok(());
        };
        let (mut step, mut value) = (minimum.lowest.step, minimum.lowest.value);
        if (minimum.estimate / step - 1.0).abs() > INEXACT_STEP
            && let Some(values) = view.values_at(&[point_at(view, minimum.estimate)])?
            && values[0] < value
        {
            (step, value) = (minimum.estimate, values[0]);
        }
        self.point = point_at(view, step);
        self.go(step, &direction);
        (self.gain, self.value, self.failures) = (self.value - value, value, 0);
        self.idle = if self.gain <= (NEGLIGIBLE * value.abs()).max(view.noise()) { self.idle + 1 } else { 0 };
        self.last = Some((downhill.iter().map(|d| step * d).collect(), gradient));
        Ok(())
    }
}
