//! The fleet and its market.

use crate::{InputError, require};

/// A thermal unit. While on, it costs `fixed + linear p + quadratic p²` an hour.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// Least output while on, MW.
    pub p_min: f64,
    /// Greatest output, MW.
    pub p_max: f64,
    /// Cost of being on, per hour.
    pub fixed: f64,
    /// Cost per MWh.
    pub linear: f64,
    /// Cost per MW²h; not negative.
    pub quadratic: f64,
    /// Paid once per start.
    pub startup_cost: f64,
    /// Greatest rise between two on-hours, MW; infinite for no limit.
    pub ramp_up: f64,
    /// Greatest fall between two on-hours, MW; infinite for no limit.
    pub ramp_down: f64,
    /// Least length of an on-run, hours.
    pub min_up: usize,
    /// Least length of an off-run, hours.
    pub min_down: usize,
    /// Hours on (positive) or off (negative) before the first hour.
    pub initial_hours: i64,
}

impl Unit {
    pub(super) fn initially_on(&self) -> bool {
        self.initial_hours > 0
    }

    /// Hours for which the initial state must still be kept.
    pub(super) fn hours_owed(&self) -> usize {
        let least = if self.initially_on() { self.min_up } else { self.min_down };
        least.saturating_sub(usize::try_from(self.initial_hours.unsigned_abs()).unwrap_or(usize::MAX))
    }

    pub(super) fn fuel_cost(&self, output: f64) -> f64 {
        self.fixed + (self.linear + self.quadratic * output) * output
    }

    /// The highest output from which the unit can be back at `p_min` within `hours`.
    pub(super) fn sheddable_in(&self, hours: usize) -> f64 {
        if hours == 0 { self.p_min } else { self.p_min + hours as f64 * self.ramp_down }
    }

    fn full_load_average_cost(&self) -> f64 {
        if self.p_max > 0.0 { self.fuel_cost(self.p_max) / self.p_max } else { f64::INFINITY }
    }
}

/// A fleet that sells at given hourly prices, up to the demand.
#[derive(Debug, Clone)]
pub struct Commitment {
    /// In merit order.
    pub(super) units: Vec<Unit>,
    /// Where each of `units` stood in the caller's list.
    pub(super) positions: Vec<usize>,
    pub(super) demand: Vec<f64>,
    pub(super) price: Vec<f64>,
    /// Entry k: the most output above `p_min` that the fleet can be unable to shed in k hours.
    pub(super) stuck: Vec<f64>,
}

impl Commitment {
    /// A demand of infinity sets no ceiling.
    pub fn new(units: &[Unit], demand: Vec<f64>, price: Vec<f64>) -> Result<Self, InputError> {
        require!(!units.is_empty() && !price.is_empty(), "a commitment needs a unit and an hour");
        require!(demand.len() == price.len(), "demand has {} hours, price {}", demand.len(), price.len());
        let mut positions: Vec<usize> = (0..units.len()).collect();
        positions.sort_by(|&a, &b| {
            units[a].full_load_average_cost().total_cmp(&units[b].full_load_average_cost())
        });
        let stuck_after = |hours: usize| -> f64 {
            units.iter().map(|unit| (unit.p_max - unit.sheddable_in(hours)).max(0.0)).sum()
        };
        let stuck = (0..price.len()).map(stuck_after).take_while(|&mw| mw > 0.0).collect();
        Ok(Self { units: positions.iter().map(|&i| units[i]).collect(), positions, demand, price, stuck })
    }

    /// The length of the horizon, which is also the number of genes.
    pub fn hours(&self) -> usize {
        self.price.len()
    }

    /// The number of units.
    pub fn size(&self) -> usize {
        self.units.len()
    }
}
