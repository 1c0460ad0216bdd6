//! Interleaved Brent-STEP (Baudiš and Pošík 2015): searches along many lines at once, for objectives whose changes
//! along them hardly interact.
//!
//! All lines go through one base point, so a round is one batch, and their gains are combined afterwards.

use super::brent_step::{Line, Round};
use super::remaining;
use crate::algorithms::prelude::*;
use crate::search::local::busy_size;

/// Rounds before the first test of whether the gains add up.
const FIRST_ROUNDS: usize = 10;
const MAX_ROUNDS: usize = 160;
/// The last rounds that the budget allows, if they are no more than half, only deepen the known valleys.
const CLOSING_ROUNDS: usize = 12;
/// As shares of the ranges: the first steps on a line, and how far a slanting line may run past a bound, where
/// it is clamped. Otherwise one variable on its bound would block every line.
const STRIDE: f64 = 0.2;
const OVERSHOOT: f64 = 0.1;
/// The most numbers in one batch.
const BATCH_NUMBERS: usize = 1 << 20;
/// The most combinations of gains to try.
const COMBINATIONS: usize = 8;
/// Changes that miss adding up by less than these shares add up exactly, but for rounding, or roughly.
pub const EXACTLY: f64 = 1e-9;
pub const ROUGHLY: f64 = 0.1;

pub struct Lines {
    base: Vec<f64>,
    value: f64,
    lines: Vec<Line>,
    /// Each line's direction, with the base at position 0. Empty if the lines are the coordinates.
    directions: Vec<Vec<f64>>,
    batch: Population,
}

/// By what share of their sizes some changes miss adding up to `total`; NaN if nothing changed.
pub fn mismatch(changes: impl Iterator<Item = f64> + Clone, total: f64) -> f64 {
    (changes.clone().sum::<f64>() - total).abs() / changes.map(f64::abs).sum::<f64>()
}

/// Moves a point from the base's position on a line to position `x`.
fn place(point: &mut [f64], line: &Line, x: f64, directions: &[Vec<f64>]) {
    match directions.get(line.index) {
        Some(direction) => point.iter_mut().zip(direction).for_each(|(point, d)| *point += x * d),
        None => point[line.index] = x,
    }
}

impl Lines {
    /// The lines through the best point, if that is feasible.
    pub fn through_best(search: &Evaluator<'_>) -> Option<Self> {
        let ((base, score), space) = (search.answer(), &search.space);
        let mut resolutions: Vec<f64> = space.span.iter().map(|span| 1e-11 * span).collect();
        space.integers().for_each(|j| resolutions[j] = 0.4);
        let line =
            |j: usize| Line::new(j, (base[j], score.value), [space.lower[j], space.upper[j]], resolutions[j]);
        let lines: Vec<Line> = (0..base.len()).filter(|&j| space.span[j] > 0.0).map(line).collect();
        (search.ranking().is_feasible(score) && !lines.is_empty()).then(|| Self {
            base: base.to_vec(),
            value: score.value,
            lines,
            directions: Vec::new(),
            batch: Population::new(0, base.len()),
        })
    }

    /// The lines through the best point in these directions, each about as far as the box goes.
    pub fn along(directions: Vec<Vec<f64>>, search: &Evaluator<'_>) -> Self {
        let ((base, score), space) = (search.answer(), &search.space);
        let line = |(i, direction): (usize, &Vec<f64>)| {
            let (mut back, mut ahead, mut pace) = (f64::MIN, f64::MAX, 0.0_f64);
            for (j, &d) in direction.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                let slack = OVERSHOOT * space.span[j];
                let (down, up) =
                    ((space.lower[j] - slack - base[j]) / d, (space.upper[j] + slack - base[j]) / d);
                (back, ahead) = (back.max(down.min(up)), ahead.min(down.max(up)));
                pace = pace.max(d.abs() / space.span[j]);
            }
            Line::new(i, (0.0, score.value), [back, ahead], 1e-11 / pace)
        };
        let lines = directions.iter().enumerate().map(line).collect();
        Self {
            base: base.to_vec(),
            value: score.value,
            lines,
            directions,
            batch: Population::new(0, base.len()),
        }
    }

    /// Evaluates some whole points, whose values it returns, and positions on the lines of those numbers.
    fn evaluate(
        &mut self,
        search: &mut Evaluator<'_>,
        points: &[Vec<f64>],
        moves: &[(usize, f64)],
    ) -> Flow<Vec<f64>> {
        let (total, mut values) = (points.len() + moves.len(), Vec::new());
        while values.len() < total {
            self.batch.resize((total - values.len()).min(BATCH_NUMBERS.div_ceil(self.base.len())));
            for (row, i) in (values.len()..total).take(self.batch.len()).enumerate() {
                self.batch.points.set_row(row, points.get(i).unwrap_or(&self.base));
                if let Some((line, x)) = i.checked_sub(points.len()).map(|i| moves[i]) {
                    place(self.batch.points.row_mut(row), &self.lines[line], x, &self.directions);
                }
            }
            search.evaluate(&mut self.batch)?;
            let value = |&score: &Score| {
                if search.ranking().is_feasible(score) { score.value } else { f64::INFINITY }
            };
            values.extend(self.batch.scores.iter().map(value));
        }
        for (&(line, x), value) in moves.iter().zip(values.drain(points.len()..)) {
            self.lines[line].record(x, value);
        }
        Ok(values)
    }

    /// The base, moved on every line to where `position` says.
    fn point(&self, position: impl Fn(usize, &Line) -> f64) -> Vec<f64> {
        let mut point = self.base.clone();
        self.lines.iter().enumerate().for_each(|(i, line)| point[line.index] = position(i, line));
        point
    }

    /// Positions for a batch that has `others` further points: one on each line, and more if workers would idle.
    fn plan(&self, round: Round, others: usize) -> Vec<(usize, f64)> {
        let n = self.lines.len();
        let places = busy_size(n + others) - others;
        let positions = |(i, line): (usize, &Line)| {
            let count = places / n + usize::from((i + round.number) % n < places % n);
            line.next(round, count).into_iter().map(move |x| (i, x))
        };
        self.lines.iter().enumerate().flat_map(positions).collect()
    }

    /// Takes two long steps on each line, and one on all lines at once. True if the changes add up.
    fn stride(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<bool> {
        let (space, mut moves) = (&search.space, Vec::new());
        for (i, line) in self.lines.iter().enumerate() {
            let (j, step) = (line.index, STRIDE * rng.between(0.8, 1.2));
            let here = space.fraction(j, self.base[j]);
            let down = if here < step { here + 2.0 * step } else { here - step };
            let up = if here + step > 1.0 { here - 2.0 * step } else { here + step };
            moves.extend([down, up].map(|fraction| (i, space.at(j, fraction.clamp(0.0, 1.0)))));
        }
        let sides: Vec<usize> = self.lines.iter().map(|_| rng.below(2)).collect();
        let witness = self.point(|i, _| moves[2 * i + sides[i]].1);
        let together = self.evaluate(search, std::slice::from_ref(&witness), &moves)?[0] - self.value;
        let changes = self.lines.iter().map(|line| line.value_at(witness[line.index]) - self.value);
        Ok(mismatch(changes, together) < EXACTLY)
    }

    /// Searches the lines for as long as the objective proves separable. The base follows the best positions,
    /// so that rounding shrinks with the values.
    pub fn separate(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        if !self.stride(search, rng)? {
            return Ok(());
        }
        let (n, cost) = (self.lines.len(), busy_size(self.lines.len() + 1));
        let rounds = (MAX_ROUNDS * (n + 1) / cost).min(remaining(search).saturating_sub(1) as usize / cost);
        let mut best = self.point(|_, line| line.trend());
        for round in 0..rounds {
            let is_late = rounds - round <= CLOSING_ROUNDS.min(rounds / 2);
            let is_plain = self.lines.iter().all(Line::has_one_valley) && round % 5 != 1;
            let moves = self.plan(Round { number: round, is_greedy: is_late || is_plain, roams: false }, 1);
            if moves.is_empty() {
                break;
            }
            let value = self.evaluate(search, std::slice::from_ref(&best), &moves)?[0];
            if round > 0 {
                if value > self.value + EXACTLY * self.value.abs() {
                    break;
                }
                self.lines.iter_mut().for_each(|line| line.level(best[line.index], value));
                (self.base, self.value) = (best, value);
            }
            best = self.point(|_, line| line.best.0);
        }
        self.evaluate(search, &[best], &[]).map(drop)
    }

    /// Searches the lines within `allowance` evaluations, and coordinates only while their gains roughly add up.
    pub fn explore(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng, allowance: u64) -> Flow {
        // The ends and one random point per stratum, so that no place in the range is favoured.
        const STRATA: usize = 6;
        let rounds = MAX_ROUNDS.min((allowance / self.lines.len() as u64) as usize);
        if rounds < FIRST_ROUNDS {
            return Ok(());
        }
        let mut moves = Vec::new();
        for (i, line) in self.lines.iter().enumerate() {
            let fractions = (0..STRATA).map(|stratum| (stratum as f64 + rng.uniform()) / STRATA as f64);
            moves.extend(
                fractions
                    .chain([0.0, 1.0])
                    .map(|fraction| (i, line.ends[0] + fraction * (line.ends[1] - line.ends[0]))),
            );
        }
        self.evaluate(search, &[], &moves)?;
        for round in STRATA + 2..rounds {
            let moves =
                self.plan(Round { number: round, is_greedy: round % 2 == 0, roams: round % 4 == 1 }, 0);
            self.evaluate(search, &[], &moves)?;
            let is_test_due = round + 1 == rounds || [FIRST_ROUNDS, 4 * FIRST_ROUNDS].contains(&(round + 1));
            if is_test_due && !self.combine(search)? && self.directions.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Evaluates the base with ever more of the lines' best positions, greatest gain first. True if the
    /// gains roughly add up.
    fn combine(&mut self, search: &mut Evaluator<'_>) -> Flow<bool> {
        let mut gains: Vec<&Line> = self.lines.iter().filter(|line| line.best.1 < self.value).collect();
        gains.sort_by(|a, b| a.best.1.total_cmp(&b.best.1));
        let promised: f64 = gains.iter().map(|line| self.value - line.best.1).sum();
        let count = gains.len().min(COMBINATIONS);
        let mut points = vec![self.base.clone(); count];
        for (i, point) in points.iter_mut().enumerate() {
            gains[..(i + 1) * gains.len() / count]
                .iter()
                .for_each(|line| place(point, line, line.best.0, &self.directions));
        }
        let values = self.evaluate(search, &points, &[])?;
        Ok(values
            .last()
            .is_some_and(|together| (self.value - together - promised).abs() <= ROUGHLY * promised))
    }
}
