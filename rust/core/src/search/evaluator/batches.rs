//! The way of a batch: from the algorithm's points to the problem, and back as scores.

use std::ops::Range;

use super::Evaluator;
use crate::math::Matrix;
use crate::random::Rng;
use crate::search::{Batch, Flow, Population, Score, Stop, is_not_called, is_unfinished};

impl Evaluator<'_> {
    /// Draws all members uniformly and evaluates them.
    pub fn start_uniform(&mut self, population: &mut Population, rng: &mut Rng) -> Flow {
        self.space.scatter(&mut population.points, rng);
        self.evaluate(population)
    }

    /// Clamps all members to the box and scores them. A problem may repair them in place.
    pub fn evaluate(&mut self, population: &mut Population) -> Flow {
        self.evaluate_rows(population, 0..population.len())
    }

    /// As [`Self::evaluate`], for some members. If the budget cuts the batch short, the run ends.
    #[inline]
    pub fn evaluate_rows(&mut self, population: &mut Population, rows: Range<usize>) -> Flow {
        // Some methods come here for every single point.
        if self.is_calibrated && self.memory.is_none() && self.convergence.is_none() && self.earlier.is_none()
        {
            self.evaluate_each(population, rows)
        } else {
            self.evaluate_with_bookkeeping(population, rows)
        }
    }

    /// Adds what the first batch, the memory of integer points, a tolerance and earlier evaluations need.
    fn evaluate_with_bookkeeping(&mut self, population: &mut Population, mut rows: Range<usize>) -> Flow {
        let adopted = self.adopt_earlier(population, rows.clone())?;
        rows.start += adopted;
        if adopted > 0 && rows.is_empty() {
            return Ok(());
        }
        if self.spent == 0 && !rows.is_empty() {
            if self.plan.x0.len() > rows.len() {
                return self.start_from_best(population, rows);
            }
            for (x0, i) in self.plan.x0.iter().zip(rows.clone()) {
                population.points.set_row(i, x0);
                self.space.encode(population.points.row_mut(i));
            }
        }
        if self.convergence.is_some() {
            self.stop_if_converged()?;
        }
        if self.memory.is_some() {
            self.evaluate_unseen(population, rows.clone())?;
        } else if self.earlier.is_some() {
            self.evaluate_unstored(population, rows.clone())?;
        } else {
            self.evaluate_each(population, rows.clone())?;
        }
        // Starting points alone may be few and alike, and tell nothing of the problem's scales.
        if !self.is_calibrated && !rows.is_empty() && self.spent > self.plan.x0.len() as u64 {
            self.calibrate(&population.scores[rows.clone()]);
        }
        if self.convergence.is_some() {
            self.note_progress(&population.scores[rows]);
        }
        Ok(())
    }

    /// Evaluates the caller's starting points as a batch of their own.
    pub(in crate::search) fn evaluate_starts(&mut self) -> Flow<Population> {
        let mut starts = Population::new(self.plan.x0.len(), self.dim());
        if self.earlier.is_some() {
            self.keep_earlier_apart()?;
        } else if !starts.is_empty() {
            self.evaluate(&mut starts)?;
        }
        Ok(starts)
    }

    /// Fills a first batch that is too small for the starting points with the best of them.
    fn start_from_best(&mut self, population: &mut Population, rows: Range<usize>) -> Flow {
        let (starts, mut order) = (self.evaluate_starts()?, Vec::new());
        self.ranking.sort(&starts.scores, &mut order);
        rows.zip(order).for_each(|(i, k)| population.adopt(i, &starts, k));
        Ok(())
    }

    /// Pays for each of the rows, as far as the budget goes.
    pub(super) fn evaluate_each(&mut self, population: &mut Population, rows: Range<usize>) -> Flow {
        let count = self.limit.min(self.ceiling).saturating_sub(self.spent).min(rows.len() as u64) as usize;
        self.space.clamp(&mut population.points.slice_mut(rows.start..rows.start + count));
        if self.values.len() < count {
            self.values.resize(count, 0.0);
            self.constraints.resize(count * self.scoring.width, 0.0);
        }
        let is_whole = self.problem.wants_whole_batches();
        if is_whole {
            self.notify(|monitor, progress| monitor.poll(progress))?;
        }
        let mut done = 0;
        while done < count {
            let stride = if is_whole || count - done <= self.clock.stride() {
                count
            } else {
                self.clock.stride().next_multiple_of(self.problem.parallel_width())
            };
            let part = done..count.min(done + stride);
            // What was finished before a failure still counts.
            let called = self.call(&mut population.points, rows.start, part.clone());
            if !self.rank_plainly(&mut population.scores[rows.start..], part.clone()) {
                self.rank(population, rows.start, part.clone());
            }
            called?;
            done = part.end;
            self.count_work(part.len())?;
        }
        if self.has_reached_target() {
            return Err(Stop::Target);
        }
        if count < rows.len() { Err(Stop::Evaluations) } else { Ok(()) }
    }

    /// Evaluates the rows `first + part`, leaving the results at `part` of the buffers.
    fn call(&mut self, points: &mut Matrix, first: usize, part: Range<usize>) -> Flow {
        let mut points = points.slice_mut(first + part.start..first + part.end);
        if self.space.needs_decoding() {
            // Members keep their fractions, or a population would freeze once it agrees on a value.
            self.decoded.resize(points.len());
            for i in 0..points.len() {
                self.decoded.set_row(i, points.row(i));
                self.space.decode(self.decoded.row_mut(i));
                if let Some(x0) = self.plan.x0.get(self.spent as usize + i) {
                    self.space.restore(self.decoded.row_mut(i), x0);
                }
            }
            points = self.decoded.slice_mut(0..part.len());
        }
        let width = self.scoring.width;
        let constraints = &mut self.constraints[part.start * width..part.end * width];
        let values = &mut self.values[part];
        self.problem.evaluate(Batch { points, values, constraints, rng: &mut self.rng })?;
        self.problem.add_noise(values, &mut self.rng);
        self.has_seen_constraints = self.has_seen_constraints || constraints.iter().any(|&c| c != 0.0);
        Ok(())
    }

    /// The common case: no constraints, and finite values of which none is a new best. Says if it held.
    #[inline(always)]
    fn rank_plainly(&mut self, scores: &mut [Score], part: Range<usize>) -> bool {
        if self.scoring.width > 0 {
            return false;
        }
        let (sign, best, mut is_plain) = (self.scoring.sign, self.answer.score.value, true);
        for (score, &value) in scores[part.clone()].iter_mut().zip(&self.values[part.clone()]) {
            *score = Score { value: sign * value, violation: 0.0 };
            is_plain &= (best <= score.value) & (score.value < f64::INFINITY);
        }
        if is_plain {
            self.calls += part.len() as u64;
            self.spent += part.len() as u64;
        }
        is_plain
    }

    /// Scores the evaluated rows and updates the best points.
    #[inline(never)]
    fn rank(&mut self, population: &mut Population, first: usize, part: Range<usize>) {
        let (final_ranking, width) = (self.final_ranking(), self.scoring.width);
        let (mut improved, mut found) = (None, None);
        let scores = &mut population.scores[first..][part.clone()];
        for (i, slot) in part.clone().zip(scores) {
            let value = self.values[i];
            if is_unfinished(value) {
                continue;
            }
            let score = self.scoring.score(value, &self.constraints[i * width..][..width]);
            *slot = score;
            self.calls += u64::from(!is_not_called(value));
            if final_ranking.better(score, self.answer.score) || self.found.score.is_none() {
                (self.answer.score, improved) = (score, Some(i));
                found = if self.offer_row(i, score) { Some(i) } else { found };
            }
        }
        self.spent += part.len() as u64;
        if let Some(i) = improved {
            self.answer.point.copy_from_slice(population.points.row(first + i));
            self.space.round(&mut self.answer.point);
        }
        if let Some(i) = found {
            let is_decoded = self.space.needs_decoding();
            let x =
                if is_decoded { self.decoded.row(i - part.start) } else { population.points.row(first + i) };
            self.found.x.copy_from_slice(x);
        }
        if let Some(leader) = &mut self.leader {
            let i = first + part.start + self.ranking.best(&population.scores[first..][part]);
            if self.ranking.better(population.scores[i], leader.score) {
                leader.point.copy_from_slice(population.points.row(i));
                leader.score = population.scores[i];
            }
        }
    }

    #[inline(never)]
    fn offer_row(&mut self, i: usize, score: Score) -> bool {
        let (value, constraints) =
            (self.values[i], &self.constraints[i * self.scoring.width..][..self.scoring.width]);
        let is_feasible = self.scoring.is_feasible(constraints) && !is_not_called(value);
        self.offer(score, value, self.scoring.violation(constraints), is_feasible)
    }

    /// Takes the scales of values and of violations from the first batch.
    pub(super) fn calibrate(&mut self, scores: &[Score]) {
        self.is_calibrated = true;
        let values = scores.iter().map(|score| score.value).filter(|value| value.is_finite());
        let spread = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
        self.value_range = if spread > 0.0 { spread } else { 1.0 };
        self.value_unit = self.value_range.min(1.0);
        // No random point meets an equality, so the tolerance starts where a fifth of the batch does.
        if self.has_equalities() && self.plan.penalty.is_none() {
            let mut violations: Vec<f64> =
                scores.iter().map(|s| s.violation).filter(|v| v.is_finite()).collect();
            violations.sort_unstable_by(f64::total_cmp);
            self.first_tolerance = violations.get(violations.len() / 5).copied();
            self.leader = Some(self.answer.clone());
        }
    }
}
