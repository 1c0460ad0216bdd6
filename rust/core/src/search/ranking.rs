//! The one comparison of points: feasibility first, then value, with NaN last.

use std::cmp::Ordering;

/// How good a point is. Neither field is ever NaN, and lower is better whatever the problem's sense.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Score {
    pub value: f64,
    /// The summed constraint violations.
    pub violation: f64,
}

impl Score {
    /// The score of a point whose value is not finite, or that has not been evaluated.
    pub const WORST: Self = Self { value: f64::INFINITY, violation: f64::INFINITY };
}

/// Compares scores, counting violations up to a tolerance as none (Takahama and Sakai 2006).
#[derive(Debug, Clone, Copy)]
pub struct Ranking {
    pub tolerance: f64,
}

impl Ranking {
    #[inline(always)]
    fn excess(self, score: Score) -> f64 {
        if score.violation > self.tolerance { score.violation } else { 0.0 }
    }

    #[inline(always)]
    pub fn is_feasible(self, score: Score) -> bool {
        score.violation <= self.tolerance
    }

    /// Whether `a` is strictly better than `b`.
    #[inline(always)]
    pub fn better(self, a: Score, b: Score) -> bool {
        let (excess_a, excess_b) = (self.excess(a), self.excess(b));
        (excess_a < excess_b) | ((excess_a == excess_b) & (a.value < b.value))
    }

    #[inline(always)]
    pub fn no_worse(self, a: Score, b: Score) -> bool {
        !self.better(b, a)
    }

    /// Orders members best first; ties go to the lowest index.
    #[inline(always)]
    pub fn compare(self, scores: &[Score], i: usize, k: usize) -> Ordering {
        let key = |i: usize| (self.excess(scores[i]), scores[i].value);
        key(i).partial_cmp(&key(k)).unwrap_or(Ordering::Equal).then(i.cmp(&k))
    }

    /// The index of the first best score.
    #[inline(always)]
    pub fn best(self, scores: &[Score]) -> usize {
        (1..scores.len()).fold(0, |best, i| if self.better(scores[i], scores[best]) { i } else { best })
    }

    /// The index of the first worst score.
    #[inline(always)]
    pub fn worst(self, scores: &[Score]) -> usize {
        (1..scores.len()).fold(0, |worst, i| if self.better(scores[worst], scores[i]) { i } else { worst })
    }

    /// Fills `order` with the indices of `scores`, best first.
    pub fn sort(self, scores: &[Score], order: &mut Vec<usize>) {
        order.clear();
        order.extend(0..scores.len());
        order.sort_unstable_by(|&i, &k| self.compare(scores, i, k));
    }

    /// Fills `order` with the indices of `scores`, the `count` best first but in no particular order.
    pub fn select_best(self, scores: &[Score], count: usize, order: &mut Vec<usize>) {
        order.clear();
        order.extend(0..scores.len());
        order.select_nth_unstable_by(count - 1, |&i, &k| self.compare(scores, i, k));
    }

    /// By how much `new` improves on `old`: in violation if that differs, else in value. Always finite.
    #[inline(always)]
    pub fn gain(self, old: Score, new: Score) -> f64 {
        let relief = self.excess(old) - self.excess(new);
        let gain = if relief == 0.0 { old.value - new.value } else { relief };
        if gain.is_finite() { gain } else { 0.0 }
    }

    /// One finite number per score, in the same order, for algorithms that do arithmetic on fitness: an
    /// infeasible point gets the worst feasible value plus its violation (Deb 2000).
    pub fn fitness(self, scores: &[Score], fitness: &mut Vec<f64>) {
        let feasible = scores.iter().filter(|&&score| self.is_feasible(score));
        let ceiling = feasible.map(|score| score.value).reduce(f64::max).unwrap_or(0.0);
        fitness.clear();
        fitness.extend(
            scores.iter().map(|&s| if self.is_feasible(s) { s.value } else { ceiling + s.violation }),
        );
        let largest = fitness.iter().copied().filter(|f| f.is_finite()).fold(ceiling, f64::max);
        let last = (largest + largest.abs() + 1.0).min(f64::MAX);
        fitness.iter_mut().for_each(|f| *f = f.min(last));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn feasibility_comes_before_value_and_nan_last() {
        let score = |value, violation| Score { value, violation };
        let scores = [
            Score::WORST,
            score(-9.0, 2.0),
            score(5.0, 0.0),
            score(0.0, 1.0),
            score(4.0, 0.05),
            score(5.0, 0.0),
        ];
        let ranking = Ranking { tolerance: 0.1 };
        let (mut order, mut fitness) = (Vec::new(), Vec::new());
        ranking.sort(&scores, &mut order);
        assert_eq!(order, [4, 2, 5, 3, 1, 0]);
        assert_eq!((ranking.best(&scores), ranking.worst(&scores)), (4, 0));
        ranking.fitness(&scores, &mut fitness);
        assert_eq!(fitness, [15.0, 7.0, 5.0, 6.0, 4.0, 5.0]);
    }
}
