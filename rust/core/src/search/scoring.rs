//! From a point's value and constraints to its score: the sign, what counts as feasible, and the penalty.

use super::{Domain, Plan, Ranking, Score, Sense, is_not_called};

/// The summed misses of the equalities, each in its own unit, up to which they hold by default.
const EQUALITY_TOLERANCE: f64 = 1e-8;
/// The share of the size of its terms by which rounding alone can make an equality miss.
pub(super) const ROUNDING_SHARE: f64 = 1e-12;

pub(super) struct Scoring {
    pub sign: f64,
    pub inequalities: usize,
    /// The number of all constraints.
    pub width: usize,
    equality_units: Vec<f64>,
    /// The caller's limit on the plain sum of violations. Without one, inequalities hold exactly.
    tolerance: Option<f64>,
    penalty: Option<f64>,
}

/// The sum of the positive parts. NaN violates any constraint.
fn total(parts: impl Iterator<Item = f64>) -> f64 {
    let sum = parts.fold(0.0, |sum, part| sum + if part <= 0.0 { 0.0 } else { part });
    if sum.is_nan() { f64::INFINITY } else { sum }
}

impl Scoring {
    pub fn new(domain: &Domain, plan: &Plan) -> Self {
        let mut equality_units = domain.equality_units.clone();
        equality_units.resize(domain.equalities, 1.0);
        Self {
            sign: if domain.sense == Sense::Maximize { -1.0 } else { 1.0 },
            inequalities: domain.inequalities,
            width: domain.constraints(),
            equality_units,
            tolerance: plan.constraint_tol,
            penalty: plan.penalty,
        }
    }

    pub fn ranking(&self) -> Ranking {
        Ranking { tolerance: self.tolerance.unwrap_or(0.0) }
    }

    /// Where a relaxed tolerance ends its descent.
    pub fn tightest_relaxation(&self) -> f64 {
        self.tolerance.unwrap_or(EQUALITY_TOLERANCE).max(f64::EPSILON)
    }

    /// The plain sum, as a result reports it.
    pub fn violation(&self, constraints: &[f64]) -> f64 {
        let (inequalities, equalities) = constraints.split_at(self.inequalities);
        total(inequalities.iter().copied().chain(equalities.iter().map(|h| h.abs())))
    }

    /// The violation by which points are ranked.
    fn excess(&self, constraints: &[f64]) -> f64 {
        if self.tolerance.is_some() {
            return self.violation(constraints);
        }
        let (inequalities, equalities) = constraints.split_at(self.inequalities);
        if equalities.is_empty() {
            return total(inequalities.iter().copied());
        }
        let misses = total(equalities.iter().zip(&self.equality_units).map(|(h, unit)| h.abs() / unit));
        total(inequalities.iter().copied()) + (misses - EQUALITY_TOLERANCE).max(0.0)
    }

    pub fn is_feasible(&self, constraints: &[f64]) -> bool {
        self.excess(constraints) <= self.ranking().tolerance
    }

    /// Whether only rounding keeps a point from being feasible, given the size of each constraint's terms.
    pub fn misses_by_rounding(&self, constraints: &[f64], sizes: &[f64]) -> bool {
        let rounded = constraints.iter().zip(sizes).enumerate().map(|(i, (&c, size))| {
            if i >= self.inequalities && c.abs() <= ROUNDING_SHARE * size { 0.0 } else { c }
        });
        self.tolerance.is_none() && self.is_feasible(&rounded.collect::<Vec<_>>())
    }

    #[inline(always)]
    pub fn score(&self, value: f64, constraints: &[f64]) -> Score {
        let mut score = Score { value: self.sign * value, violation: 0.0 };
        if !constraints.is_empty() {
            score.violation = self.excess(constraints);
            if is_not_called(value) {
                let violation = score.violation + self.ranking().tolerance.next_up();
                return Score { value: f64::INFINITY, violation };
            }
            if let Some(weight) = self.penalty {
                // A small step at the boundary, so that a hair outside does not beat a hair inside.
                let is_outside = self.tolerance.is_none() && score.violation > 0.0;
                let step = if is_outside { EQUALITY_TOLERANCE } else { 0.0 };
                score = Score {
                    value: score.value + weight * (self.violation(constraints) + step),
                    violation: 0.0,
                };
            }
        }
        if score.value.is_finite() { score } else { Score::WORST }
    }
}
