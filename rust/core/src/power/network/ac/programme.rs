//! The AC optimal power flow as a nonlinear programme: its unknowns, their limits, and a start.
//!
//! A point has four figures for each node. A bus's are its angle, its magnitude and the prices of its two
//! balances. Any other unknown is the first figure of a node of its own. Those nodes come before the buses, so
//! the factorisation folds them into the grid without changing its shape.

use super::grid::middle;
use super::{Cost, Grid, Model, Polar, Solution};
use crate::power::tolerances::AC_FEASIBILITY;
use crate::power::unit::Span;
use crate::random::Rng;

pub(super) const ANGLE: usize = 0;
pub(super) const MAGNITUDE: usize = 1;
/// That of P. The price of Q follows it.
pub(super) const PRICE: usize = 2;

/// The objective is scaled so that this is the mean size of its slopes, and prices of P start here.
const TYPICAL_PRICE: f64 = 10.0;
/// As a share of its range: how far inside an unknown starts at least.
const START_INSIDE: f64 = 0.02;
/// As a share of a range, or of 1 per unit if that is less: how far a scattered start lies from the middle.
const SCATTER: f64 = 0.45;
/// The least slack with which the limit of an angle or a deviation starts.
const START_SLACK: f64 = 0.01;

pub(super) struct Unknown {
    pub at: usize,
    pub range: Span,
    pub cost: Cost,
    pub start: f64,
}

impl Unknown {
    /// Whether its range has no room for a barrier.
    pub fn is_held(&self) -> bool {
        self.range.width() <= AC_FEASIBILITY
    }
}

/// `slopes · x[at] ≤ bound`. One on a single unknown has a second slope of 0.
pub(super) struct LinearLimit {
    pub at: [usize; 2],
    pub slopes: [f64; 2],
    pub bound: f64,
    pub least_slack: f64,
}

/// Its inequalities are the ratings, two for each branch that has one, and then the `limits`.
pub(super) struct Programme {
    pub model: Model,
    pub first_bus: usize,
    /// All but the angles and prices, beginning with the injections.
    pub unknowns: Vec<Unknown>,
    /// Where each bus's shunt is in a point, if it can move.
    pub shunts: Vec<Option<usize>>,
    /// The same for the reciprocal of each branch's tap.
    pub ratios: Vec<Option<usize>>,
    pub limits: Vec<LinearLimit>,
    /// Each branch with a limit on its angle, and the place of that among the `limits`.
    angle_limits: Vec<(usize, usize)>,
    /// Pairs of nodes that share a term.
    pub links: Vec<(usize, usize)>,
    /// Multiplies the objective.
    pub scale: f64,
    pub start: Vec<f64>,
}

/// A start inside a range that may be infinite.
fn inside(range: Span) -> f64 {
    if range.width().is_finite() {
        middle(range)
    } else {
        Span { low: range.low + 1.0, high: range.high - 1.0 }.nearest(0.0)
    }
}

impl Programme {
    pub fn new(model: Model) -> Self {
        let grid = model.grid.clone();
        let voltages: Vec<Polar> = (grid.no_load_voltages().into_iter().zip(&grid.buses))
            .map(|(own, bus)| {
                let (Span { low, high }, margin) = (bus.voltage, START_INSIDE * bus.voltage.width());
                Polar {
                    magnitude: Span { low: low + margin, high: high - margin }.nearest(own.magnitude),
                    ..own
                }
            })
            .collect();
        let (mut unknowns, mut attached) = (Vec::new(), Vec::new());
        let mut rng = (model.attempt > 0).then(|| Rng::new(model.attempt));
        let mut add = |buses: &[usize], range: Span, cost: Cost, mut start: f64| {
            if let Some(rng) = rng.as_mut().filter(|_| range.width().is_finite()) {
                start += rng.between(-SCATTER, SCATTER) * range.width().min(1.0);
            }
            let node = unknowns.len();
            attached.extend(buses.iter().map(|&bus| (node, bus)));
            unknowns.push(Unknown { at: 4 * node, range, cost, start });
            4 * node
        };
        for own in &model.injections {
            add(&[own.bus], own.range, own.cost, inside(own.range));
        }
        let mut control = |buses: &[usize], range: Span| {
            (range.width() > 0.0).then(|| add(buses, range, Cost::default(), middle(range)))
        };
        let shunts = grid.buses.iter().enumerate().map(|(at, bus)| control(&[at], bus.shunt)).collect();
        let ratios = (grid.branches.iter())
            .map(|own| control(&own.ends, Span { low: 1.0 / own.tap.high, high: 1.0 / own.tap.low }))
            .collect();
        let mut deviations = Vec::new();
        for bus in (0..grid.buses.len()).filter(|&bus| model.deviation > 0.0 && grid.buses[bus].is_load_bus) {
            let start = (voltages[bus].magnitude - 1.0).abs() + START_SLACK;
            let cost = Cost { linear: model.deviation, ..Cost::default() };
            deviations.push((bus, add(&[bus], Span::EVERYTHING, cost, start)));
        }

        let first_bus = unknowns.len();
        let mut links: Vec<_> = attached.iter().map(|&(node, bus)| (node, first_bus + bus)).collect();
        links.extend(grid.links().map(|(from, to)| (first_bus + from, first_bus + to)));
        let mut programme = Self {
            model,
            first_bus,
            scale: scale_of(&unknowns),
            unknowns,
            shunts,
            ratios,
            limits: Vec::new(),
            angle_limits: Vec::new(),
            links,
            start: vec![0.0; 4 * (first_bus + grid.buses.len())],
        };
        programme.add_buses(&voltages);
        programme.add_limits(&deviations);
        programme
    }

    /// Where one of a bus's four figures is in a point.
    pub fn at(&self, bus: usize, figure: usize) -> usize {
        4 * (self.first_bus + bus) + figure
    }

    fn add_buses(&mut self, voltages: &[Polar]) {
        for (bus, voltage) in voltages.iter().enumerate() {
            let first = self.at(bus, 0);
            self.unknowns.push(Unknown {
                at: first + MAGNITUDE,
                range: self.model.grid.buses[bus].voltage,
                cost: Cost { quadratic: self.model.voltage_cost[bus], ..Cost::default() },
                start: voltage.magnitude,
            });
            (self.start[first + ANGLE], self.start[first + PRICE]) = (voltage.angle, TYPICAL_PRICE);
        }
        for own in &self.unknowns {
            self.start[own.at] = own.start;
        }
    }

    fn add_limits(&mut self, deviations: &[(usize, usize)]) {
        let sides = |range: Span| {
            [(1.0, range.high), (-1.0, -range.low)].into_iter().filter(|(_, bound)| bound.is_finite())
        };
        for own in self.unknowns.iter().filter(|own| !own.is_held()) {
            for (sign, bound) in sides(own.range) {
                self.limits.push(LinearLimit {
                    at: [own.at; 2],
                    slopes: [sign, 0.0],
                    bound,
                    least_slack: 0.0,
                });
            }
        }
        for (branch, own) in self.model.grid.branches.iter().enumerate() {
            let at = own.ends.map(|bus| self.at(bus, ANGLE));
            for (sign, bound) in sides(own.angle) {
                self.angle_limits.push((branch, self.limits.len()));
                self.limits.push(LinearLimit { at, slopes: [sign, -sign], bound, least_slack: START_SLACK });
            }
        }
        for &(bus, deviation) in deviations {
            let at = [self.at(bus, MAGNITUDE), deviation];
            for sign in [1.0, -1.0] {
                self.limits.push(LinearLimit {
                    at,
                    slopes: [sign, -1.0],
                    bound: sign,
                    least_slack: START_SLACK,
                });
            }
        }
    }

    pub fn rated_branches(&self) -> impl Iterator<Item = usize> {
        let branches = &self.model.grid.branches;
        (0..branches.len()).filter(|&branch| branches[branch].rating.is_finite())
    }

    /// The least slack with which each inequality starts.
    pub fn least_slacks(&self) -> impl Iterator<Item = f64> {
        let of_ratings = self.rated_branches().flat_map(|at| [0.5 * self.model.grid.branches[at].rating; 2]);
        of_ratings.chain(self.limits.iter().map(|limit| limit.least_slack))
    }

    /// The point `x`, with the multipliers `z` of its inequalities. It lacks the objective and the allowance.
    pub fn solution(&self, x: &[f64], z: &[f64]) -> Solution {
        let (Grid { buses, branches, .. }, each_bus) = (&*self.model.grid, 0..self.model.grid.buses.len());
        let (of_ratings, of_limits) = z.split_at(z.len() - self.limits.len());
        let mut rating_multipliers = vec![[0.0; 2]; branches.len()];
        for (branch, pair) in self.rated_branches().zip(of_ratings.chunks(2)) {
            rating_multipliers[branch] = [pair[0] / self.scale, pair[1] / self.scale];
        }
        let signed = |limit: usize| self.limits[limit].slopes[0] * of_limits[limit] / self.scale;
        let (mut of_ranges, mut angle_multipliers) = (vec![0.0; x.len()], vec![0.0; branches.len()]);
        for (at, limit) in self.limits.iter().enumerate().filter(|(_, limit)| limit.slopes[1] == 0.0) {
            of_ranges[limit.at[0]] += signed(at);
        }
        for &(branch, at) in &self.angle_limits {
            angle_multipliers[branch] += signed(at);
        }
        let injections = &self.unknowns[..self.model.injections.len()];
        let voltage = |bus| Polar { magnitude: x[self.at(bus, MAGNITUDE)], angle: x[self.at(bus, ANGLE)] };
        Solution {
            voltages: each_bus.clone().map(voltage).collect(),
            injections: injections.iter().map(|own| x[own.at]).collect(),
            shunts: buses
                .iter()
                .zip(&self.shunts)
                .map(|(bus, at)| at.map_or(bus.shunt.low, |at| x[at]))
                .collect(),
            taps: (branches.iter().zip(&self.ratios))
                .map(|(branch, at)| at.map_or(branch.tap.low, |at| 1.0 / x[at]))
                .collect(),
            prices: each_bus
                .clone()
                .map(|bus| [0, 1].map(|k| x[self.at(bus, PRICE + k)] / self.scale))
                .collect(),
            voltage_multipliers: each_bus.map(|bus| of_ranges[self.at(bus, MAGNITUDE)]).collect(),
            injection_multipliers: injections.iter().map(|own| of_ranges[own.at]).collect(),
            rating_multipliers,
            angle_multipliers,
            ..Solution::default()
        }
    }
}

fn scale_of(unknowns: &[Unknown]) -> f64 {
    let slopes = unknowns.iter().map(|own| own.cost.at(own.start)[1].abs()).filter(|&slope| slope > 0.0);
    let (count, sum) = slopes.fold((0.0, 0.0), |(count, sum), slope| (count + 1.0, sum + slope));
    if sum > 0.0 { TYPICAL_PRICE * count / sum } else { 1.0 }
}
