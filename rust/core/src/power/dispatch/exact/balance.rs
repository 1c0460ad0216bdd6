//! The power balance in a form that separates by unit.
//!
//! Write `B = diag(d) + R`. If `R` is positive semi-definite, its tangent at any point under-estimates
//! the loss, which gives a valid bound at a positive price; if it is negative semi-definite, the tangent
//! over-estimates the loss, which does so at a negative price. Every `B` can be split both ways.

use super::super::losses::{Losses, dot};
use super::super::model::Case;
use super::curve::Payment;
use crate::power::tolerances::DEFINITENESS_MARGIN;

/// Shares of each row's absolute sum to try as `d`, in rising order. The first suits every matrix.
const SHARES: [f64; 24] = [
    -1.0, -0.7, -0.4, -0.2, -0.1, -0.03, -0.01, -1e-3, -1e-4, -1e-6, 0.0, 1e-3, 0.01, 0.03, 0.05, 0.08, 0.12,
    0.18, 0.25, 0.35, 0.5, 0.7, 0.9, 1.0,
];
/// A factorisation of this many rows is over too soon to be worth stopping.
const QUICK_ROWS: usize = 200;

/// The diagonal `d` for prices of either sign; zero without losses.
#[derive(Debug, Clone)]
pub struct Split {
    positive: Vec<f64>,
    negative: Vec<f64>,
}

impl Split {
    /// Once `should_stop` says so it settles for a weaker split, which is still valid.
    pub fn new(case: &Case, should_stop: &mut dyn FnMut() -> bool) -> Self {
        let Some(losses) = &case.losses else {
            return Self { positive: vec![0.0; case.units.len()], negative: vec![0.0; case.units.len()] };
        };
        // By Gershgorin's theorem, diag(sums) ± B is positive semi-definite.
        let sums: Vec<f64> =
            (0..losses.size()).map(|i| losses.row(i).iter().map(|b| b.abs()).sum()).collect();
        let scaled = |share: f64| sums.iter().map(|sum| share * sum).collect::<Vec<f64>>();
        let passing = SHARES[1..]
            .partition_point(|share| is_definite(losses, &scaled(share - DEFINITENESS_MARGIN), should_stop));
        Self { positive: scaled(SHARES[passing] - 2.0 * DEFINITENESS_MARGIN), negative: sums }
    }

    pub fn diagonal(&self, price: f64) -> &[f64] {
        if price < 0.0 { &self.negative } else { &self.positive }
    }
}

/// Whether Cholesky's factorisation of `B − diag(diagonal)` exists, leaving out units that lose nothing.
fn is_definite(losses: &Losses, diagonal: &[f64], should_stop: &mut dyn FnMut() -> bool) -> bool {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    let lossy: Vec<usize> = (0..losses.size()).filter(|&i| losses.row(i).iter().any(|&b| b != 0.0)).collect();
    for &i in &lossy {
        let mut row = Vec::with_capacity(factor.len() + 1);
        for (above, &j) in factor.iter().zip(&lossy) {
            row.push((losses.row(i)[j] - dot(&row, above)) / above[above.len() - 1]);
        }
        let pivot = losses.row(i)[i] - diagonal[i] - dot(&row, &row);
        if pivot.is_nan() || pivot <= 0.0 || (factor.len() > QUICK_ROWS && should_stop()) {
            return false;
        }
        row.push(pivot.sqrt());
        factor.push(row);
    }
    true
}

/// `Σ (linear P − quadratic P²)` must reach `need` (at a positive price) or stay within it (negative).
#[derive(Debug, Clone)]
pub struct Side {
    linear: Vec<f64>,
    quadratic: Vec<f64>,
    pub need: f64,
}

impl Side {
    pub fn payment(&self, unit: usize, price: f64) -> Payment {
        Payment { linear: price * self.linear[unit], quadratic: price * self.quadratic[unit] }
    }

    pub fn delivered(&self, unit: usize, p: f64) -> f64 {
        p * (self.linear[unit] - self.quadratic[unit] * p)
    }

    /// The derivative of `delivered`.
    pub fn delivery(&self, unit: usize, p: f64) -> f64 {
        self.linear[unit] - 2.0 * self.quadratic[unit] * p
    }
}

/// The balance with the loss replaced by its tangent at one point. Without losses it is exact.
#[derive(Debug, Clone)]
pub struct Balance {
    positive: Side,
    negative: Side,
}

impl Balance {
    pub fn at(case: &Case, split: &Split, point: &[f64]) -> Self {
        let product = case.losses.as_ref().map(|losses| (losses, losses.times(point)));
        let side = |diagonal: &[f64]| {
            let mut side =
                Side { linear: vec![1.0; diagonal.len()], quadratic: diagonal.to_vec(), need: case.demand };
            if let Some((losses, product)) = &product {
                side.need += losses.b00;
                for (unit, &p) in point.iter().enumerate() {
                    let rest = product[unit] - diagonal[unit] * p;
                    side.linear[unit] -= losses.b0[unit] + 2.0 * rest;
                    side.need -= p * rest;
                }
            }
            side
        };
        Self { positive: side(&split.positive), negative: side(&split.negative) }
    }

    pub fn side(&self, price: f64) -> &Side {
        if price < 0.0 { &self.negative } else { &self.positive }
    }
}
