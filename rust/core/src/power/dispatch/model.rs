//! The data of a dispatch, in MW, $/h and t/h, and the plain formulas on it.

use super::losses::Losses;
use crate::{InputError, require};

/// Valve points in one fleet; each costs `exact` memory and time.
const MAX_VALVE_POINTS: f64 = 2e6;
/// The largest exponent in an emission curve, which keeps every sum finite.
const MAX_EXPONENT: f64 = 200.0;
/// Limits that cross by no more than this many MW differ only by rounding.
const ROUNDING: f64 = 2e-10;

/// A closed range of output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The largest magnitude in the span.
    pub fn reach(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn contains(self, p: f64) -> bool {
        self.low <= p && p <= self.high
    }

    /// The point of the span nearest to `p`.
    pub fn nearest(self, p: f64) -> f64 {
        p.max(self.low).min(self.high)
    }

    pub fn distance(self, p: f64) -> f64 {
        (p - self.nearest(p)).abs()
    }
}

/// Of some items, whose spans are apart and in rising order, the one nearest to `p`.
pub(super) fn nearest_span<T>(items: &[T], span: impl Fn(&T) -> Span, p: f64) -> &T {
    let next = items.partition_point(|item| span(item).high < p).min(items.len() - 1);
    let (below, above) = (&items[next.saturating_sub(1)], &items[next]);
    if p - span(below).high < span(above).low - p { below } else { above }
}

/// A cost curve that applies up to and including the output `up_to`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Fuel {
    pub up_to: f64,
    pub fixed: f64,
    pub linear: f64,
    pub quadratic: f64,
    pub valve_amplitude: f64,
    pub valve_frequency: f64,
    pub valve_origin: f64,
}

impl Fuel {
    pub fn cost(&self, p: f64) -> f64 {
        let smooth = self.fixed + self.linear * p + self.quadratic * p * p;
        if !self.has_valves() {
            return smooth;
        }
        smooth + (self.valve_amplitude * libm::sin(self.valve_frequency * (self.valve_origin - p))).abs()
    }

    pub fn has_valves(&self) -> bool {
        self.valve_amplitude != 0.0 && self.valve_frequency != 0.0
    }

    /// MW from one valve point to the next.
    pub fn valve_spacing(&self) -> f64 {
        std::f64::consts::PI / self.valve_frequency.abs()
    }
}

/// `fixed + linear P + quadratic P² + exp_scale exp(exp_rate P)`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Emission {
    pub fixed: f64,
    pub linear: f64,
    pub quadratic: f64,
    pub exp_scale: f64,
    pub exp_rate: f64,
}

impl Emission {
    pub fn at(&self, p: f64) -> f64 {
        self.fixed + self.linear * p + self.quadratic * p * p + self.exp_scale * libm::exp(self.exp_rate * p)
    }
}

/// A generating unit that is on.
#[derive(Debug, Clone, PartialEq)]
pub struct Unit {
    pub limits: Span,
    /// The outputs that its ramps reach from its initial output.
    pub ramp: Span,
    /// Forbidden strictly inside; in any order, and they may overlap.
    pub zones: Vec<Span>,
    /// In order of output.
    pub fuels: Vec<Fuel>,
    /// Zero where the case has no emission data.
    pub emission: Emission,
}

impl Unit {
    /// The index of the fuel burnt at `p`: the first that reaches it, else the last.
    pub fn fuel_at(&self, p: f64) -> usize {
        self.fuels.partition_point(|fuel| fuel.up_to < p).min(self.fuels.len() - 1)
    }

    pub fn cost(&self, p: f64) -> f64 {
        self.fuels[self.fuel_at(p)].cost(p)
    }

    /// The outputs that limits, ramps and zones allow, in rising order. There may be none.
    pub fn allowed(&self) -> Vec<Span> {
        let (mut low, high) = (self.limits.low.max(self.ramp.low), self.limits.high.min(self.ramp.high));
        let mut zones: Vec<Span> = self.zones.iter().copied().filter(|zone| zone.width() > 0.0).collect();
        zones.sort_by(|a, b| a.low.total_cmp(&b.low));
        let mut spans = Vec::new();
        let mut keep = |low: f64, high: f64| {
            if low <= high + ROUNDING {
                let low = self.limits.nearest(low);
                spans.push(Span { low, high: high.max(low) });
            }
        };
        for zone in zones {
            if zone.high > low {
                keep(low, zone.low.min(high));
                low = zone.high;
            }
        }
        keep(low, high);
        spans
    }

    /// The allowed outputs, cut at each change of fuel. The output at a change belongs to the fuel below,
    /// so the next span starts at the next number up.
    pub(super) fn allowed_by_fuel(&self) -> Vec<(Span, &Fuel)> {
        let mut spans = Vec::new();
        for Span { mut low, high } in self.allowed() {
            while low <= high {
                let index = self.fuel_at(low);
                let end =
                    if index + 1 == self.fuels.len() { high } else { self.fuels[index].up_to.min(high) };
                spans.push((Span { low, high: end }, &self.fuels[index]));
                low = end.next_up();
            }
        }
        spans
    }
}

/// What a dispatch minimises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Objective {
    Cost,
    Emission,
    /// Total emission over total cost.
    Ratio,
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
            require!(size == count, "B is {size} by {size}, but there are {count} units");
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
        }
    }

    /// Demand plus loss less generation.
    pub(super) fn shortfall(&self, output: &[f64]) -> f64 {
        let loss = self.losses.as_ref().map_or(0.0, |losses| losses.at(output));
        self.demand + loss - sum(output.iter().copied())
    }

    /// The MW by which a solver may miss the balance: rounding, which grows with the fleet.
    pub(super) fn balance_tolerance(&self) -> f64 {
        let size: f64 = self.units.iter().map(|unit| unit.limits.reach()).sum();
        (2e-15 * size.min(100.0 * self.demand.abs())).max((4e-12 * size).min(5e-10))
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
