//! A line or transformer in the π model, and the derivatives of its flows.
//!
//! With `u = |V_from| / tap`, `v = |V_to|` and `δ` the angle between the buses, the flows are linear in the
//! products `u²`, `v²`, `u v cos δ` and `u v sin δ`.

use std::array::from_fn;

use crate::power::network::pivots::{Block, dot};
use crate::power::unit::Span;

/// Per unit, and radians.
#[derive(Debug, Clone)]
pub struct Branch {
    pub ends: [usize; 2],
    pub tap: Span,
    pub shift: f64,
    /// Of the apparent power at either end; it may be infinite.
    pub rating: f64,
    /// The limits of `δ`.
    pub angle: Span,
    /// The magnitude of the series admittance.
    pub admittance: f64,
    /// A row each for P and Q into the first end, and P and Q into the second; a column for each product.
    pub table: Block<4>,
}

impl Branch {
    /// One with no limit, and a tap of 1.
    pub fn new(ends: [usize; 2], [resistance, reactance]: [f64; 2], charging: f64, shift: f64) -> Self {
        let squared = resistance * resistance + reactance * reactance;
        let (g, b) = (resistance / squared, -reactance / squared);
        let (sin, cos) = libm::sincos(shift);
        // The mutual terms are `−conj(y) exp(∓j shift)` times `u v exp(±j δ)`.
        let (from_re, from_im) = (b * sin - g * cos, b * cos + g * sin);
        let (to_re, to_im) = (-b * sin - g * cos, b * cos - g * sin);
        let own = -b - 0.5 * charging;
        let table = [
            [g, 0.0, from_re, -from_im],
            [own, 0.0, from_im, from_re],
            [0.0, g, to_re, to_im],
            [0.0, own, to_im, -to_re],
        ];
        let (tap, admittance) = (Span { low: 1.0, high: 1.0 }, 1.0 / squared.sqrt());
        Self { ends, tap, shift, rating: f64::INFINITY, angle: Span::EVERYTHING, admittance, table }
    }
}

/// A branch's four flows at a point. Derivatives are by `(δ, u, v)`.
pub(super) struct Flows<'a> {
    pub values: [f64; 4],
    pub gradients: [[f64; 3]; 4],
    table: &'a Block<4>,
    magnitudes: [f64; 2],
    sin_cos: (f64, f64),
}

impl<'a> Flows<'a> {
    pub fn new(branch: &'a Branch, [angle, u, v]: [f64; 3]) -> Self {
        let (table, (sin, cos)) = (&branch.table, libm::sincos(angle));
        let products = [u * u, v * v, u * v * cos, u * v * sin];
        let slopes = [
            [0.0, 0.0, -products[3], products[2]],
            [2.0 * u, 0.0, v * cos, v * sin],
            [0.0, 2.0 * v, u * cos, u * sin],
        ];
        Self {
            values: from_fn(|flow| dot(&table[flow], &products)),
            gradients: from_fn(|flow| from_fn(|by| dot(&table[flow], &slopes[by]))),
            table,
            magnitudes: [u, v],
            sin_cos: (sin, cos),
        }
    }

    /// Of the sum of the flows, each times its weight.
    pub fn gradient(&self, weights: &[f64; 4]) -> [f64; 3] {
        from_fn(|by| dot(&from_fn(|flow| self.gradients[flow][by]), weights))
    }

    /// Of the same sum.
    pub fn hessian(&self, weights: &[f64; 4]) -> Block<3> {
        let ([u, v], (sin, cos)) = (self.magnitudes, self.sin_cos);
        let k: [f64; 4] = from_fn(|product| dot(&from_fn(|flow| self.table[flow][product]), weights));
        let (along, across) = (k[2] * cos + k[3] * sin, k[3] * cos - k[2] * sin);
        [
            [-u * v * along, v * across, u * across],
            [v * across, 2.0 * k[0], along],
            [u * across, along, 2.0 * k[1]],
        ]
    }
}
