//! The Lagrangian bound, and its ascent along subgradients with the steps of Adam (Kingma and Ba 2015).
//!
//! The bound holds at any prices, so the ascent may stop at any time.

use std::time::Instant;

use super::convex::Bid;
use super::cover::{Covers, MOST_UNITS};
use super::single_unit::{Payment, State, Workspace};
use super::{Hour, Lagrangian, StopTest, Totals, add_states};
use crate::power::unit::Span;

/// The decay of Adam's running means of the subgradient and of its square.
const MEAN_DECAY: f64 = 0.7;
const SQUARE_DECAY: f64 = 0.9;
/// Unit-hours. A larger case gains too little from the second half of a long ascent.
const MOST_FOR_A_LONG_ASCENT: usize = 10_000;
/// The clock hurries an ascent only once it is behind by this share of its time, so that runs repeat.
const LEEWAY: f64 = 0.1;

/// The multipliers of the coupling rows, and the bound on the costs less the revenue that they give.
#[derive(Debug, Clone)]
pub struct Prices {
    pub bound: f64,
    /// Whether the units' responses keep every row exactly, and so are the best schedule.
    pub are_optimal: bool,
    /// Per MWh of output, by hour.
    pub(super) energy: Vec<f64>,
    /// Per MW of reserve, by hour.
    pub(super) reserve: Vec<f64>,
    /// Per MW of a running unit's capacity, `[hour][unit]`. Empty unless covering sets tighten the bound.
    capacity: Vec<f64>,
}

/// An ascent has so many steps, whose length falls geometrically. Lengths are shares of the usual price.
#[derive(Debug, Clone, Copy)]
struct Steps {
    count: f64,
    first: f64,
    last: f64,
    seconds: f64,
}

/// Adam's state for one multiplier.
#[derive(Debug, Clone, Copy, Default)]
struct Moments {
    mean: f64,
    square: f64,
}

impl Moments {
    /// The direction of the next step, which is about 1 long.
    fn direction(&mut self, subgradient: f64) -> f64 {
        self.mean += (1.0 - MEAN_DECAY) * (subgradient - self.mean);
        self.square += (1.0 - SQUARE_DECAY) * (subgradient * subgradient - self.square);
        if self.square > f64::MIN_POSITIVE { self.mean / self.square.sqrt() } else { 0.0 }
    }
}

/// How the units respond to prices, and how far that is from keeping the rows.
#[derive(Debug, Default)]
struct Response {
    space: Workspace,
    covers: Option<Covers>,
    /// The subgradient, in the order of `energy`, `reserve` and `capacity`.
    shortfalls: Vec<f64>,
}

impl Lagrangian {
    /// The best prices that an ascent finds in about `seconds` at most.
    /// None if it is stopped at once, or if a unit cannot be solved.
    pub fn ascend(&self, seconds: f64, stop: StopTest) -> Option<Prices> {
        let start = |(t, hour): (usize, &Hour)| self.merit_order_price(t, hour.supply.low);
        let prices = Prices {
            bound: f64::NEG_INFINITY,
            are_optimal: false,
            energy: self.hours.iter().enumerate().map(start).collect(),
            reserve: vec![0.0; self.hours.len()],
            capacity: Vec::new(),
        };
        let count = if self.units.len() * self.hours.len() <= MOST_FOR_A_LONG_ASCENT { 300.0 } else { 150.0 };
        let steps = Steps { count, first: 1.0, last: 5e-4, seconds };
        self.climb(prices, steps, &mut Response::default(), stop)
    }

    /// A better bound for a few units, from the rule that those on in each hour cover its load and reserve.
    /// The prices alone see that rule only as if units could be partly on.
    pub fn tighten(&self, prices: &Prices, seconds: f64, stop: StopTest) -> Option<f64> {
        if self.units.len() > MOST_UNITS || self.seeks_profit {
            return None;
        }
        let mut prices =
            Prices { capacity: vec![0.0; self.hours.len() * self.units.len()], ..prices.clone() };
        for (t, row) in prices.capacity.chunks_mut(self.units.len()).enumerate() {
            // Here the price of reserve is one of capacity, and the covering sets can take its place.
            if !self.strict_ramps && prices.energy[t] >= prices.reserve[t] {
                row.fill(prices.reserve[t]);
                prices.energy[t] -= std::mem::take(&mut prices.reserve[t]);
            }
        }
        let capacities: Vec<f64> = self.units.iter().map(|unit| unit.member.unit.limits.high).collect();
        let mut response = Response { covers: Some(Covers::new(&capacities)), ..Response::default() };
        let steps = Steps { count: 150.0, first: 0.1, last: 1e-3, seconds };
        Some(self.climb(prices, steps, &mut response, stop)?.bound)
    }

    fn climb(
        &self,
        mut prices: Prices,
        steps: Steps,
        response: &mut Response,
        stop: StopTest,
    ) -> Option<Prices> {
        let started = Instant::now();
        let mut moments = vec![Moments::default(); 2 * self.hours.len() + prices.capacity.len()];
        let (mut best, mut taken) = (None::<Prices>, 0.0);
        while let Some(bound) = self.respond(&prices, response, stop) {
            let are_optimal = response.shortfalls.iter().all(|&mw| mw == 0.0);
            if are_optimal || best.as_ref().is_none_or(|best| bound > best.bound) {
                best = Some(Prices { bound, are_optimal, ..prices.clone() });
            }
            let by_the_clock = (started.elapsed().as_secs_f64() / steps.seconds - LEEWAY) / (1.0 - LEEWAY);
            let done = by_the_clock.max(taken / steps.count);
            if are_optimal || done >= 1.0 {
                break;
            }
            let length = self.usual_price * steps.first * libm::pow(steps.last / steps.first, done);
            let moves =
                moments.iter_mut().zip(&response.shortfalls).map(|(own, &mw)| length * own.direction(mw));
            self.step(&mut prices, moves);
            taken += 1.0;
        }
        best
    }

    fn step(&self, prices: &mut Prices, mut moves: impl Iterator<Item = f64>) {
        for ((price, hour), step) in prices.energy.iter_mut().zip(&self.hours).zip(&mut moves) {
            // Where the supply has a range, the bound has a kink at a price of 0. A step ends there.
            let passes_kink = hour.supply.width() > 0.0 && *price * (*price + step) < 0.0;
            *price = if passes_kink { 0.0 } else { *price + step };
        }
        for (price, step) in prices.reserve.iter_mut().chain(&mut prices.capacity).zip(moves) {
            *price = (*price + step).max(0.0);
        }
    }

    /// What every running unit is paid at these prices.
    pub(super) fn payments(&self, prices: &Prices) -> Vec<Payment> {
        let flat = |price| Bid { price, fall: 0.0 };
        let payment = |t: usize| Payment {
            output: flat(self.hours[t].price + prices.energy[t] - prices.reserve[t]),
            ceiling: flat(prices.reserve[t]),
            for_being_on: 0.0,
        };
        (0..self.hours.len()).map(payment).collect()
    }

    /// The bound at these prices. The `response` gets its subgradient.
    fn respond(&self, prices: &Prices, response: &mut Response, stop: StopTest) -> Option<f64> {
        let (hours, size) = (self.hours.len(), self.units.len());
        response.shortfalls.resize(2 * hours + prices.capacity.len(), 0.0);
        let (of_rows, of_capacity) = response.shortfalls.split_at_mut(2 * hours);
        let (mut payments, mut states) = (self.payments(prices), vec![State::default(); hours]);
        let (mut bound, mut totals) = (0.0, vec![Totals::default(); hours]);
        for (i, unit) in self.units.iter().enumerate() {
            if stop() {
                return None;
            }
            for (payment, row) in payments.iter_mut().zip(prices.capacity.chunks(size)) {
                payment.for_being_on = row[i] * unit.member.unit.limits.high;
            }
            bound += unit.solve(&payments, &mut response.space, &mut states)?;
            add_states(&mut totals, &states, 1.0);
            for (state, row) in states.iter().zip(of_capacity.chunks_mut(size)) {
                row[i] = -f64::from(state.is_on);
            }
        }
        for (t, (hour, total)) in self.hours.iter().zip(totals).enumerate() {
            let supply = cheapest_supply(hour.supply, prices.energy[t], total.output);
            bound += prices.energy[t] * supply + prices.reserve[t] * hour.reserve;
            of_rows[t] = supply - total.output;
            if hour.reserve > 0.0 {
                of_rows[hours + t] = hour.reserve - (total.ceiling - total.output);
            }
        }
        if let Some(covers) = &mut response.covers {
            bound += self.cheapest_covers(covers, &prices.capacity, of_capacity)?;
        }
        Some(bound)
    }

    /// The least that covering sets would be paid for their capacity. Their units are added to `shortfalls`.
    fn cheapest_covers(&self, covers: &mut Covers, prices: &[f64], shortfalls: &mut [f64]) -> Option<f64> {
        let (size, mut paid, mut rewards) = (self.units.len(), 0.0, Vec::new());
        for ((hour, prices), shortfalls) in
            self.hours.iter().zip(prices.chunks(size)).zip(shortfalls.chunks_mut(size))
        {
            rewards.clear();
            rewards.extend(
                self.units.iter().zip(prices).map(|(unit, price)| price * unit.member.unit.limits.high),
            );
            let (least, set) = covers.cheapest(&rewards, hour.supply.low + hour.reserve)?;
            paid += least;
            for (i, shortfall) in shortfalls.iter_mut().enumerate() {
                *shortfall += (set >> i & 1) as f64;
            }
        }
        Some(paid)
    }
}

/// The supply that is cheapest at a price. At 0 any is, and the nearest to the `output` is taken.
fn cheapest_supply(range: Span, price: f64, output: f64) -> f64 {
    if price > 0.0 {
        range.low
    } else if price < 0.0 {
        range.high
    } else {
        range.nearest(output)
    }
}
