//! When a run with a tolerance has converged, whatever its method.
//!
//! A pause in the method's progress proves little, so it only prompts a test by local searches. If those
//! from the best point and from several random ones all end at one value, there is one valley and the run
//! ends. Otherwise the method must go without progress for far longer, and further searches must find
//! nothing. Either way the run ends only if a variable-metric descent, which follows valleys that are too
//! narrow for the others, cannot improve the best point.

use super::Evaluator;
use crate::random::Rng;
use crate::search::local::{self, Effort, VariableMetric, noise};
use crate::search::{Flow, Population, Score, Stop};

/// In gradients' worth of evaluations: the pause that prompts the test, and the work after which it comes
/// anyway, since some methods creep for ever.
const FIRST_PAUSE: u64 = 30;
const FIRST_LOOK: u64 = 100;
/// The pause that ends a run among several valleys, in evaluations per variable.
const LONG_PAUSE: u64 = 1000;
/// The searches from random points: at least, at most, and the gradients' worth after which none begins.
const FEWEST_DESCENTS: usize = 3;
const MOST_DESCENTS: usize = 12;
const DESCENTS_EFFORT: u64 = 80;
/// The gradients' worth that the last descent may take.
const VALLEY_EFFORT: u64 = 5000;
/// Descents that end within this share of their fall of each other have found the same valley.
const SAME_VALLEY: f64 = 1e-9;
/// A value below this share of the objective's unit is measured as if it were that large.
const ZERO: f64 = 1e-4;

pub(super) struct ConvergenceTest {
    tolerance: f64,
    /// The method's own best score when it last gained more than the tolerance, and what was spent by then.
    mark: Score,
    marked_at: u64,
    has_several_valleys: bool,
    rng: Rng,
}

impl ConvergenceTest {
    pub fn new(tolerance: f64, seed: u64) -> Self {
        Self {
            tolerance,
            mark: Score::WORST,
            marked_at: 0,
            has_several_valleys: false,
            rng: Rng::stream(seed, 2),
        }
    }

    /// The change of `value` that does not count. Nothing is relative to zero, so there is a floor.
    fn negligible(&self, value: f64, unit: f64) -> f64 {
        self.tolerance * value.abs().max(self.tolerance.max(ZERO) * unit)
    }

    fn is_gain(&self, old: Score, new: Score, search: &Evaluator<'_>) -> bool {
        let ranking = search.final_ranking();
        if ranking.is_feasible(old) {
            ranking.is_feasible(new) && old.value - new.value > self.negligible(new.value, search.value_unit)
        } else {
            ranking.is_feasible(new) || new.violation < (1.0 - self.tolerance.min(0.5)) * old.violation
        }
    }
}

impl Evaluator<'_> {
    /// The finish of a run is no part of its method.
    pub(in crate::search) fn ignore_tolerance(&mut self) {
        self.convergence = None;
    }

    pub(super) fn note_progress(&mut self, scores: &[Score]) {
        let Some(mut convergence) = self.convergence.take() else { return };
        if let Some(&best) = scores.get(self.final_ranking().best(scores))
            && convergence.is_gain(convergence.mark, best, self)
        {
            (convergence.mark, convergence.marked_at) = (best, self.spent);
        }
        self.convergence = Some(convergence);
    }

    /// It runs before a batch, when no caller still needs the buffers of the last one.
    pub(super) fn stop_if_converged(&mut self) -> Flow {
        let Some(mut convergence) = self.convergence.take() else { return Ok(()) };
        let verdict = self.has_converged(&mut convergence);
        self.convergence = Some(convergence);
        if verdict? { Err(Stop::Converged) } else { Ok(()) }
    }

    fn has_converged(&mut self, convergence: &mut ConvergenceTest) -> Flow<bool> {
        let (dim, pause) = (self.dim() as u64, self.spent - convergence.marked_at);
        if !convergence.has_several_valleys {
            let is_due = pause >= FIRST_PAUSE * (dim + 1) || self.spent >= FIRST_LOOK * (dim + 1);
            if !is_due || !self.answer.score.value.is_finite() {
                return Ok(false);
            }
            self.polish()?;
            convergence.has_several_valleys =
                !(self.has_one_valley(convergence)? && self.is_at_minimum(convergence)?);
            return Ok(!convergence.has_several_valleys);
        }
        let is_relaxed = self.ranking.tolerance > self.final_ranking().tolerance;
        if pause < (LONG_PAUSE * dim).max(convergence.marked_at) || is_relaxed {
            return Ok(false);
        }
        let before = self.answer.score;
        for _ in 0..MOST_DESCENTS {
            self.descend_from_anywhere(&mut convergence.rng, Some(before.value))?;
        }
        self.polish()?;
        let has_settled = self.found.is_feasible && !convergence.is_gain(before, self.answer.score, self);
        let has_converged = has_settled && before.value.is_finite() && self.is_at_minimum(convergence)?;
        convergence.marked_at = self.spent;
        Ok(has_converged)
    }

    /// Whether descents from the best point gain nothing that counts, also with differences sized for noise.
    fn is_at_minimum(&mut self, convergence: &ConvergenceTest) -> Flow<bool> {
        if self.follows_0_2() || self.remembers_points() {
            return Ok(true);
        }
        let before = self.answer.score;
        self.follow_valley()?;
        if !convergence.is_gain(before, self.answer.score, self)
            && noise::measure(self, &self.answer.point.clone())?
        {
            self.polish()?;
            self.follow_valley()?;
        }
        Ok(!convergence.is_gain(before, self.answer.score, self))
    }

    fn follow_valley(&mut self) -> Flow {
        let effort = VALLEY_EFFORT * (self.dim() as u64 + 1);
        match VariableMetric::start(self, &self.answer.point.clone())? {
            Some(mut descent) => descent.advance(self, effort, None),
            None => Ok(()),
        }
    }

    /// A local search from the best point.
    pub(in crate::search) fn polish(&mut self) -> Flow<Score> {
        let (mut point, score) = (self.answer.point.clone(), self.answer.score);
        let effort = Effort { evaluations: 500 * (self.dim() as u64 + 1), refines: true, incumbent: None };
        local::improve(self, &mut point, score, effort)
    }

    /// A local search from a random point: the scores at its start and its end.
    fn descend_from_anywhere(&mut self, rng: &mut Rng, incumbent: Option<f64>) -> Flow<(Score, Score)> {
        let mut start = Population::new(1, self.dim());
        self.start_uniform(&mut start, rng)?;
        let effort = Effort { evaluations: 100 * (self.dim() as u64 + 1), refines: false, incumbent };
        Ok((start.scores[0], local::improve(self, start.points.row_mut(0), start.scores[0], effort)?))
    }

    fn has_one_valley(&mut self, convergence: &mut ConvergenceTest) -> Flow<bool> {
        let (best, began, ranking) = (self.answer.score, self.spent, self.final_ranking());
        if !self.found.is_feasible || self.found.score != Some(best) {
            return Ok(false);
        }
        for descents in 0..MOST_DESCENTS {
            if descents >= FEWEST_DESCENTS && self.spent - began > DESCENTS_EFFORT * (self.dim() as u64 + 1) {
                break;
            }
            let (top, bottom) = self.descend_from_anywhere(&mut convergence.rng, None)?;
            let fall = if top.value.is_finite() { (top.value - best.value).abs() } else { 0.0 };
            let size = fall.max(best.value.abs()).max(self.value_unit);
            let slack = convergence.negligible(best.value, self.value_unit).max(SAME_VALLEY * size);
            // On a plateau every search ends where it began, which says nothing of the rest.
            if bottom == top || !ranking.is_feasible(bottom) || (bottom.value - best.value).abs() > slack {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
