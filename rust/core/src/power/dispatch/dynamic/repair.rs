//! Turns any table of outputs into one that keeps the limits, zones, ramps and balance.
//!
//! The hours are mended in turn. Where one cannot be, the hour before is mended again within reach of a known
//! feasible schedule, the anchor, whose outputs are then always there to fall back on.

use crate::power::tolerances::{BALANCE_MW, BALANCE_ROUNDING};
use std::sync::Arc;

use super::super::losses::balancing_step;
use super::day::{Day, write_by_unit};
use crate::power::unit::{Ramps, Span};
use crate::random::Rng;
use crate::search::{Batch, Domain, Flow, Problem};

/// A dynamic dispatch as a search sees it.
#[derive(Debug, Clone)]
pub struct Repair {
    day: Arc<Day>,
    anchor: Arc<Vec<Vec<f64>>>,
    /// Whether outputs move to the nearest valve point or limit before the balance is met.
    snaps: bool,
    domain: Domain,
    hours: Vec<Vec<f64>>,
    is_tied: Vec<bool>,
    windows: Vec<Span>,
}

impl Repair {
    pub fn new(day: Arc<Day>, anchor: &[f64], snaps: bool) -> Self {
        let ends = |end: fn(Span) -> f64| -> Vec<f64> {
            day.case
                .units
                .iter()
                .flat_map(|unit| std::iter::repeat_n(end(unit.limits), day.hours()))
                .collect()
        };
        let hours = day.by_hour(anchor);
        Self {
            domain: Domain::new(ends(|span| span.low), ends(|span| span.high)),
            anchor: Arc::new(hours.clone()),
            snaps,
            hours,
            is_tied: vec![false; day.hours()],
            windows: vec![Span::EVERYTHING; day.size()],
            day,
        }
    }

    /// Makes `table` feasible, and returns its cost.
    pub fn apply(&mut self, table: &mut [f64], rng: &mut Rng) -> f64 {
        self.is_tied.fill(false);
        let mut hour = 0;
        while hour < self.day.hours() {
            if !self.mend(hour, table, rng.below(self.day.size())) {
                if hour > 0 && !self.is_tied[hour - 1] {
                    self.is_tied[hour - 1] = true;
                    hour -= 1;
                    continue;
                }
                self.hours[hour].copy_from_slice(&self.anchor[hour]);
            }
            hour += 1;
        }
        write_by_unit(&self.hours, table);
        self.hours.iter().map(|outputs| self.day.cost(outputs)).sum()
    }

    /// Fits an hour of `table` to its windows, and lets the units from `first` on take up the mismatch.
    fn mend(&mut self, hour: usize, table: &[f64], first: usize) -> bool {
        let day = &*self.day;
        for (i, unit) in day.case.units.iter().enumerate() {
            let mut window = match hour.checked_sub(1) {
                Some(before) => unit.ramps.reach_from(self.hours[before][i]),
                None => unit.ramps.first_reach(),
            };
            if self.is_tied[hour] {
                let backwards = Ramps { up: unit.ramps.down, down: unit.ramps.up, initial: None };
                window = window.within(backwards.reach_from(self.anchor[hour + 1][i]));
            }
            let mut wanted = table[i * day.hours() + hour];
            if self.snaps && unit.fuels[unit.fuel_at(wanted)].has_strong_valves() {
                wanted = nearest(day.curves[i].corners.iter().copied(), wanted).unwrap_or(wanted);
            }
            let Some(p) =
                nearest(day.curves[i].spans_within(window).map(|span| span.nearest(wanted)), wanted)
            else {
                return false;
            };
            (self.hours[hour][i], self.windows[i]) = (p, window);
        }
        let (outputs, tolerance) =
            (&mut self.hours[hour], BALANCE_MW.max(BALANCE_ROUNDING * day.demand[hour].abs()));
        let mut shortfall = day.shortfall(hour, outputs);
        // A second turn lets the others make up for a unit that has jumped a zone.
        for i in (0..day.size()).cycle().skip(first).take(2 * day.size()) {
            if shortfall.abs() <= tolerance {
                break;
            }
            let (slope, curvature) = (day.delivery(i, outputs), day.coupling(i, i));
            let wanted = outputs[i] + balancing_step(shortfall, slope, curvature).unwrap_or(shortfall);
            let reached =
                nearest(day.curves[i].spans_within(self.windows[i]).map(|span| span.nearest(wanted)), wanted);
            let step = reached.map_or(0.0, |p| p - std::mem::replace(&mut outputs[i], p));
            shortfall -= (slope - curvature * step) * step;
        }
        shortfall.abs() <= tolerance
    }
}

fn nearest(points: impl Iterator<Item = f64>, p: f64) -> Option<f64> {
    points.reduce(|best, point| if (point - p).abs() < (best - p).abs() { point } else { best })
}

impl Problem for Repair {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, mut batch: Batch<'_>) -> Flow {
        for (row, value) in batch.values.iter_mut().enumerate() {
            *value = self.apply(batch.points.row_mut(row), batch.rng);
        }
        Ok(())
    }
}
