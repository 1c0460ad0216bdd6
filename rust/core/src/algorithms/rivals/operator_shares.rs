//! The choice among three mutations by their recent gains, as in IMODE (Sallam et al. 2020).

use super::prelude::*;
use crate::search::Ranking;

pub struct OperatorShares {
    shares: [f64; 3],
    gains: [f64; 3],
    uses: [f64; 3],
}

impl OperatorShares {
    pub const EQUAL: Self = Self { shares: [1.0 / 3.0; 3], gains: [0.0; 3], uses: [0.0; 3] };

    pub fn draw(&self, rng: &mut Rng) -> usize {
        pick(&self.shares, rng)
    }

    /// Credits `operator` with its trial's gain, relative to the parent.
    pub fn record(&mut self, operator: usize, parent: Score, trial: Score, ranking: Ranking) {
        let scale = if ranking.is_feasible(parent) { parent.value.abs() } else { parent.violation };
        let gain = ranking.gain(parent, trial).max(0.0) / scale;
        self.gains[operator] += if gain.is_finite() { gain } else { 0.0 };
        self.uses[operator] += 1.0;
    }

    /// Shares follow the mean gains, within 0.1 and 0.9. They are equal if any operator gained nothing.
    pub fn end_generation(&mut self) {
        let means = [0, 1, 2].map(|k| self.gains[k] / self.uses[k]);
        let total: f64 = means.iter().sum();
        *self = Self::EQUAL;
        if total.is_finite() && means.iter().all(|&mean| mean > 0.0) {
            self.shares = means.map(|mean| (mean / total).clamp(0.1, 0.9));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_follow_relative_gains_and_reset_when_an_operator_fails() {
        let (mut operators, score) = (OperatorShares::EQUAL, |value| Score { value, violation: 0.0 });
        for (k, (old, new)) in [(-8.0, -14.0), (400.0, 325.0), (16.0, 15.0)].into_iter().enumerate() {
            operators.record(k, score(old), score(new), Ranking { tolerance: 0.0 });
        }
        operators.end_generation();
        assert_eq!(operators.shares, [0.75, 0.1875, 0.1]);
        operators.record(0, score(2.0), score(1.0), Ranking { tolerance: 0.0 });
        operators.end_generation();
        assert_eq!(operators.shares, OperatorShares::EQUAL.shares);
    }
}
