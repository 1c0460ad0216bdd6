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
        let (mut best, mut record) = (0, Score::WORST);
        for (i, &score) in scores.iter().enumerate() {
            if self.better(score, record) {
                (best, record) = (i, score);
            }
        }
        best
    }

    /// The index of the first worst score.
    #[inline(always)]
    pub fn worst(self, scores: &[Score]) -> usize {
        let (mut worst, mut record) = (0, Score { value: f64::NEG_INFINITY, violation: 0.0 });
        for (i, &score) in scores.iter().enumerate() {
            if self.better(record, score) {
                (worst, record) = (i, score);
            }
        }
        worst
    }

    /// Fills `keys` with one whole number per score: the leading bits of what ranks it, and then its index,
    /// whose mask is returned. Whole numbers sort several times as fast as scores.
    fn keys(self, scores: &[Score], keys: &mut Vec<usize>) -> usize {
        let index_mask = scores.len().next_power_of_two() - 1;
        let key = |(i, &score): (usize, &Score)| {
            let is_feasible = self.is_feasible(score);
            let bits = (if is_feasible { score.value } else { score.violation } + 0.0).to_bits(); // never −0
            let ascending = bits ^ ((bits as i64 >> 63) as u64 | 1 << 63);
            let leading = u64::from(!is_feasible) << 63 | ascending >> 1;
            (leading >> (u64::BITS - usize::BITS)) as usize & !index_mask | i
        };
        keys.clear();
        keys.extend(scores.iter().enumerate().map(key));
        index_mask
    }

    /// Fills `order` with the indices of `scores`, best first.
    pub fn sort(self, scores: &[Score], order: &mut Vec<usize>) {
        let index_mask = self.keys(scores, order);
        order.sort_unstable();
        for alike in order.chunk_by_mut(|a, b| a ^ b <= index_mask) {
            alike.iter_mut().for_each(|key| *key &= index_mask);
            if alike.len() > 1 {
                alike.sort_unstable_by(|&i, &k| self.compare(scores, i, k));
            }
        }
    }

    /// Fills `order` with the indices of `scores`, the `count` best first but in no particular order.
    pub fn select_best(self, scores: &[Score], count: usize, order: &mut Vec<usize>) {
        let index_mask = self.keys(scores, order);
        let (_, &mut last, rest) = order.select_nth_unstable(count - 1);
        let is_undecided = rest.iter().any(|key| key ^ last <= index_mask);
        order.iter_mut().for_each(|key| *key &= index_mask);
        if is_undecided {
            order.select_nth_unstable_by(count - 1, |&i, &k| self.compare(scores, i, k));
        }
    }

    /// By how much `new` improves on `old`: in violation if that differs, else in value. Always finite.
    #[inline(always)]
    pub fn gain(self, old: Score, new: Score) -> f64 {
        let violation_fall = self.excess(old) - self.excess(new);
        let gain = if violation_fall == 0.0 { old.value - new.value } else { violation_fall };
        if gain.is_finite() { gain } else { 0.0 }
    }

    /// One finite number per score, in the same order, for algorithms that do arithmetic on fitness: an
    /// infeasible point gets the worst feasible value plus its violation (Deb 2000).
    pub fn fitness(self, scores: &[Score], fitness: &mut Vec<f64>) {
        fitness.clear();
        if scores.iter().all(|&score| self.is_feasible(score) & score.value.is_finite()) {
            return fitness.extend(scores.iter().map(|score| score.value));
        }
        let feasible = scores.iter().filter(|&&score| self.is_feasible(score));
        let ceiling = feasible.map(|score| score.value).reduce(f64::max).unwrap_or(0.0);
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
    fn keys_give_the_order_of_the_plain_comparison() {
        let (mut rng, ranking) = (crate::random::Rng::new(1), Ranking { tolerance: 0.5 });
        let near = |x: f64| [x, x.next_up(), x.next_up().next_up(), x.next_down()];
        let values = [near(0.0), near(-3.0), near(1e300), [-0.0, 7.0, f64::INFINITY, -1e-9]].concat();
        let violations = [[0.0; 4], near(0.5), near(2.0), [0.0, 0.1, 9.0, f64::INFINITY]].concat();
        for len in 1..200 {
            let mut draw = || Score { value: values[rng.below(16)], violation: violations[rng.below(16)] };
            let scores: Vec<Score> = (0..len).map(|_| draw()).collect();
            let (mut due, mut order): (Vec<usize>, _) = ((0..len).collect(), Vec::new());
            due.sort_by(|&i, &k| ranking.compare(&scores, i, k));
            ranking.sort(&scores, &mut order);
            assert_eq!((&order, ranking.best(&scores)), (&due, due[0]));
            let count = 1 + rng.below(len);
            ranking.select_best(&scores, count, &mut order);
            assert!(order[..count].iter().all(|i| due[..count].contains(i)));
        }
    }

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
