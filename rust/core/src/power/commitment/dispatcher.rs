//! From who is on to outputs.
//!
//! The hours are dispatched in turn, four units at a time. A fleet that sells leaves itself able to ramp down
//! to every later ceiling, so its schedule is feasible. One that meets a load reports the MW that it misses.

use super::columns::{Costs, Limits};
use super::lambda_iteration::LambdaIteration;
use super::model::{Aim, Commitment};
use super::supply::Supply;
use super::timetable::{Timetable, WORD, first_lanes};
use crate::math::simd::Portable;
use crate::math::{LANES, Lanes, Matrix, Simd, Vector};
use crate::power::tolerances::NEGLIGIBLE_MW;
use crate::power::unit::Span;

/// What a schedule comes to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    /// The profit, or the cost.
    pub value: f64,
    /// The MW by which the load and the reserve are missed, summed over the hours.
    pub missed: f64,
}

/// A case, laid out for the dispatcher.
#[derive(Debug)]
pub(super) struct Layout {
    pub case: Commitment,
    limits: Vec<Limits>,
    has_last_hour_limits: bool,
    costs: Costs,
    supply: Supply,
    /// `[hour][unit]`: the output at the hour's price. To meet a load, units come down from their maxima.
    wanted: Matrix,
    /// A row of unknown outputs.
    unknown: Vector,
}

impl Layout {
    pub fn new(case: Commitment) -> Self {
        let (members, size) = (&case.members, case.size());
        let (supply, mut wanted) = (Supply::of(members), Matrix::zeros(case.hours(), size));
        let low = Vector::from_fn(size, |i| members[i].unit.limits.low);
        let high = Vector::from_fn(size, |i| members[i].unit.limits.high);
        for hour in 0..case.hours() {
            let price = if let Aim::Profit { price } = &case.market.aim { price[hour] } else { f64::MAX };
            let row = wanted.lanes_mut::<Portable>(hour);
            supply.respond(price, low.lanes(), high.lanes(), |j, output, _| row[j] = output);
        }
        Self {
            limits: members.chunks(LANES).map(Limits::of).collect(),
            has_last_hour_limits: members
                .iter()
                .any(|member| member.last_hour_limit < member.unit.limits.high),
            costs: Costs::of(members),
            supply,
            wanted,
            unknown: Vector::from_fn(size, |_| f64::NAN),
            case,
        }
    }
}

/// Dispatches timetables, reusing its buffers. Units are in merit order, and have no output while off.
#[derive(Debug, Clone)]
pub(super) struct Dispatcher {
    /// Row `hour + 1`: hours from that one to the unit's stop, 0 while it is off, infinite if it never stops.
    run_left: Matrix,
    /// Row `hour + 1`: the outputs. In row 0, NaN stands for an unknown output, which bounds nothing.
    output: Matrix,
    /// For each hour, the sum of the running units' minima.
    minima: Vec<f64>,
    /// For each hour, a first guess at the price that meets its load or ceiling.
    guesses: Vec<f64>,
    /// The present hour's windows, and the parts of them that serve a later ceiling.
    window: LambdaIteration,
    ahead: LambdaIteration,
}

impl Dispatcher {
    pub fn new(case: &Commitment) -> Self {
        let (size, hours) = (case.size(), case.hours());
        let (mut run_left, mut output) = (Matrix::zeros(hours + 2, size), Matrix::zeros(hours + 1, size));
        run_left.row_mut(hours + 1).fill(f64::INFINITY);
        for (i, member) in case.members.iter().enumerate() {
            if member.unit.switching.initially_on {
                run_left.row_mut(0)[i] = 1.0;
                output.row_mut(0)[i] = member.unit.ramps.initial.unwrap_or(f64::NAN);
            }
        }
        Self {
            run_left,
            output,
            minima: vec![0.0; hours],
            guesses: vec![0.0; hours],
            window: LambdaIteration::new(size),
            ahead: LambdaIteration::new(size),
        }
    }

    /// The outputs of the last dispatch.
    pub fn output(&self, hour: usize) -> &[f64] {
        self.output.row(hour + 1)
    }

    /// With `ramps` the outputs keep them; without, they are the best that ignore the ramps.
    #[inline(always)]
    pub fn dispatch<S: Simd>(&mut self, layout: &Layout, timetable: &Timetable, ramps: bool) -> Outcome {
        self.count_runs::<S>(layout, timetable);
        let (aim, mut objective, mut missed) = (&layout.case.market.aim, Lanes::<S>::ZERO, 0.0);
        for hour in 0..layout.case.hours() {
            let totals = self.open_windows::<S>(layout, hour, ramps);
            let price = if let Aim::Profit { price } = aim {
                self.sell::<S>(layout, hour, totals, ramps);
                price[hour]
            } else {
                let running = timetable.running(hour).iter().map(|word| word.count_ones()).sum();
                missed += self.serve::<S>(layout, hour, totals, running);
                0.0
            };
            objective +=
                layout.costs.objective(self.output.lanes(hour + 1), self.run_left.lanes(hour + 1), price);
        }
        let objective = objective.sum() + timetable.switching_cost;
        Outcome { value: if let Aim::Profit { .. } = aim { -objective } else { objective }, missed }
    }

    /// Fills `run_left`, `minima` and `guesses`.
    #[inline(always)]
    fn count_runs<S: Simd>(&mut self, layout: &Layout, timetable: &Timetable) {
        for (hour, minima) in self.minima.iter_mut().enumerate().rev() {
            let running = timetable.running(hour);
            let (now, next) = self.run_left.lanes_pair::<S>(hour + 1, hour + 2);
            let (width, mut bits, mut sum) = (now.len(), 0, Lanes::ZERO);
            let (next, limits) = (&next[..width], &layout.limits[..width]);
            for j in 0..width {
                bits = if j % (WORD / LANES) == 0 { running[j * LANES / WORD] } else { bits >> LANES };
                let on = first_lanes::<S>(bits);
                now[j] = on & (next[j] + 1.0);
                sum += on & limits[j].low.into();
            }
            *minima = sum.sum();
        }
        // Here the searches overlap, while within an hour all else would wait for them.
        for ((guess, minima), target) in
            self.guesses.iter_mut().zip(&self.minima).zip(layout.case.market.targets())
        {
            *guess = layout.supply.price_for(target - minima);
        }
    }

    /// Puts each running unit as near to its wanted output as its limits and ramps allow, which is the top of
    /// its window. Returns the sums of the windows' ends.
    #[inline(always)]
    fn open_windows<S: Simd>(&mut self, layout: &Layout, hour: usize, ramps: bool) -> Span {
        let (before, output) = self.output.lanes_pair::<S>(hour, hour + 1);
        let width = output.len();
        let before = &if ramps { before } else { layout.unknown.lanes::<S>() }[..width];
        let (least, most) = (
            &mut self.window.least.lanes_mut::<S>()[..width],
            &mut self.window.most.lanes_mut::<S>()[..width],
        );
        let (was_left, run_left) =
            (&self.run_left.lanes::<S>(hour)[..width], &self.run_left.lanes::<S>(hour + 1)[..width]);
        let (limits, wanted) = (&layout.limits[..width], &layout.wanted.lanes::<S>(hour)[..width]);
        let (mut lows, mut tops, has_last_hour_limits) =
            (Lanes::ZERO, Lanes::ZERO, layout.has_last_hour_limits);
        for j in 0..width {
            let (limits, left) = (&limits[j], run_left[j]);
            let low = (before[j] - limits.ramp_down).max(limits.low);
            let mut high =
                was_left[j].gt(0.0).select(before[j] + limits.ramp_up, limits.first_hour).min(limits.high);
            if has_last_hour_limits {
                let before_stop = (left - 1.0) * limits.ramp_down + limits.last_hour;
                high = (high.gt(limits.last_hour) & left.lt(f64::INFINITY))
                    .select(before_stop.min(high).max(low), high);
            }
            let top = left.gt(0.0).keep(wanted[j].clamp(low, high));
            let low = low.min(top);
            (least[j], most[j], output[j]) = (low, top, top);
            (lows, tops) = (lows + low, tops + top);
        }
        Span { low: lows.sum(), high: tops.sum() }
    }

    /// Lowers the outputs to fit every later ceiling, and this one.
    #[inline(always)]
    fn sell<S: Simd>(&mut self, layout: &Layout, hour: usize, mut totals: Span, ramps: bool) {
        let case = &layout.case;
        let reach = case.stuck.len().min(if ramps { case.hours() - hour } else { 1 });
        for ahead in (1..reach).rev() {
            let room = case.market.most_supply[hour + ahead] - self.minima[hour + ahead];
            if case.stuck[ahead] > room {
                totals.high = self.make_room::<S>(layout, hour, ahead, room, totals.high);
            }
        }
        self.lower::<S>(layout, hour, totals, case.market.most_supply[hour]);
    }

    /// Meets the hour's load at least cost. Returns the MW by which it, the ceiling or the reserve is missed.
    #[inline(always)]
    fn serve<S: Simd>(&mut self, layout: &Layout, hour: usize, totals: Span, running: u32) -> f64 {
        let Aim::Cost { least_supply, reserve, strict_ramps } = &layout.case.market.aim else { return 0.0 };
        let (load, reserve) = (least_supply[hour], reserve[hour]);
        let mut maxima = Lanes::<S>::ZERO;
        for (left, limits) in self.run_left.lanes::<S>(hour + 1).iter().zip(&layout.limits) {
            maxima += left.gt(0.0).keep(limits.high);
        }
        self.lower::<S>(layout, hour, totals, load);
        let (supply, capacity) =
            (totals.nearest(load), if *strict_ramps { totals.high } else { maxima.sum() });
        let beyond_rounding = |mw: f64| if mw > NEGLIGIBLE_MW * f64::from(1 + running) { mw } else { 0.0 };
        beyond_rounding(load - supply)
            + beyond_rounding(supply - layout.case.market.most_supply[hour])
            + beyond_rounding(supply + reserve - capacity)
    }

    /// Lowers the outputs within their windows until they add up to no more than `target`.
    #[inline(always)]
    fn lower<S: Simd>(&mut self, layout: &Layout, hour: usize, totals: Span, target: f64) {
        if totals.high > target {
            let output = self.output.lanes_mut::<S>(hour + 1);
            self.window.meet(&layout.supply, totals, target, self.guesses[hour], output);
        }
    }

    /// Lowers the outputs and their windows until, `ahead` hours later, the fleet can be within `room` of its
    /// minima. Takes their total, and returns it.
    #[inline(always)]
    fn make_room<S: Simd>(
        &mut self,
        layout: &Layout,
        hour: usize,
        ahead: usize,
        room: f64,
        total: f64,
    ) -> f64 {
        let output = self.output.lanes_mut::<S>(hour + 1);
        let width = output.len();
        let (least, window_low) =
            (&mut self.ahead.least.lanes_mut::<S>()[..width], &self.window.least.lanes::<S>()[..width]);
        let (limits, run_left) = (&layout.limits[..width], &self.run_left.lanes::<S>(hour + 1)[..width]);
        let (hours, mut stuck, mut lows) =
            (Lanes::<S>::splat(ahead as f64), Lanes::<S>::ZERO, Lanes::<S>::ZERO);
        for j in 0..width {
            let (top, sheddable) = (output[j], hours * limits[j].ramp_down + limits[j].low);
            let floor = run_left[j].gt(hours).select(sheddable.min(top), top);
            least[j] = floor.max(window_low[j]);
            (stuck, lows) = (stuck + (top - floor), lows + least[j]);
        }
        let excess = stuck.sum() - room;
        if excess <= 0.0 {
            return total;
        }
        let (totals, target) = (Span { low: lows.sum(), high: total }, total - excess);
        self.ahead.most.lanes_mut::<S>().copy_from_slice(output);
        self.ahead.meet(
            &layout.supply,
            totals,
            target,
            layout.supply.price_for(target - self.minima[hour]),
            output,
        );
        self.window.most.lanes_mut::<S>().copy_from_slice(output);
        totals.nearest(target)
    }
}
