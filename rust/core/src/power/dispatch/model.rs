//! The data of a dispatch, in MW, $/h and t/h, and the plain formulas on it.

use super::exact::Weights;
use super::losses::Losses;
use crate::power::tolerances::{BALANCE_MW, FLEET_ROUNDING, FLOW_ROUNDING};
use crate::power::unit::{Span, Unit};
use crate::{InputError, require};

/// Valve points in one fleet; each costs `exact` memory and time.
const MAX_VALVE_POINTS: f64 = 2e6;
/// The largest exponent in an emission curve, which keeps every sum finite.
const MAX_EXPONENT: f64 = 200.0;

/// What a dispatch minimises.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Objective {
    Cost,
    Emission,
    /// Total emission over total cost.
    Ratio,
    /// A sum of cost and emission, with weights that are not negative.
    Weighted(Weights),
}

impl Objective {
    /// Its weights, if it is a sum over the units.
    pub fn weights(self) -> Option<Weights> {
        match self {
            Self::Cost => Some(Weights::COST),
            Self::Emission => Some(Weights::EMISSION),
            Self::Ratio => None,
            Self::Weighted(weights) => Some(weights),
        }
    }
}

/// A fleet and the demand that it must meet.
#[derive(Debug, Clone)]
pub struct Case {
    pub(super) units: Vec<Unit>,
    pub(super) demand: f64,
    pub(super) losses: Option<Losses>,
    pub(super) objective: Objective,
}

impl Case {
    pub fn new(
        units: Vec<Unit>,
        demand: f64,
        losses: Option<Losses>,
        objective: Objective,
    ) -> Result<Self, InputError> {
        require!(!units.is_empty(), "a dispatch needs at least one unit");
        require!(demand.is_finite(), "demand must be finite, got {demand}");
        if let Some(losses) = &losses {
            let (size, count) = (losses.size(), units.len());
            require!(size == count, "B is {size} by {size}, but the fleet has {count}");
        }
        let mut valve_points = 0.0;
        for (number, unit) in (1..).zip(&units) {
            let Span { low, high } = unit.limits;
            require!(unit.limits.width().is_finite(), "unit {number}: p_min and p_max must be finite");
            require!(low <= high, "unit {number}: p_min {low} is above p_max {high}");
            require!(
                !unit.fuels.is_empty() && unit.fuels.is_sorted_by(|a, b| a.up_to <= b.up_to),
                "unit {number}: it needs at least one fuel, and its fuels in order of output"
            );
            let exponent = (unit.emission.exp_rate * low).max(unit.emission.exp_rate * high);
            require!(
                exponent <= MAX_EXPONENT,
                "unit {number}: exp_rate times the output reaches {exponent}, past the limit of \
                 {MAX_EXPONENT}; is exp_rate per unit rather than per MW?"
            );
            let mut from = low;
            for (index, fuel) in unit.fuels.iter().enumerate() {
                let to = if index + 1 == unit.fuels.len() { high } else { unit.limits.nearest(fuel.up_to) };
                if fuel.has_valves() {
                    valve_points += (to - from) / fuel.valve_spacing();
                    let farthest = fuel.valve_origin.abs() + unit.limits.reach();
                    require!(
                        valve_points <= MAX_VALVE_POINTS
                            && farthest / fuel.valve_spacing() <= MAX_VALVE_POINTS,
                        "unit {number}: valve_frequency {} takes the fleet past the limit of \
                         {MAX_VALVE_POINTS} valve points",
                        fuel.valve_frequency
                    );
                }
                from = to;
            }
        }
        Ok(Self { units, demand, losses, objective })
    }

    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    pub fn objective(&self) -> Objective {
        self.objective
    }

    pub fn cost(&self, output: &[f64]) -> f64 {
        sum(self.units.iter().zip(output).map(|(unit, &p)| unit.cost(p)))
    }

    pub fn emission(&self, output: &[f64]) -> f64 {
        sum(self.units.iter().zip(output).map(|(unit, &p)| unit.emission.at(p)))
    }

    /// The objective of a dispatch as given, feasible or not.
    pub fn value(&self, output: &[f64]) -> f64 {
        match self.objective {
            Objective::Cost => self.cost(output),
            Objective::Emission => self.emission(output),
            Objective::Ratio => self.emission(output) / self.cost(output),
            Objective::Weighted(by) => by.cost * self.cost(output) + by.emission * self.emission(output),
        }
    }

    /// The MW that are lost in transmission.
    pub fn loss(&self, output: &[f64]) -> f64 {
        self.losses.as_ref().map_or(0.0, |losses| losses.at(output))
    }

    /// Demand plus loss less generation.
    pub(super) fn shortfall(&self, output: &[f64]) -> f64 {
        self.demand + self.loss(output) - sum(output.iter().copied())
    }

    /// The most MW by which a candidate misses an allowed output or the balance.
    pub fn infeasibility(&self, output: &[f64]) -> f64 {
        let distance = |(unit, &p): (&Unit, &f64)| {
            unit.allowed().iter().map(|span| span.distance(p)).fold(f64::INFINITY, f64::min)
        };
        self.units.iter().zip(output).map(distance).fold(self.shortfall(output).abs(), f64::max)
    }

    /// The MW by which a solver may miss the balance: rounding, which grows with the fleet.
    pub(super) fn balance_tolerance(&self) -> f64 {
        let size: f64 = self.units.iter().map(|unit| unit.limits.reach()).sum();
        // Limits may be practically unlimited, so only the power that has to flow counts.
        let forced: f64 = self.units.iter().map(|unit| unit.limits.nearest(0.0).abs()).sum();
        (FLOW_ROUNDING * size.min(4.0 * self.demand.abs().max(forced)))
            .max((FLEET_ROUNDING * size).min(BALANCE_MW))
    }
}

/// A sum that carries its rounding error along (Knuth's two-sum), so that large fleets balance too.
pub(super) fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut total, mut error) = (0.0, 0.0);
    for term in terms {
        let next = total + term;
        let taken = next - total;
        error += (total - (next - taken)) + (term - taken);
        total = next;
    }
    if total.is_finite() { total + error } else { total }
}
