//! Bookkeeping on a population that several rivals share.

use crate::algorithms::prelude::*;
use crate::math::add_scaled;
use crate::search::{Ranking, Space};

/// Sorts the members in place, best first. `order` is scratch space.
pub fn sort_members(members: &mut Population, ranking: Ranking, order: &mut Vec<usize>) {
    ranking.sort(&members.scores, order);
    permute(members, order);
}

/// Moves member `order[i]` to place `i`, cycle by cycle. This uses `order` up.
pub fn permute(members: &mut Population, order: &mut [usize]) {
    for first in 0..order.len() {
        let mut i = first;
        while order[i] != first {
            let next = std::mem::replace(&mut order[i], i);
            members.swap(i, next);
            i = next;
        }
        order[i] = i;
    }
}

/// Evaluates the one point of `trial`, and says whether it is strictly better than `incumbent`.
#[inline]
pub fn beats(search: &mut Evaluator<'_>, trial: &mut Population, incumbent: Score) -> Flow<bool> {
    search.evaluate(trial)?;
    Ok(search.ranking().better(trial.scores[0], incumbent))
}

/// Brings `fitness`, as made by [`Ranking::fitness`], up to date after member `i` has improved.
#[inline]
pub fn update_fitness(search: &Evaluator<'_>, scores: &[Score], i: usize, fitness: &mut Vec<f64>) {
    if search.is_constrained() {
        search.ranking().fitness(scores, fitness);
    } else {
        fitness[i] = scores[i].value;
    }
}

/// The size of a population that shrinks linearly from `first` to `last` over the run.
pub fn shrunk_size(first: usize, last: usize, tau: f64) -> usize {
    (first as f64 - (first - last) as f64 * tau).round() as usize
}

/// The number of members in the given share of `size`, but at least `least`.
pub fn share_of(size: usize, share: f64, least: usize) -> usize {
    ((share * size as f64).round() as usize).max(least)
}

/// An index drawn in proportion to a few weights.
pub fn pick(weights: &[f64], rng: &mut Rng) -> usize {
    let mut rest = rng.uniform() * weights.iter().sum::<f64>();
    let is_reached = |weight: &f64| {
        rest -= weight;
        rest < 0.0
    };
    weights.iter().position(is_reached).unwrap_or(weights.len() - 1)
}

#[inline(always)]
pub fn random_sign(rng: &mut Rng) -> f64 {
    if rng.chance(0.5) { 1.0 } else { -1.0 }
}

/// 1/S, which takes a difference into the unit cube; 0 for a fixed variable.
pub fn inverse_span(space: &Space) -> Vector {
    Vector::from_fn(space.dim(), |j| if space.span[j].is_normal() { 1.0 / space.span[j] } else { 0.0 })
}

/// Sets `mean` to the mean of the first `count` points.
#[inline(always)]
pub fn average<S: Simd>(points: &Matrix, count: usize, mean: &mut Vector) {
    mean.fill(0.0);
    for i in 0..count {
        add_scaled::<S>(mean.lanes_mut(), 1.0 / count as f64, points.lanes(i));
    }
}

/// Replaces member `i` by the one point of `trial`, and moves the members' `mean` with it.
#[inline(always)]
pub fn adopt_with_mean<S: Simd>(members: &mut Population, i: usize, trial: &Population, mean: &mut Vector) {
    let (old, new) = (members.points.lanes::<S>(i), trial.points.lanes::<S>(0));
    let share = 1.0 / members.len() as f64;
    for (j, mean) in mean.lanes_mut::<S>().iter_mut().enumerate() {
        *mean += share * (new[j] - old[j]);
    }
    members.adopt(i, trial, 0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_moves_each_point_with_its_score() {
        let mut values: Vec<f64> = (0..41).map(f64::from).collect();
        Rng::new(1).shuffle(&mut values);
        let mut members = Population::new(values.len(), 1);
        for (i, &value) in values.iter().enumerate() {
            members.points.set_row(i, &[value]);
            members.scores[i] = Score { value, violation: 0.0 };
        }
        sort_members(&mut members, Ranking { tolerance: 0.0 }, &mut Vec::new());
        assert!((0..41).all(|i| members.points.row(i) == [i as f64] && members.scores[i].value == i as f64));
    }

    #[test]
    fn picks_follow_the_weights() {
        let (mut counts, mut rng) = ([0.0_f64; 3], Rng::new(2));
        (0..40_000).for_each(|_| counts[pick(&[1.0, 0.0, 3.0], &mut rng)] += 1.0);
        assert!((counts[0] - 10_000.0).abs() < 400.0 && counts[1] == 0.0);
    }
}
