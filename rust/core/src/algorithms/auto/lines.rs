//! A global search along every coordinate at once, for objectives whose variables hardly interact.
//!
//! Each line is searched by Brent-STEP (Baudiš and Pošík 2015). All lines go through one base point, so
//! a round is one batch, and their gains are combined afterwards.

use crate::algorithms::prelude::*;
use crate::math::square;

/// Rounds before the first test of whether the gains add up.
const FIRST_ROUNDS: usize = 10;
const MAX_ROUNDS: usize = 160;
/// The most numbers in one batch.
const BATCH_NUMBERS: usize = 1 << 20;
/// The most combinations of gains to try.
const COMBINATIONS: usize = 12;

/// What is known along one coordinate.
struct Line {
    coordinate: usize,
    /// Position and value, in order of position.
    samples: Vec<(f64, f64)>,
    best: (f64, f64),
    /// The shortest interval worth splitting.
    resolution: f64,
}

impl Line {
    fn record(&mut self, x: f64, value: f64) {
        self.samples.insert(self.samples.partition_point(|sample| sample.0 < x), (x, value));
        if value < self.best.1 {
            self.best = (x, value);
        }
    }

    /// The lowest vertex of the parabolas through bracketed minima, if it promises to get below `goal`.
    fn promising_vertex(&self, goal: f64) -> Option<f64> {
        let mut lowest = (None, goal);
        for window in self.samples.windows(3) {
            let [(a, f_a), (b, f_b), (c, f_c)] = [window[0], window[1], window[2]];
            if f_b < f_a && f_b < f_c {
                let (left, right) = ((f_b - f_a) / (b - a), (f_c - f_b) / (c - b));
                let curvature = (right - left) / (c - a);
                let vertex = (a + b) / 2.0 - left / (2.0 * curvature);
                let value = f_b - curvature * square(vertex - b);
                if value < lowest.1 && (vertex - b).abs() > self.resolution {
                    lowest = (Some(vertex), value);
                }
            }
        }
        lowest.0
    }

    /// The middle of the interval in which the least curvature would take the function down to `goal`.
    fn easiest_interval(&self, goal: f64) -> Option<f64> {
        let wide = self.samples.windows(2).filter(|pair| pair[1].0 - pair[0].0 > 2.0 * self.resolution);
        let difficulty = |pair: &[(f64, f64)]| {
            ((pair[0].1 - goal).sqrt() + (pair[1].1 - goal).sqrt()) / (pair[1].0 - pair[0].0)
        };
        let easiest = wide
            .map(|pair| (difficulty(pair), (pair[0].0 + pair[1].0) / 2.0))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        easiest.map(|pair| pair.1)
    }

    fn next(&self, round: usize, search: &Evaluator<'_>, rng: &mut Rng) -> Option<f64> {
        // The ends, then one random point per stratum, so that no place in the range is favoured.
        const STRATA: usize = 6;
        let fraction = match round {
            0 | 1 => round as f64,
            _ if round < 2 + STRATA => ((round - 2) as f64 + rng.uniform()) / STRATA as f64,
            _ => {
                let finite = self.samples.iter().map(|sample| sample.1).filter(|value| value.is_finite());
                let relief = finite.fold(self.best.1, f64::max) - self.best.1;
                // Goals from bold to timid, in turn, stand in for the unknown depth of the next valley.
                let goal = self.best.1 - relief * [1e-2, 1e-3, 1e-4, 1e-5][round % 4];
                let vertex = self.promising_vertex(self.best.1 - 1e-7 * relief).filter(|_| round % 4 != 3);
                return vertex.or_else(|| self.easiest_interval(goal));
            }
        };
        Some(search.space.at(self.coordinate, fraction))
    }
}

/// Searches the lines through the best point, if that is feasible, within `allowance` evaluations.
pub fn improve_best(search: &mut Evaluator<'_>, rng: &mut Rng, allowance: u64) -> Flow {
    let (base, score) = (search.answer().0.to_vec(), search.answer().1);
    if !search.ranking().is_feasible(score) {
        return Ok(());
    }
    let (dim, space) = (base.len(), &search.space);
    let mut resolutions: Vec<f64> = space.span.iter().map(|span| 1e-9 * span).collect();
    space.integers().for_each(|j| resolutions[j] = 0.4);
    let mut lines: Vec<Line> = (0..dim)
        .filter(|&j| space.span[j] > 0.0)
        .map(|j| Line {
            coordinate: j,
            samples: vec![(base[j], score.value)],
            best: (base[j], score.value),
            resolution: resolutions[j],
        })
        .collect();
    let rounds = MAX_ROUNDS.min((allowance / dim as u64) as usize);
    let mut batch = Population::new(0, dim);
    for round in 0..rounds {
        for lines in lines.chunks_mut(BATCH_NUMBERS.div_ceil(dim)) {
            let moves: Vec<_> =
                lines.iter_mut().filter_map(|line| Some((line.next(round, search, rng)?, line))).collect();
            batch.resize(moves.len());
            for (i, (x, line)) in moves.iter().enumerate() {
                batch.points.set_row(i, &base);
                batch.points.row_mut(i)[line.coordinate] = *x;
            }
            search.evaluate(&mut batch)?;
            for ((x, line), &found) in moves.into_iter().zip(&batch.scores) {
                line.record(x, if search.ranking().is_feasible(found) { found.value } else { f64::INFINITY });
            }
        }
        if round + 1 == rounds || [FIRST_ROUNDS, 4 * FIRST_ROUNDS].contains(&(round + 1)) {
            let promised: f64 = lines.iter().map(|line| score.value - line.best.1).sum();
            let Some(all_together) = combine(search, &lines, &base, &mut batch)? else { break };
            let do_gains_add_up = (score.value - all_together.value - promised).abs() <= 0.1 * promised;
            if !do_gains_add_up {
                break;
            }
        }
    }
    Ok(())
}

/// Evaluates the base with ever more of the lines' best positions, greatest gain first.
/// Returns the score with all of them, unless there is none.
fn combine(
    search: &mut Evaluator<'_>,
    lines: &[Line],
    base: &[f64],
    batch: &mut Population,
) -> Flow<Option<Score>> {
    let mut gains: Vec<&Line> = lines.iter().filter(|line| line.best.0 != base[line.coordinate]).collect();
    gains.sort_by(|a, b| a.best.1.total_cmp(&b.best.1));
    batch.resize(gains.len().min(COMBINATIONS));
    for i in 0..batch.len() {
        batch.points.set_row(i, base);
        for line in &gains[..(i + 1) * gains.len() / batch.len()] {
            batch.points.row_mut(i)[line.coordinate] = line.best.0;
        }
    }
    search.evaluate(batch)?;
    Ok(batch.scores.last().copied())
}
