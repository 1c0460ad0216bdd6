//! An AC network in per unit and radians. Its buses are numbered in an order of elimination.

use super::Branch;
use crate::math::square;
use crate::power::network::blocks::BlockMatrix;
use crate::power::network::pivots::Inverse;
use crate::power::unit::Span;

/// How strongly a start is drawn to the middle of a voltage's range, per squared width of that range.
const PULL_TO_MIDDLE: f64 = 0.1;
/// A narrower range pulls no harder.
const NARROWEST_RANGE: f64 = 1e-4;

#[derive(Debug, Clone)]
pub struct Bus {
    /// P and Q.
    pub load: [f64; 2],
    /// The P that it draws at a voltage of 1.
    pub conductance: f64,
    /// The Q that it gives at a voltage of 1.
    pub shunt: Span,
    pub voltage: Span,
    /// Whether its voltage counts in the deviation.
    pub is_load_bus: bool,
    /// Each island has one, whose angle is 0.
    pub is_reference: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Polar {
    pub magnitude: f64,
    pub angle: f64,
}

#[derive(Debug, Clone)]
pub struct Grid {
    pub base_mva: f64,
    pub buses: Vec<Bus>,
    pub branches: Vec<Branch>,
}

pub(super) fn middle(span: Span) -> f64 {
    0.5 * (span.low + span.high)
}

impl Grid {
    pub(super) fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        self.branches.iter().map(|branch| branch.ends.into())
    }

    /// Voltages at which little current flows, although transformers turn and scale them.
    ///
    /// Angles and logarithms of magnitudes minimise their squared differences, weighted by admittance.
    pub fn no_load_voltages(&self) -> Vec<Polar> {
        let mut matrix = BlockMatrix::<2, Inverse>::new(self.buses.len(), self.links());
        let mut unknowns = Vec::new();
        for (at, bus) in self.buses.iter().enumerate() {
            let pull = PULL_TO_MIDDLE / square(bus.voltage.width().max(NARROWEST_RANGE));
            matrix.add_at_bus(at, [[f64::from(bus.is_reference), 0.0], [0.0, pull]]);
            unknowns.push([0.0, pull * libm::log(middle(bus.voltage))]);
        }
        for &Branch { ends: [from, to], admittance, shift, tap, .. } in &self.branches {
            matrix.add_link(from, to, [[admittance, 0.0], [0.0, admittance]]);
            for (k, difference) in [shift, libm::log(middle(tap))].into_iter().enumerate() {
                unknowns[from][k] += admittance * difference;
                unknowns[to][k] -= admittance * difference;
            }
        }
        matrix.factorise();
        matrix.solve(&mut unknowns);
        unknowns.iter().map(|&[angle, logarithm]| Polar { magnitude: libm::exp(logarithm), angle }).collect()
    }
}
