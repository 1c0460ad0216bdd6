//! What the interior-point method is given, and what it gives back. Power is in per unit.

use std::sync::Arc;

use super::{Grid, Polar};
use crate::power::unit::Span;

/// `linear x + quadratic x² + exp_scale exp(exp_rate x)`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cost {
    pub linear: f64,
    pub quadratic: f64,
    pub exp_scale: f64,
    pub exp_rate: f64,
}

impl Cost {
    /// The value, and its first and second derivative.
    pub(super) fn at(&self, x: f64) -> [f64; 3] {
        let Self { linear, quadratic, exp_scale, exp_rate } = *self;
        let exponential = if exp_scale == 0.0 { 0.0 } else { exp_scale * libm::exp(exp_rate * x) };
        [
            (linear + quadratic * x) * x + exponential,
            linear + 2.0 * quadratic * x + exp_rate * exponential,
            2.0 * quadratic + exp_rate * exp_rate * exponential,
        ]
    }
}

/// A unit's P or Q, or one segment of it.
#[derive(Debug, Clone)]
pub struct Injection {
    pub bus: usize,
    /// The P and Q that each per unit of it gives to the bus.
    pub direction: [f64; 2],
    /// Of some width.
    pub range: Span,
    pub cost: Cost,
}

pub struct Model {
    pub grid: Arc<Grid>,
    /// The P and Q that each bus needs from the `injections`, beside what its shunts and branches take.
    pub demand: Vec<[f64; 2]>,
    pub injections: Vec<Injection>,
    /// The objective's own constant.
    pub constant: f64,
    /// The objective's term in each bus's squared magnitude.
    pub voltage_cost: Vec<f64>,
    /// The weight of the load buses' deviation from a voltage of 1.
    pub deviation: f64,
    /// With 0, the injections, shunts and taps start in the middle of their ranges. Any other seeds a scatter.
    pub attempt: u64,
}

/// A point and its multipliers, in the objective's own scale. That of a limit is positive at an upper end.
#[derive(Clone, Default)]
pub struct Solution {
    pub objective: f64,
    /// What the point gains by missing its balances and limits, to first order.
    pub allowance: f64,
    pub voltages: Vec<Polar>,
    pub injections: Vec<f64>,
    pub shunts: Vec<f64>,
    pub taps: Vec<f64>,
    pub prices: Vec<[f64; 2]>,
    pub voltage_multipliers: Vec<f64>,
    pub injection_multipliers: Vec<f64>,
    /// At the two ends of each branch.
    pub rating_multipliers: Vec<[f64; 2]>,
    pub angle_multipliers: Vec<f64>,
}
