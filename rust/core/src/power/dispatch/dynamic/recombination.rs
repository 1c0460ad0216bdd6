//! The cheapest day that can be put together from the hours of many schedules.
//!
//! Each annealing gets some hours right and others wrong. Any hour's dispatch may follow any other that is
//! within the ramps, so dynamic programming can take the good stretches from all of them.

use super::day::Day;
use crate::power::tolerances::FEASIBILITY_MW;

/// Each hour keeps about so many outputs, and so fewer dispatches of a larger fleet.
const KEPT_OUTPUTS: usize = 640;
const MOST_KEPT: usize = 64;

struct Dispatch {
    outputs: Vec<f64>,
    cost: f64,
}

pub(super) struct Pool<'a> {
    day: &'a Day,
    /// For each hour: the dispatch of the best day first, and then others from the oldest to the newest.
    hours: Vec<Vec<Dispatch>>,
    capacity: usize,
}

impl<'a> Pool<'a> {
    /// Starts from a feasible schedule, a row per hour.
    pub fn new(day: &'a Day, schedule: &[Vec<f64>]) -> Self {
        let dispatch = |outputs: &Vec<f64>| Dispatch { outputs: outputs.clone(), cost: day.cost(outputs) };
        let hours = schedule.iter().map(|outputs| vec![dispatch(outputs)]).collect();
        Self { day, hours, capacity: (KEPT_OUTPUTS / day.size()).clamp(2, MOST_KEPT) }
    }

    pub fn cost(&self) -> f64 {
        self.hours.iter().map(|kept| kept[0].cost).sum()
    }

    /// Adds the `outputs` of an hour. In the first hour they must be within reach of the initial outputs.
    pub fn add(&mut self, hour: usize, outputs: &[f64]) {
        let kept = &mut self.hours[hour];
        if kept.iter().any(|known| known.outputs == outputs) {
            return;
        }
        if kept.len() == self.capacity {
            kept.remove(1);
        }
        kept.push(Dispatch { outputs: outputs.to_vec(), cost: self.day.cost(outputs) });
    }

    /// Finds the cheapest day that keeps the ramps, and writes it to `schedule`.
    pub fn splice(&mut self, schedule: &mut [Vec<f64>]) {
        let mut totals: Vec<f64> = self.hours[0].iter().map(|dispatch| dispatch.cost).collect();
        let mut sources: Vec<Vec<usize>> = Vec::new();
        for pair in self.hours.windows(2) {
            let mut cheapest_first: Vec<usize> = (0..totals.len()).collect();
            cheapest_first.sort_by(|&a, &b| totals[a].total_cmp(&totals[b]));
            let reach = |(to, next): (usize, &Dispatch)| {
                // The best day stays open even where its ramps hold only to rounding.
                let leads = |&&from: &&usize| (from, to) == (0, 0) || self.can_follow(&pair[0][from], next);
                cheapest_first.iter().find(leads).map_or((0, f64::INFINITY), |&k| (k, totals[k] + next.cost))
            };
            let from;
            (from, totals) = pair[1].iter().enumerate().map(reach).unzip();
            sources.push(from);
        }
        let mut chosen = (0..totals.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        for (kept, outputs) in self.hours.iter_mut().zip(schedule).rev() {
            kept.swap(0, chosen);
            outputs.clone_from(&kept[0].outputs);
            chosen = sources.pop().map_or(0, |from| from[chosen]);
        }
    }

    fn can_follow(&self, before: &Dispatch, after: &Dispatch) -> bool {
        let rises = before.outputs.iter().zip(&after.outputs).map(|(from, to)| to - from);
        rises.zip(&self.day.case.units).all(|(rise, unit)| {
            rise <= unit.ramps.up + FEASIBILITY_MW && -rise <= unit.ramps.down + FEASIBILITY_MW
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::power::unit::{Fuel, Ramps, Span, Unit};

    #[test]
    fn takes_the_cheapest_hours_that_the_ramps_join() {
        let unit = |linear: f64| Unit {
            ramps: Ramps { up: 20.0, down: 20.0, initial: None },
            ..Unit::new(
                Span { low: 0.0, high: 100.0 },
                vec![Fuel { up_to: 100.0, linear, ..Fuel::default() }],
            )
        };
        let day = Day::new(vec![unit(1.0), unit(2.0)], vec![100.0; 3], None).unwrap();
        let with_cheap_unit_at = |outputs: [f64; 3]| outputs.map(|p| vec![p, 100.0 - p]).to_vec();
        let mut schedule = with_cheap_unit_at([70.0, 50.0, 30.0]);
        let mut pool = Pool::new(&day, &schedule);
        for other in [[20.0, 40.0, 60.0], [0.0, 0.0, 100.0]] {
            with_cheap_unit_at(other).iter().enumerate().for_each(|(hour, outputs)| pool.add(hour, outputs));
        }
        pool.splice(&mut schedule);
        assert_eq!(schedule, with_cheap_unit_at([70.0, 50.0, 60.0]));
        assert_eq!(pool.cost(), 420.0);
    }
}
