//! What a point of a search sets, and what it is judged by.

use crate::power::unit::{Span, Unit};

/// Of the objective's terms: money per hour, MW, t/h and per unit.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weights {
    pub cost: f64,
    pub loss: f64,
    pub emission: f64,
    pub deviation: f64,
}

/// A unit at its bus, in MW and MVAr. Its Q is `ratio P + offset`, and a `share` of what the bus then lacks.
#[derive(Debug, Clone)]
pub struct Generator {
    pub unit: Unit,
    pub bus: usize,
    /// Whether it takes up the balance of its island.
    pub is_slack: bool,
    pub reactive_limits: Span,
    pub ratio: f64,
    pub offset: f64,
    pub share: f64,
    /// A unit whose cost is that of this one's Q.
    pub reactive_cost: Option<Unit>,
}

/// What a point sets after the MW of each generator but the slacks, in this order.
#[derive(Debug, Clone)]
pub struct Controls {
    /// The buses whose voltage it gives. Where that is a PQ bus, the voltage found is written into the point.
    pub voltages: Vec<usize>,
    /// Buses, in MVAr.
    pub shunts: Vec<usize>,
    /// Branches.
    pub taps: Vec<usize>,
}
