//! Lagrangian relaxation of a commitment (Muckstadt and Koenig 1977), for large fleets and long horizons.
//!
//! The units are coupled only by `Σ output = supply` and `Σ ceiling ≥ supply + reserve` in each hour, where a
//! ceiling is a unit's output plus its reserve, and the market allows the supply a range. At prices on those
//! rows each unit is solved alone. `ascent` seeks the prices that give the best bound, and `sweeps` goes from
//! them to a schedule.

mod ascent;
mod convex;
mod cover;
mod repair;
mod rests;
mod single_unit;
mod sweeps;
#[cfg(test)]
mod tests;

use super::model::{Aim, Commitment};
use crate::power::unit::Span;
pub use ascent::Prices;
use single_unit::{SingleUnit, State};

/// Is asked before each unit is solved. The work ends once it returns true.
pub type StopTest<'a> = &'a mut dyn FnMut() -> bool;

/// What the fleet faces in one hour.
#[derive(Debug, Clone, Copy)]
struct Hour {
    /// What a MWh earns.
    price: f64,
    supply: Span,
    reserve: f64,
}

/// A commitment, taken apart into its units.
#[derive(Debug, Clone)]
pub struct Lagrangian {
    /// In merit order.
    units: Vec<SingleUnit>,
    /// Where each stood in the caller's list.
    positions: Vec<usize>,
    hours: Vec<Hour>,
    seeks_profit: bool,
    strict_ramps: bool,
    /// The size of a usual price, and of a usual unit. Steps and weights are measured in them.
    usual_price: f64,
    usual_mw: f64,
}

/// A feasible schedule. Its tables are `[unit][hour]`, in the caller's order.
#[derive(Debug, Clone)]
pub struct Schedule {
    pub on: Vec<bool>,
    pub output: Vec<f64>,
    /// The costs less the revenue.
    pub objective: f64,
}

impl Lagrangian {
    pub fn new(case: Commitment) -> Self {
        let capacity: f64 = case.members.iter().map(|member| member.unit.limits.high).sum();
        let hour = |(t, &most): (usize, &f64)| match &case.market.aim {
            Aim::Profit { price } => {
                Hour { price: price[t], supply: Span { low: 0.0, high: most.min(capacity) }, reserve: 0.0 }
            }
            Aim::Cost { least_supply, reserve, .. } => Hour {
                price: 0.0,
                supply: Span { low: least_supply[t].max(0.0), high: most },
                reserve: reserve[t],
            },
        };
        let squares: f64 = case.members.iter().map(|member| member.unit.limits.high.powi(2)).sum();
        let strict_ramps = matches!(case.market.aim, Aim::Cost { strict_ramps: true, .. });
        let mut relaxation = Self {
            hours: case.market.most_supply.iter().enumerate().map(hour).collect(),
            units: case.members.into_iter().map(|member| SingleUnit::new(member, strict_ramps)).collect(),
            positions: case.positions,
            seeks_profit: matches!(case.market.aim, Aim::Profit { .. }),
            strict_ramps,
            usual_price: 1.0,
            usual_mw: if capacity > 0.0 { squares / capacity } else { 1.0 },
        };
        relaxation.usual_price = relaxation.mean_price();
        relaxation
    }

    /// The cost per MWh at full load of the last unit that the merit order needs for a load.
    fn merit_order_price(&self, hour: usize, load: f64) -> f64 {
        let (mut price, mut capacity) = (0.0, 0.0);
        for member in self.units.iter().map(|unit| &unit.member) {
            if capacity >= load {
                break;
            }
            if hour >= member.held_off && member.unit.limits.high > 0.0 {
                (price, capacity) = (member.full_load_average_cost(), capacity + member.unit.limits.high);
            }
        }
        price
    }

    fn mean_price(&self) -> f64 {
        let prices = self.hours.iter().enumerate().map(|(t, hour)| {
            if self.seeks_profit {
                hour.price
            } else {
                self.merit_order_price(t, hour.supply.high + hour.reserve)
            }
        });
        let mean = prices.map(f64::abs).sum::<f64>() / self.hours.len() as f64;
        let costs = self.units.iter().map(|unit| unit.member.full_load_average_cost());
        std::iter::once(mean).chain(costs).find(|price| price.is_normal() && *price > 0.0).unwrap_or(1.0)
    }
}

/// The sums over the fleet in one hour.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    output: f64,
    ceiling: f64,
}

/// Adds a unit's states to the totals, or with a `sign` of -1 takes them out.
fn add_states(totals: &mut [Totals], states: &[State], sign: f64) {
    for (total, state) in totals.iter_mut().zip(states) {
        total.output += sign * state.output;
        total.ceiling += sign * state.ceiling;
    }
}
