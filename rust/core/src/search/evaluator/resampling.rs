//! The value of a noisy run. The least of many draws is the luckiest, so the best point is evaluated afresh.

use super::Evaluator;
use crate::math::{Matrix, square};
use crate::search::local::WORKERS;
use crate::search::{Batch, Flow, Plan, Stop, UNFINISHED};

/// The share of the budget and of the time limit that is kept for the fresh evaluations.
const SHARE: f64 = 0.05;
const FEWEST: u64 = 2;
const MOST: u64 = 32;

fn resamples(plan: &Plan) -> bool {
    plan.is_noisy && !plan.follows_0_2
}

fn sample_size(budget: u64) -> u64 {
    if budget > FEWEST { ((SHARE * budget as f64) as u64).clamp(FEWEST, MOST) } else { 0 }
}

/// Where the search is cut off. It still plans for the whole budget, so noise changes no seed's points.
pub(super) fn ceiling(plan: &Plan, dim: usize) -> u64 {
    match plan.budget(dim) {
        Some(budget) if resamples(plan) => budget - sample_size(budget),
        _ => u64::MAX,
    }
}

pub(super) fn search_seconds(plan: &Plan) -> Option<f64> {
    plan.max_seconds.map(|seconds| if resamples(plan) { (1.0 - SHARE) * seconds } else { seconds })
}

impl Evaluator<'_> {
    /// Replaces the best value of a noisy run by the mean of fresh ones. Returns why the run ends.
    pub(in crate::search) fn resample_best(&mut self, stop: Stop, budget: u64) -> Stop {
        if !resamples(&self.plan) || !self.found.value.is_finite() || matches!(stop, Stop::Failed(_)) {
            return stop;
        }
        if matches!(stop, Stop::Time | Stop::Requested) {
            self.problem.stop_recording();
        }
        let mut draws = Vec::new();
        let wanted = sample_size(budget).min(budget.saturating_sub(self.calls));
        let flow = self.draw_values(wanted as usize, matches!(stop, Stop::Time), &mut draws);
        draws.retain(|value| value.is_finite());
        if draws.len() as u64 >= FEWEST {
            let count = draws.len() as f64;
            // Summed about the first, so that equal draws have exactly their own value as the mean.
            let mean = draws[0] + draws.iter().map(|value| value - draws[0]).sum::<f64>() / count;
            let variance = draws.iter().map(|value| square(value - mean)).sum::<f64>() / (count - 1.0);
            (self.found.value, self.found.value_error) = (mean, Some((variance / count).sqrt()));
        }
        flow.err().unwrap_or(stop)
    }

    fn draw_values(&mut self, wanted: usize, is_late: bool, draws: &mut Vec<f64>) -> Flow {
        let is_due =
            |search: &Self| search.plan.max_seconds.is_some_and(|limit| search.clock.elapsed() >= limit);
        while draws.len() < wanted && (draws.len() < FEWEST as usize || !is_due(self)) {
            self.notify(|monitor, progress| monitor.poll(progress))?;
            let count = (wanted - draws.len()).min(if is_late { FEWEST as usize } else { WORKERS });
            let mut points = Matrix::zeros(count, self.dim());
            (0..count).for_each(|i| points.set_row(i, &self.found.x));
            let (mut values, mut constraints) =
                (vec![UNFINISHED; count], vec![0.0; count * self.scoring.width]);
            self.problem.evaluate(Batch {
                points: points.slice_mut(0..count),
                values: &mut values,
                constraints: &mut constraints,
                rng: &mut self.rng,
            })?;
            self.problem.add_noise(&mut values, &mut self.rng);
            self.calls += count as u64;
            draws.extend(values);
        }
        Ok(())
    }
}
