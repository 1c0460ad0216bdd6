//! One move of the search: the best way for two units to share their load over some hours, the others held.
//!
//! In each hour the balance makes one unit's output a function of the other's. A few such splits are listed
//! for every hour, and dynamic programming finds the cheapest path through them that keeps both units' ramps.

use crate::power::tolerances::FEASIBILITY_MW;
use std::ops::Range;

use super::super::losses::balancing_step;
use super::day::Day;
use crate::math::vectorized;
use crate::power::unit::Ramps;
use crate::random::Rng;

const MOST_SPLITS: usize = 32;
/// Of each unit's corners, and of a neighbouring hour's splits, at most so many are tried.
const MOST_TRIED: usize = 7;
const NOISE_VALUES: usize = 1 << 12;

/// The splits of one hour. The first is the present one.
#[derive(Debug, Clone, Default)]
struct Layer {
    count: usize,
    outputs: [[f64; MOST_SPLITS]; 2],
    /// A split's own cost, and later that of the cheapest path to it.
    cost: [f64; MOST_SPLITS],
    delivery: [f64; 2],
}

pub(super) struct Pairwise<'a> {
    day: &'a Day,
    layers: Vec<Layer>,
    /// Draws from the Gumbel distribution, which makes the cheapest of noisy costs a Boltzmann sample.
    noise: Vec<f64>,
    pair: [usize; 2],
    ramps: [Ramps; 2],
    /// The loss matrix between the two.
    coupling: [[f64; 2]; 2],
}

impl<'a> Pairwise<'a> {
    pub fn new(day: &'a Day) -> Self {
        let quantile = |k: usize| libm::log(-libm::log((k as f64 + 0.5) / NOISE_VALUES as f64));
        let (pair, ramps, coupling) = Default::default();
        Self {
            day,
            layers: vec![Layer::default(); day.hours()],
            noise: (0..NOISE_VALUES).map(quantile).collect(),
            pair,
            ramps,
            coupling,
        }
    }

    /// Shares the load of `pair` anew in the `window` of `hours`.
    pub fn apply(
        &mut self,
        hours: &mut [Vec<f64>],
        pair: [usize; 2],
        window: Range<usize>,
        temperature: f64,
        rng: &mut Rng,
    ) {
        let day = self.day;
        (self.pair, self.ramps) = (pair, pair.map(|unit| day.case.units[unit].ramps));
        self.coupling = pair.map(|unit| pair.map(|other| day.coupling(unit, other)));
        let outputs_in = |hour: usize| pair.map(|unit| hours[hour][unit]);
        let before = window
            .start
            .checked_sub(1)
            .map_or(self.ramps.map(|ramps| ramps.initial.unwrap_or(f64::NAN)), outputs_in);
        let after = if window.end < day.hours() { outputs_in(window.end) } else { [f64::NAN; 2] };
        // One shift for all hours moves a whole chain of binding ramps, and finds optima between the corners.
        let shift = day.case.units[pair[0]].limits.width() * libm::exp2(rng.between(-12.0, -2.0));
        for hour in window.clone() {
            self.list_corners(hour, &hours[hour], shift, rng);
        }
        self.list_ramps(window.clone(), before, 1.0, rng);
        self.list_ramps(window.clone().rev(), after, -1.0, rng);
        for layer in &mut self.layers[window.clone()] {
            for cost in &mut layer.cost[..layer.count] {
                *cost += temperature * self.noise[rng.bits() as usize % NOISE_VALUES];
            }
        }
        vectorized!(self.find_paths(window.clone(), before));
        let mut next = after;
        for hour in window.rev() {
            let layer = &self.layers[hour];
            let splits = (0..layer.count).filter(|&k| can_follow(&self.ramps, layer.split(k), next));
            let Some(best) = splits
                .filter(|&k| layer.cost[k].is_finite())
                .min_by(|&a, &b| layer.cost[a].total_cmp(&layer.cost[b]))
            else {
                return; // only in the last hour, when rounding has closed even the present path
            };
            next = layer.split(best);
            [hours[hour][pair[0]], hours[hour][pair[1]]] = next;
        }
    }

    /// The present split, those near it, and those that put either unit on a corner of its cost.
    fn list_corners(&mut self, hour: usize, outputs: &[f64], shift: f64, rng: &mut Rng) {
        let (day, present) = (self.day, self.pair.map(|unit| outputs[unit]));
        self.layers[hour].count = 0;
        self.layers[hour].delivery = self.pair.map(|unit| day.delivery(unit, outputs));
        self.add(hour, present);
        for output in [present[0] - shift, present[0] + shift] {
            self.add(hour, self.split_at(hour, 0, output));
        }
        for (side, output) in present.into_iter().enumerate() {
            let corners = &day.curves[self.pair[side]].corners;
            let passed = corners.partition_point(|&corner| corner < output);
            let first = if corners.len() <= MOST_TRIED {
                0
            } else {
                passed.saturating_sub(rng.below(MOST_TRIED)).min(corners.len() - MOST_TRIED)
            };
            for &corner in corners[first..].iter().take(MOST_TRIED) {
                self.add(hour, self.split_at(hour, side, corner));
            }
        }
    }

    /// The splits that lie a full ramp from those of the neighbouring hour: the one before, or with
    /// `direction` -1 after.
    fn list_ramps(
        &mut self,
        order: impl Iterator<Item = usize>,
        outside: [f64; 2],
        direction: f64,
        rng: &mut Rng,
    ) {
        let mut neighbour: Option<usize> = None;
        for hour in order {
            let count = neighbour.map_or(1, |other| self.layers[other].count);
            let first = rng.below(count);
            for k in (first..count).chain(0..first).take(MOST_TRIED) {
                let from = neighbour.map_or(outside, |other| self.layers[other].split(k));
                let [rise, fall] = [(1.0, 0), (-1.0, 1)].map(|(sign, side): (f64, usize)| {
                    // The first unit moves as far as its own ramp, or else the second's, allows.
                    let step = |unit: usize, up: bool| {
                        if up == (direction > 0.0) { self.ramps[unit].up } else { self.ramps[unit].down }
                    };
                    let (own, other) = (step(0, side == 0), step(1, side != 0));
                    let split = self.split_at(hour, 0, from[0] + sign * own);
                    if sign * (from[1] - split[1]) <= other {
                        split
                    } else {
                        self.split_at(hour, 1, from[1] - sign * other)
                    }
                });
                self.add(hour, rise);
                self.add(hour, fall);
            }
            neighbour = Some(hour);
        }
    }

    /// The split of an hour in which the unit on `side` gives `output`.
    #[inline]
    fn split_at(&self, hour: usize, side: usize, output: f64) -> [f64; 2] {
        let (layer, other) = (&self.layers[hour], 1 - side);
        let mut split = layer.split(0);
        let step = output - std::mem::replace(&mut split[side], output);
        split[other] += if self.day.case.losses.is_none() {
            -step
        } else {
            let shortfall = (self.coupling[side][side] * step - layer.delivery[side]) * step;
            let slope = layer.delivery[other] - 2.0 * self.coupling[side][other] * step;
            balancing_step(shortfall, slope, self.coupling[other][other]).unwrap_or(f64::NAN)
        };
        split
    }

    #[inline]
    fn add(&mut self, hour: usize, split: [f64; 2]) {
        let (layer, units) = (&mut self.layers[hour], &self.day.case.units);
        let is_within = |side: usize| units[self.pair[side]].limits.distance(split[side]) <= FEASIBILITY_MW;
        if layer.count == MOST_SPLITS || !(layer.count == 0 || is_within(0) && is_within(1)) {
            return;
        }
        // Outputs on either side of a change of fuel are one rounding apart, so only equal ones are the same.
        if layer.outputs[0][..layer.count]
            .iter()
            .zip(&layer.outputs[1])
            .fold(false, |known, (&a, &b)| known | ((a == split[0]) & (b == split[1])))
        {
            return;
        }
        layer.cost[layer.count] =
            self.day.curves[self.pair[0]].cost(split[0]) + self.day.curves[self.pair[1]].cost(split[1]);
        [layer.outputs[0][layer.count], layer.outputs[1][layer.count]] = split;
        layer.count += 1;
    }

    #[inline(always)]
    fn find_paths(&mut self, window: Range<usize>, before: [f64; 2]) {
        let mut earlier = Layer { count: 1, ..Layer::default() };
        [earlier.outputs[0][0], earlier.outputs[1][0]] = before;
        let mut earlier = &earlier;
        for layer in &mut self.layers[window] {
            let mut cheapest = [f64::INFINITY; MOST_SPLITS];
            let width = layer.count.next_multiple_of(4).min(MOST_SPLITS);
            for k in (0..earlier.count).filter(|&k| earlier.cost[k].is_finite()) {
                let (from, cost) = (earlier.split(k), earlier.cost[k]);
                for (to, least) in cheapest[..width].iter_mut().enumerate() {
                    let is_better = can_follow(&self.ramps, from, layer.split(to)) & (cost < *least);
                    *least = if is_better { cost } else { *least };
                }
            }
            layer.cost.iter_mut().zip(cheapest).for_each(|(cost, path)| *cost += path);
            earlier = layer;
        }
    }
}

impl Layer {
    #[inline(always)]
    fn split(&self, k: usize) -> [f64; 2] {
        [self.outputs[0][k], self.outputs[1][k]]
    }
}

/// Whether both units keep their ramps. An output that is not known is NaN, and breaks none.
#[inline(always)]
fn can_follow(ramps: &[Ramps; 2], from: [f64; 2], to: [f64; 2]) -> bool {
    let breaks = |side: usize| {
        let rise = to[side] - from[side];
        (rise > ramps[side].up + FEASIBILITY_MW) | (-rise > ramps[side].down + FEASIBILITY_MW)
    };
    !(breaks(0) | breaks(1))
}
