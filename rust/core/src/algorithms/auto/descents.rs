//! The members that are one local search each: multistart, basin hopping (Wales and Doye 1997), and line
//! searches along conjugate directions.

use super::lines::Lines;
use crate::algorithms::prelude::*;
use crate::search::local::{self, Effort, Role, WORKERS, hessian};

/// The rounds of one search along separating directions, and how often it is repeated while it gains.
const CONJUGATE_ROUNDS: u64 = 70;
const CONJUGATE_SWEEPS: usize = 3;

/// Enough evaluations for nearly any descent to converge.
pub fn ample_effort(search: &Evaluator<'_>) -> u64 {
    let dim = search.dim() as u64;
    (100 + 6 * dim) * (dim + 1)
}

/// A local search that gives up early if it cannot reach the best value so far.
pub fn descend(search: &mut Evaluator<'_>, point: &mut [f64], score: Score) -> Flow<Score> {
    let (evaluations, best) = (ample_effort(search).min(search.budget() / 3), search.answer().1);
    let incumbent = search.final_ranking().better(best, score).then_some(best.value);
    local::improve_in_batches(
        search,
        point,
        score,
        Effort { evaluations, refines: true, incumbent },
        Role::Restart,
    )
}

pub fn from_best(search: &mut Evaluator<'_>) -> Flow<Score> {
    let (mut point, score) = (search.answer().0.clone(), search.answer().1);
    descend(search, &mut point, score)
}

pub fn from_anywhere(search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
    let mut sample = Population::new(WORKERS, search.dim());
    search.start_uniform(&mut sample, rng)?;
    let i = search.ranking().best(&sample.scores);
    descend(search, sample.points.row_mut(i), sample.scores[i])
}

/// Whether `found` lies in a lower valley than `before`.
pub fn is_clearly_lower(found: Score, before: Score, search: &Evaluator<'_>) -> bool {
    let threshold = Score { value: before.value - 1e-6 * before.value.abs().min(f64::MAX), ..before };
    search.final_ranking().better(found, threshold)
}

/// Redraws one or two coordinates of the best point, or steps a few integers up or down, and descends.
/// Falling back into the same valley earns no credit.
pub fn basin_hop(search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
    let ((best, before), space) = (search.answer(), &search.space);
    let mut start = Population::new(1, best.len());
    start.points.set_row(0, best);
    let (point, integers) = (start.points.row_mut(0), space.integers().len());
    if integers > 0 && rng.chance(0.75) {
        // Steps alternate up and down: where a resource binds, one count can rise only if another falls.
        let mut step = if rng.chance(0.5) { 1.0 } else { -1.0 };
        for _ in 0..[1, 2, 2, 2, 3, 4][rng.below(6)] {
            point[space.integers().nth(rng.below(integers)).unwrap_or(0)] += step;
            step = -step;
        }
    } else {
        for _ in 0..=rng.below(2) {
            let j = rng.below(point.len());
            point[j] = space.at(j, rng.uniform());
        }
    }
    search.evaluate(&mut start)?;
    let found = descend(search, start.points.row_mut(0), start.scores[0])?;
    Ok(if is_clearly_lower(found, before, search) { found } else { Score::WORST })
}

/// Whether [`conjugate_lines`] suits the problem, and its first try would take only a small part of the
/// budget.
pub fn suits_conjugate_lines(search: &Evaluator<'_>) -> bool {
    let n = search.space.span.iter().filter(|&&span| span > 0.0).count();
    let cost = 2 * hessian::cost(n) + CONJUGATE_ROUNDS * n as u64;
    let is_plain = !search.is_constrained() && search.space.integers().len() == 0;
    is_plain && (2..=hessian::MAX_VARIABLES).contains(&n) && 8 * cost <= search.budget()
}

/// Searches whole lines through the best point, in the directions that would separate the variables if the
/// objective, or a part of it, were a separable one behind a linear map.
pub fn conjugate_lines(search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
    let (best, space) = (search.answer().0, &search.space);
    let distance = libm::exp10(rng.between(-2.0, -1.0));
    let nearby = |j: usize| {
        space.at(j, (space.fraction(j, best[j]) + rng.between(-distance, distance)).clamp(0.0, 1.0))
    };
    let elsewhere: Vec<f64> = (0..best.len()).map(nearby).collect();
    let mut found = Score::WORST;
    let Some(directions) = hessian::separating_directions(search, &elsewhere)? else { return Ok(found) };
    for _ in 0..CONJUGATE_SWEEPS {
        let before = search.answer().1;
        Lines::along(directions.clone(), search).explore(
            search,
            rng,
            CONJUGATE_ROUNDS * directions.len() as u64,
        )?;
        if !is_clearly_lower(search.answer().1, before, search) {
            break;
        }
        found = from_best(search)?;
    }
    Ok(found)
}
