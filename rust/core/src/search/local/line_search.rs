//! A parallel line search: a geometric series of steps in one batch, and then parabolic interpolation
//! (Nocedal and Wright 2006, section 3.5).

use super::view::LocalView;
use crate::search::Flow;

/// Of each step in a batch to the next shorter one.
const RATIO: f64 = 2.5;
const MAX_TRIALS: usize = 12;
/// A minimum predicted beyond this many times the longest step is tried before it is believed.
const TRUSTED_REACH: f64 = 2.0;

/// A step along the line, and the value there.
#[derive(Clone, Copy)]
pub struct Trial {
    pub step: f64,
    pub value: f64,
}

pub struct Line<'a> {
    /// The point at a step.
    pub point_at: &'a dyn Fn(&LocalView<'_, '_>, f64) -> Vec<f64>,
    pub value: f64,
    pub slope: f64,
    pub longest_step: f64,
}

/// The lowest step tried, and a step that promises to be lower still.
pub struct LineMinimum {
    pub lowest: Trial,
    pub estimate: f64,
}

/// Where the parabola through three trials is lowest; infinite if it has no minimum.
fn vertex([a, b, c]: [Trial; 3]) -> f64 {
    let (left, right) = ((b.value - a.value) / (b.step - a.step), (c.value - b.value) / (c.step - b.step));
    let curvature = (right - left) / (c.step - a.step);
    if curvature > 0.0 { (a.step + b.step) / 2.0 - left / (2.0 * curvature) } else { f64::INFINITY }
}

impl Line<'_> {
    /// As [`vertex`], from the value and slope at the origin and one trial.
    fn vertex_towards(&self, trial: Trial) -> f64 {
        let excess = trial.value - self.value - self.slope * trial.step;
        if excess > 0.0 { -self.slope * trial.step * trial.step / (2.0 * excess) } else { f64::INFINITY }
    }

    /// Searches around the step `guess`, `width` steps at a time. `None` if nothing lower is found.
    pub fn search(
        &self,
        view: &mut LocalView<'_, '_>,
        mut guess: f64,
        width: usize,
    ) -> Flow<Option<LineMinimum>> {
        let mut trials = vec![Trial { step: 0.0, value: self.value }];
        let rounds = MAX_TRIALS.div_ceil(width);
        for round in 1..=rounds {
            let top = (0..(width - 1) / 2).fold(guess, |step, _| step * RATIO).min(self.longest_step);
            let steps: Vec<f64> = std::iter::successors(Some(top), |step| Some(step / RATIO))
                .filter(|&step| trials.iter().all(|trial| trial.step != step) || step == 0.0)
                .take(width)
                .collect();
            let points: Vec<_> = steps.iter().map(|&step| (self.point_at)(view, step)).collect();
            let Some(values) = view.values_at(&points)? else { break };
            trials.extend(steps.into_iter().zip(values).map(|(step, value)| Trial { step, value }));
            trials.sort_by(|a, b| a.step.total_cmp(&b.step));
            let i = (1..trials.len()).fold(0, |i, k| if trials[k].value < trials[i].value { k } else { i });
            let lowest = trials[i];
            if i == 0 {
                guess = self.vertex_towards(trials[1]).max(1e-3 * trials[1].step).min(0.5 * trials[1].step);
                guess = (0..(width - 1) / 2).fold(trials[1].step / RATIO, |step, _| step / RATIO).min(guess);
                continue;
            }
            let estimate = match trials.get(i + 1) {
                Some(next) if i == 1 => self.vertex_towards(lowest).min((lowest.step + next.step) / 2.0),
                Some(&next) if next.value.is_finite() => vertex([trials[i - 1], lowest, next]),
                Some(_) => lowest.step,
                None if i == 1 => self.vertex_towards(lowest),
                None => vertex([trials[i - 2], trials[i - 1], lowest]),
            };
            let estimate = estimate.min(self.longest_step);
            if estimate <= TRUSTED_REACH * lowest.step || round == rounds {
                return Ok(Some(LineMinimum { lowest, estimate: estimate.min(4.0 * lowest.step) }));
            }
            guess = estimate.min(30.0 * lowest.step);
        }
        Ok(None)
    }
}
