//! The best schedule of one unit at given prices, by a dynamic programme that keeps its ramps exactly.
//!
//! For each hour in which the present run may have begun, it carries the least cost so far as a convex function
//! of the output (Frangioni and Gentile 2006), and drops the runs that can no longer win (Wuijts, van den Akker
//! and van den Broek 2021).

use std::mem::swap;
use std::ops::Range;

use super::super::model::Member;
use super::convex::{Bid, Convex, Minimum};
use super::rests::{Finished, Rests};
use crate::power::unit::{Span, Unit};

/// Pieces of functions that one programme may handle. Only ramps near 0 over a long horizon need more.
const MOST_WORK: usize = 20_000_000;

/// What a running unit is paid in one hour.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Payment {
    pub output: Bid,
    /// For its output plus its reserve, as far as the price is positive.
    pub ceiling: Bid,
    pub for_being_on: f64,
}

/// One unit's state in one hour. The `ceiling` is its output plus its reserve.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct State {
    pub is_on: bool,
    pub output: f64,
    pub ceiling: f64,
}

/// A unit under the rules of its case.
#[derive(Debug, Clone)]
pub(super) struct SingleUnit {
    pub member: Member,
    cost: Convex,
    strict_ramps: bool,
    /// Whether it can cross its whole range in an hour.
    is_fast: bool,
}

/// A run that may be the present one.
#[derive(Debug, Clone, Default)]
struct Run {
    start: usize,
    /// The first hour in which the unit may be off again.
    may_stop: usize,
    /// The least cost so far, by the last hour's output.
    cost: Convex,
    /// The place of its last hour in the trail.
    link: usize,
}

/// One hour of a run, as tracing its outputs back needs it.
#[derive(Debug, Clone, Copy)]
struct Link {
    /// The best output in the hour before, if the ramps allow it.
    best_before: f64,
    /// The place of the hour before in the trail.
    earlier: usize,
}

/// The buffers of the programme, which serve unit after unit.
#[derive(Debug, Clone, Default)]
pub(super) struct Workspace {
    /// In order of their starts.
    runs: Vec<Run>,
    spare_runs: Vec<Run>,
    rests: Rests,
    trail: Vec<Link>,
    run_bounds: Vec<f64>,
    step: Step,
}

/// The cost after one more hour, and the functions on the way to it.
#[derive(Debug, Clone, Default)]
struct Step {
    with_ceiling: Convex,
    ramped: Convex,
    cost: Convex,
}

impl SingleUnit {
    pub fn new(member: Member, strict_ramps: bool) -> Self {
        let Unit { ramps, limits, .. } = member.unit;
        let is_fast = ramps.up.min(ramps.down) >= limits.width();
        Self { cost: Convex::cost_of(&member.unit), member, strict_ramps, is_fast }
    }

    /// Fills `states` with the best schedule, and returns its costs less its payments.
    /// None if the unit has no schedule, or if finding it is too much work.
    pub fn solve(&self, payments: &[Payment], space: &mut Workspace, states: &mut [State]) -> Option<f64> {
        let mut run = self.best_last_run(payments, space)?;
        let (unit, value) = (&self.member.unit, run.cost);
        states.fill(State::default());
        while run.start < run.end {
            let (mut output, mut link) = (run.output, run.link);
            for state in states[run.start..run.end].iter_mut().rev() {
                (state.is_on, state.output) = (true, output);
                let Link { best_before, earlier } = space.trail[link];
                (output, link) =
                    (unit.limits.nearest(unit.ramps.reach_to(output).nearest(best_before)), earlier);
            }
            run = space.rests.run_before(run.start);
        }
        for hour in 0..states.len() {
            states[hour].ceiling = self.ceiling(states, hour);
        }
        Some(value)
    }

    /// The last run of the best schedule. The rests know the earlier ones.
    fn best_last_run(&self, payments: &[Payment], space: &mut Workspace) -> Option<Finished> {
        let (member, switching, hours) = (&self.member, &self.member.unit.switching, payments.len());
        self.bound_runs(payments, &mut space.run_bounds);
        space.spare_runs.append(&mut space.runs);
        space.rests.reset(member, hours);
        space.trail.clear();
        // Leaving a run out saves its start, and can at worst make the next start the coldest.
        let worth_a_run = switching.start_cost(usize::MAX) - 2.0 * switching.startup_cost;
        let mut work = 0;
        for (hour, payment) in payments.iter().enumerate() {
            space.rests.reach(switching, hour);
            if hour == 0 && switching.initially_on {
                self.begin_run(0, member.held_on, 0.0, space);
            } else if hour >= member.held_off
                && (space.run_bounds[hour] < worth_a_run || hour < member.held_on)
                && let Some(cost) = space.rests.cheapest_start(switching, hour)
                && !space.runs.last().is_some_and(|run| self.beats_a_start(run, cost))
            {
                self.begin_run(hour, (hour + switching.min_up).max(member.held_on).min(hours), cost, space);
            }
            work += self.advance_runs(hour, hour + 1 < hours, payment, space);
            if work > MOST_WORK {
                return None;
            }
        }
        let to_the_end = space.runs.iter().map(|run| finished(run.start..hours, run.link, &run.cost, 0.0));
        space.rests.cheapest_ending().into_iter().chain(to_the_end).min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// Whether going on with a run leads to every output of a start, and for no more than that start's `cost`.
    fn beats_a_start(&self, run: &Run, cost: f64) -> bool {
        let (Unit { limits, ramps, .. }, best) = (&self.member.unit, run.cost.minimum().output);
        [limits.low, self.member.first_hour_limit].into_iter().all(|output| {
            let before = ramps.reach_to(output).nearest(best);
            run.cost.range().contains(before) && run.cost.at(before) <= cost
        })
    }

    /// For each hour, the least that a run from it could cost if the unit had no ramps.
    fn bound_runs(&self, payments: &[Payment], bounds: &mut Vec<f64>) {
        let (unit, hours) = (&self.member.unit, payments.len());
        // First the cost of running from each hour to the end. A run costs the difference of two of these.
        bounds.clear();
        bounds.resize(2 * hours + 1, 0.0);
        let (bounds, to_the_end) = bounds.split_at_mut(hours);
        let mut dearest_tail = 0.0_f64;
        for (hour, Payment { output, ceiling, for_being_on }) in payments.iter().enumerate().rev() {
            let paid = for_being_on + ceiling.revenue(unit.limits.high.min(ceiling.saturation()));
            to_the_end[hour] = to_the_end[hour + 1] + self.cost.minimum_less(*output).value - paid;
            dearest_tail = dearest_tail.max(to_the_end[(hour + unit.switching.min_up).min(hours)]);
            bounds[hour] = to_the_end[hour] - dearest_tail;
        }
    }

    fn begin_run(&self, start: usize, may_stop: usize, cost: f64, space: &mut Workspace) {
        let mut run = Run { start, may_stop, ..space.spare_runs.pop().unwrap_or_default() };
        run.cost.set_point(self.way_in(start).0, cost);
        space.runs.push(run);
    }

    /// The output before a run that begins at `start`, and by how much it may rise in the first hour.
    fn way_in(&self, start: usize) -> (f64, f64) {
        let unit = &self.member.unit;
        if start > 0 || !unit.switching.initially_on {
            return (0.0, self.member.first_hour_limit);
        }
        unit.ramps.initial.map_or((0.0, f64::INFINITY), |initial| (initial, unit.ramps.up))
    }

    /// Takes every run through an hour, tells the rests of those that may stop after it, and keeps those that
    /// no neighbour dominates. Returns the pieces handled.
    fn advance_runs(&self, hour: usize, has_next: bool, payment: &Payment, space: &mut Workspace) -> usize {
        let Workspace { runs, spare_runs, rests, trail, step, .. } = space;
        let shutdown_cost = self.member.unit.switching.shutdown_cost;
        let is_limited = self.member.last_hour_limit < self.member.unit.limits.high;
        let dominates =
            |a: &Run, b: &Run| a.may_stop <= b.may_stop.max(hour + 2) && a.cost.dominates(&b.cost);
        let (mut kept, mut work) = (0, 0);
        for k in 0..runs.len() {
            let run = &mut runs[k];
            let (may_stop, earlier) = (has_next && hour + 1 >= run.may_stop, run.link);
            let mut linked = |best_before| {
                trail.push(Link { best_before, earlier });
                trail.len() - 1
            };
            work += run.cost.size();
            if may_stop
                && is_limited
                && let Some(best_before) = self.advance(run, hour, true, payment, step)
            {
                rests.offer(finished(run.start..hour + 1, linked(best_before), &step.cost, shutdown_cost));
            }
            let Some(best_before) = self.advance(run, hour, false, payment, step) else { continue };
            run.link = linked(best_before);
            swap(&mut run.cost, &mut step.cost);
            if may_stop && !is_limited {
                rests.offer(finished(run.start..hour + 1, run.link, &run.cost, shutdown_cost));
            }
            if kept > 0 && dominates(&runs[kept - 1], &runs[k]) {
                continue;
            }
            while kept > 0 && dominates(&runs[k], &runs[kept - 1]) {
                kept -= 1;
            }
            runs.swap(kept, k);
            kept += 1;
        }
        spare_runs.extend(runs.drain(kept..));
        work
    }

    /// Puts into `step` the cost of a run after one more hour, which may be its last. Returns the output an
    /// hour before that is best if the ramps allow it, or None if the run cannot go on.
    fn advance(
        &self,
        run: &Run,
        hour: usize,
        is_last: bool,
        payment: &Payment,
        step: &mut Step,
    ) -> Option<f64> {
        let (member, unit) = (&self.member, &self.member.unit);
        let up = if hour == run.start { self.way_in(hour).1 } else { unit.ramps.up };
        let mut limits = unit.limits;
        if is_last {
            limits.high = limits.high.min(member.last_hour_limit);
        }
        let reach = run.cost.reach(up, unit.ramps.down, limits)?;
        let most = self.highest_ceiling(is_last).min(payment.ceiling.saturation());
        if self.is_fast {
            // No later hour depends on this one's output, so the function shrinks to its minimum.
            let (before, output) =
                (run.cost.minimum(), reach.nearest(self.cost.minimum_less(payment.output).output));
            let ceiling = if self.strict_ramps { most.min(before.output + up) } else { most };
            let paid =
                payment.for_being_on + payment.output.revenue(output) + payment.ceiling.revenue(ceiling);
            step.cost.set_point(output, before.value + self.cost.at(output) - paid);
            return Some(before.output);
        }
        let (mut before, mut paid) = (&run.cost, payment.for_being_on);
        if self.strict_ramps && most > 0.0 {
            step.with_ceiling.set_less_ceiling(before, payment.ceiling, up, most);
            before = &step.with_ceiling;
        } else {
            paid += payment.ceiling.revenue(most);
        }
        let best_before = step.ramped.set_ramped(before, up, unit.ramps.down, reach);
        step.cost.set_sum(&step.ramped, &self.cost, payment.output);
        step.cost.add_constant(-paid);
        Some(best_before)
    }

    fn highest_ceiling(&self, is_last: bool) -> f64 {
        let high = self.member.unit.limits.high;
        if is_last && self.strict_ramps { high.min(self.member.shutdown_limit) } else { high }
    }

    pub fn ceiling(&self, states: &[State], hour: usize) -> f64 {
        if !states[hour].is_on {
            return 0.0;
        }
        let highest = self.highest_ceiling(states.get(hour + 1).is_some_and(|next| !next.is_on));
        if self.strict_ramps { highest.min(self.reach(states, hour).high) } else { highest }
    }

    /// The outputs that the hour before allows a running unit.
    fn reach(&self, states: &[State], hour: usize) -> Span {
        let ramps = self.member.unit.ramps;
        if hour > 0 && states[hour - 1].is_on {
            return ramps.reach_from(states[hour - 1].output);
        }
        let (before, up) = self.way_in(hour);
        Span { low: before - ramps.down, high: before + up }
    }

    /// The outputs that a running unit can have in an hour, while those of all others stay.
    pub fn window(&self, states: &[State], hour: usize) -> Span {
        let unit = &self.member.unit;
        let for_next = match states.get(hour + 1) {
            Some(next) if next.is_on => unit.ramps.reach_to(next.output),
            Some(_) => Span { low: 0.0, high: self.member.last_hour_limit },
            None => Span::EVERYTHING,
        };
        unit.limits.within(self.reach(states, hour)).within(for_next)
    }

    /// What a schedule costs in fuel, starts and stops.
    pub fn cost(&self, states: &[State]) -> f64 {
        let (unit, switching) = (&self.member.unit, &self.member.unit.switching);
        let (mut cost, mut was_on) = (0.0, switching.initially_on);
        let mut hours_off = if was_on { 0 } else { switching.initial_hours };
        for state in states {
            match (was_on, state.is_on) {
                (false, true) => cost += switching.start_cost(hours_off),
                (true, false) => cost += switching.shutdown_cost,
                _ => {}
            }
            if state.is_on {
                cost += unit.cost(state.output);
            }
            (was_on, hours_off) = (state.is_on, if state.is_on { 0 } else { hours_off + 1 });
        }
        cost
    }
}

/// A run that ends at the best output of its last hour's `cost`.
fn finished(hours: Range<usize>, link: usize, cost: &Convex, shutdown_cost: f64) -> Finished {
    let Minimum { output, value } = cost.minimum();
    Finished { start: hours.start, end: hours.end, cost: value + shutdown_cost, output, link }
}
