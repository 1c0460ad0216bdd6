//! The first steps of a run: a test of separability (after Omidvar et al. 2014), a descent, and a search
//! along the coordinates.

use super::lines::{EXACTLY, Lines, ROUGHLY, mismatch};
use super::{descents, is_all_integer, remaining};
use crate::algorithms::prelude::*;
use crate::search::local::{self, Effort, Role, noise};

/// The pairs of points with exchanged coordinates that test for interaction.
const EXCHANGES: usize = 2;
/// The evaluations per variable from which a look along the coordinates, and a descent into a ripple, are
/// cheap.
const LINES_BUDGET: u64 = 80;
const RIPPLE_BUDGET: u64 = 300;
/// How often noise, once found, is measured again.
const NOISE_MEASUREMENTS: usize = 3;

/// The range of the sample's finite values.
fn value_range(sample: &Population) -> f64 {
    let values = sample.scores.iter().map(|score| score.value).filter(|value| value.is_finite());
    let range = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
    if range > 0.0 { range } else { f64::INFINITY }
}

/// Tries the mean of the better points of the sample, and searches a separable objective along its
/// coordinates.
pub fn test_separability(sample: &Population, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
    let (dim, scores, mut order) = (search.dim(), &sample.scores, Vec::new());
    search.ranking().sort(scores, &mut order);
    // Equal scores show no way down, and their mean would only favour the centre.
    order.dedup_by_key(|&mut i| scores[i]);
    let &[a, b, _, ..] = &order[..] else { return Ok(()) };
    let mut trials = Population::new(1 + 2 * EXCHANGES, dim);
    let parents = &order[..order.len().div_ceil(2)];
    for &i in parents {
        let coordinates = trials.points.row_mut(0).iter_mut().zip(sample.points.row(i));
        coordinates.for_each(|(mean, x)| *mean += x / parents.len() as f64);
    }
    // Where variables do not interact, exchanging some between two points keeps the sum of their values.
    for exchange in 0..EXCHANGES {
        for j in 0..dim {
            let sources = if j >> exchange & 1 == 0 { [a, b] } else { [b, a] };
            for (child, source) in sources.into_iter().enumerate() {
                trials.points.row_mut(1 + 2 * exchange + child)[j] = sample.points.row(source)[j];
            }
        }
    }
    search.evaluate(&mut trials)?;
    let change = |score: Score| score.value - scores[a].value;
    let keeps_sums = |share: f64| {
        let miss =
            |pair: &[Score]| mismatch([change(pair[0]), change(pair[1])].into_iter(), change(scores[b]));
        !search.is_constrained() && trials.scores[1..].chunks(2).all(|pair| miss(pair) < share)
    };
    match Lines::through_best(search) {
        Some(mut lines) if keeps_sums(EXACTLY) && remaining(search) > 2 * dim as u64 + 1 => {
            lines.separate(search, rng)
        }
        Some(mut lines) if keeps_sums(ROUGHLY) && affords(LINES_BUDGET, search) => {
            lines.explore(search, rng, search.budget() / 3)
        }
        _ => Ok(()),
    }
}

fn affords(per_variable: u64, search: &Evaluator<'_>) -> bool {
    search.budget() >= per_variable * search.dim() as u64
}

/// Whether the objective has noise, by which differences are then sized. It is looked for at an ordinary
/// point of the sample, since a kink at a minimum would pass for it.
fn find_noise(sample: &Population, search: &mut Evaluator<'_>) -> Flow<bool> {
    let mut order = Vec::new();
    search.ranking().sort(&sample.scores, &mut order);
    order.retain(|&i| sample.scores[i].value.is_finite());
    let Some(&i) = order.get(order.len() / 4) else { return Ok(false) };
    let (point, value) = (sample.points.row(i), sample.scores[i].value);
    let is_worth_a_look = !local::has_tight_budget(search) || noise::looks_rounded(value);
    if search.follows_0_2() || is_all_integer(search) || !is_worth_a_look {
        return Ok(false);
    }
    Ok(!noise::is_smooth(search, point, value)? && noise::measure(search, point)?)
}

/// A local search from the best point. Noise may shrink with the values, so it is measured again at each
/// stall.
///
/// Gives the score, and whether the descent went on for long. On ripples and plateaus it ends within a few
/// steps.
pub fn descend(sample: &Population, search: &mut Evaluator<'_>) -> Flow<(Score, bool)> {
    let repeats = if find_noise(sample, search)? { NOISE_MEASUREMENTS } else { 0 };
    let (mut found, was_long) = descend_once(sample, search)?;
    for _ in 0..repeats {
        if !noise::measure(search, &search.answer().0.clone())? {
            break;
        }
        let (lower, _) = descend_once(sample, search)?;
        if !search.final_ranking().better(lower, found) {
            break;
        }
        found = lower;
    }
    Ok((found, was_long))
}

/// It may take the whole of a small budget.
fn descend_once(sample: &Population, search: &mut Evaluator<'_>) -> Flow<(Score, bool)> {
    let began = search.spent();
    let (mut point, score) = (search.answer().0.clone(), search.answer().1);
    let share = (search.budget() / 3).max(100 * (search.dim() as u64 + 1));
    let effort =
        Effort { evaluations: descents::ample_effort(search).min(share), refines: true, incumbent: None };
    let value_range = if affords(RIPPLE_BUDGET, search) { f64::INFINITY } else { value_range(sample) };
    let found = local::improve_in_batches(search, &mut point, score, effort, Role::Opening { value_range })?;
    Ok((found, search.spent() - began > 5 * (search.dim() as u64 + 1)))
}

/// Searches along the coordinates, for variables that interact only a little, and descends if that gains.
pub fn search_lines(search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Option<Score>> {
    let before = search.answer().1;
    if affords(LINES_BUDGET, search)
        && let Some(mut lines) = Lines::through_best(search)
    {
        lines.explore(search, rng, remaining(search) / 3)?;
    }
    (search.answer().1 != before).then(|| descents::from_best(search)).transpose()
}
