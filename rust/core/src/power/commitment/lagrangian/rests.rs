//! The off states of one unit's dynamic programme: when it may have stopped, and at what cost so far.

use super::super::model::Member;
use crate::power::unit::Switching;

/// Hours off that began at `since`, counted from the first hour. The `cost` is the least up to then.
#[derive(Debug, Clone, Copy)]
struct Rest {
    since: isize,
    cost: f64,
}

/// A run from the hour `start` to before the hour `end`, with the least cost up to there.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Finished {
    pub start: usize,
    pub end: usize,
    pub cost: f64,
    /// In its last hour.
    pub output: f64,
    /// Where its other outputs are traced from.
    pub link: usize,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Rests {
    /// By the first hour off, the cheapest run that ends then.
    stops: Vec<Finished>,
    /// Those that have lasted their minimum time. Each is later, and so hotter, but dearer than the one before.
    ready: Vec<Rest>,
    /// By the hour of a start, the stop that it follows; 0 if no run comes before it.
    stop_before: Vec<usize>,
    /// The hours from the first in which the unit cannot be off.
    held_on: usize,
}

impl Rests {
    pub fn reset(&mut self, member: &Member, hours: usize) {
        let switching = &member.unit.switching;
        self.stops.clear();
        self.stops.resize(hours, Finished { cost: f64::INFINITY, ..Finished::default() });
        self.stop_before.clear();
        self.stop_before.resize(hours, 0);
        self.ready.clear();
        self.held_on = member.held_on;
        if !switching.initially_on {
            self.ready
                .push(Rest { since: 0_isize.saturating_sub_unsigned(switching.initial_hours), cost: 0.0 });
        }
        if member.held_on == 0 {
            self.stops[0].cost = if switching.initially_on { switching.shutdown_cost } else { 0.0 };
        }
    }

    /// Records that the unit can be off after a `run`.
    pub fn offer(&mut self, run: Finished) {
        if run.cost < self.stops[run.end].cost {
            self.stops[run.end] = run;
        }
    }

    /// Moves on to an hour, in which the rest that began `min_down` hours ago may end.
    pub fn reach(&mut self, switching: &Switching, hour: usize) {
        if hour == 1 && self.held_on > 0 {
            self.ready.clear();
        }
        let Some(since) = hour.checked_sub(switching.min_down) else { return };
        let cost = self.stops[since].cost;
        if cost == f64::INFINITY || (since == 0 && !switching.initially_on) {
            return;
        }
        while self.ready.last().is_some_and(|earlier| earlier.cost >= cost) {
            self.ready.pop();
        }
        // A later rest is worth keeping only while its start can be hotter by more than it is dearer.
        let coldest = switching.start_cost(usize::MAX);
        if self.ready.first().is_none_or(|cheapest| cost + switching.startup_cost < cheapest.cost + coldest) {
            self.ready.push(Rest { since: since as isize, cost });
        }
        if self.ready.get(1).is_some_and(|second| second.start_cost(switching, hour) == coldest) {
            self.ready.remove(1);
        }
    }

    /// The least cost up to a start in this hour, with that of the start.
    pub fn cheapest_start(&mut self, switching: &Switching, hour: usize) -> Option<f64> {
        let starts = self.ready.iter().map(|rest| (rest.cost + rest.start_cost(switching, hour), rest.since));
        let (cost, since) = starts.min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.stop_before[hour] = since.max(0) as usize;
        Some(cost)
    }

    /// The last run of the cheapest way to be off at the end.
    pub fn cheapest_ending(&self) -> Option<Finished> {
        self.stops
            .iter()
            .copied()
            .filter(|run| run.cost < f64::INFINITY)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// The run before the one that begins at `start`; it has no hours if there is none.
    pub fn run_before(&self, start: usize) -> Finished {
        self.stops[self.stop_before[start]]
    }
}

impl Rest {
    fn start_cost(self, switching: &Switching, hour: usize) -> f64 {
        switching.start_cost(self.since.abs_diff(hour as isize))
    }
}
