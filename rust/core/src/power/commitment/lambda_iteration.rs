//! One hour's outputs, lowered along the merit order until they fit.

use super::supply::Supply;
use crate::math::{Lanes, Simd, Vector};
use crate::power::tolerances::TOTAL_ROUNDING;
use crate::power::unit::Span;

/// Newton's method mostly needs one or two steps. After so many, only corners are tried.
const MAX_NEWTON_STEPS: usize = 6;

/// A price, and the total output at it.
#[derive(Debug, Clone, Copy)]
struct Point {
    price: f64,
    total: f64,
}

/// Two prices, of which the lower gives no more than the target and the higher more.
#[derive(Debug, Clone, Copy)]
struct Bracket {
    low: Point,
    high: Point,
    target: f64,
}

impl Bracket {
    #[inline(always)]
    fn narrow(&mut self, to: Point) {
        if to.total > self.target { self.high = to } else { self.low = to }
    }

    #[inline(always)]
    fn holds(&self, price: f64) -> bool {
        (self.low.price < price) & (price < self.high.price)
    }
}

/// How far each unit may move in one hour, and scratch space.
#[derive(Debug, Clone)]
pub(super) struct LambdaIteration {
    pub least: Vector,
    pub most: Vector,
    cuts: Vec<f64>,
}

impl LambdaIteration {
    pub fn new(size: usize) -> Self {
        Self { least: Vector::zeros(size), most: Vector::zeros(size), cuts: Vec::new() }
    }

    /// Writes the cheapest outputs between `least` and `most`, whose sums are the ends of `totals`, that add
    /// up to `target` or come nearest to it. `guess` is a price near the one that gives them.
    #[inline(always)]
    pub fn meet<S: Simd>(
        &mut self,
        supply: &Supply,
        totals: Span,
        target: f64,
        guess: f64,
        output: &mut [Lanes<S>],
    ) {
        if target <= totals.low {
            return output.copy_from_slice(self.least.lanes());
        }
        let low = Point { price: f64::MIN, total: totals.low };
        let mut bracket = Bracket { low, high: Point { price: f64::MAX, total: totals.high }, target };
        if !self.approach(supply, &mut bracket, guess, output) {
            self.interpolate(supply, bracket, output);
        }
    }

    /// Writes the outputs at `price`. Returns their total, and its slope.
    #[inline(always)]
    fn try_price<S: Simd>(&self, supply: &Supply, price: f64, output: &mut [Lanes<S>]) -> (Point, f64) {
        let (mut total, mut slope) = (Lanes::<S>::ZERO, Lanes::<S>::ZERO);
        supply.respond(
            price,
            self.least.lanes(),
            self.most.lanes(),
            #[inline(always)]
            |j, p, rise| (output[j], total, slope) = (p, total + p, slope + rise),
        );
        (Point { price, total: total.sum() }, slope.sum())
    }

    /// Tries prices until one meets the target, and says so, or until the bracket holds no corner of a curve.
    ///
    /// The total is straight between corners, so a Newton step from the right stretch lands on the answer.
    /// Where the total is flat or jumps, as with linear units, corners are tried in growing strides.
    #[inline(always)]
    fn approach<S: Simd>(
        &self,
        supply: &Supply,
        bracket: &mut Bracket,
        mut price: f64,
        output: &mut [Lanes<S>],
    ) -> bool {
        let (mut inside, mut newton_steps, mut stride) = (&supply.corners[..], 0, 0);
        loop {
            let (point, slope) = self.try_price(supply, price, output);
            let shortfall = bracket.target - point.total;
            if shortfall.abs() <= TOTAL_ROUNDING * bracket.target {
                return true;
            }
            bracket.narrow(point);
            price += shortfall / slope;
            if bracket.holds(price) && newton_steps < MAX_NEWTON_STEPS {
                newton_steps += 1;
                continue;
            }
            if inside.first().is_some_and(|&corner| corner <= bracket.low.price) {
                inside = &inside[inside.partition_point(|&corner| corner <= bracket.low.price)..];
            }
            if inside.last().is_some_and(|&corner| corner >= bracket.high.price) {
                inside = &inside[..inside.partition_point(|&corner| corner < bracket.high.price)];
            }
            if inside.is_empty() {
                return false;
            }
            let share = shortfall.abs() / (bracket.high.total - bracket.low.total);
            stride = stride.max((share * inside.len() as f64) as usize).min(inside.len() / 2);
            price = inside[if shortfall > 0.0 { stride } else { inside.len() - 1 - stride }];
            stride = 2 * stride + 1;
        }
    }

    /// Narrows a bracket without corners until the total is straight within it, and meets the target there.
    #[inline(always)]
    fn interpolate<S: Simd>(&mut self, supply: &Supply, mut bracket: Bracket, output: &mut [Lanes<S>]) {
        let range = bracket.low.price..bracket.high.price;
        supply.list_cuts::<S>(self.least.lanes(), self.most.lanes(), range, &mut self.cuts);
        while let Some(&price) = self.cuts.get(self.cuts.len() / 2) {
            bracket.narrow(self.try_price(supply, price, output).0);
            self.cuts.retain(|&cut| bracket.holds(cut));
        }
        let Bracket { low, high, target } = bracket;
        let room = high.total - low.total;
        let share = if room > 0.0 { ((target - low.total) / room).clamp(0.0, 1.0) } else { 0.0 };
        self.try_price(supply, low.price, output);
        supply.respond(
            high.price,
            self.least.lanes(),
            self.most.lanes(),
            #[inline(always)]
            |j, p: Lanes<S>, _| output[j] += share * (p - output[j]),
        );
    }
}
