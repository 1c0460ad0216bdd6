//! The search of a dynamic dispatch: simulated annealing over pairwise moves.
//!
//! The whole day is annealed once. Then some hours and units at a time are heated and cooled again. After
//! each time, the cheapest day is spliced from the recent outcomes. Every step is feasible.

use std::ops::Range;

use super::super::exact::{Progress, StopTest};
use super::day::{Day, write_by_unit};
use super::pairwise::Pairwise;
use super::recombination::Pool;
use crate::random::Rng;

/// First temperatures, as shares of the ripple's mean height. The hottest forgets the schedule it began with.
const LEAST_HEAT: f64 = 0.2;
const MOST_HEAT: f64 = 1.0;
/// Without valve points, that height is taken as this share of a unit's mean cost.
const SMOOTH_HEIGHT: f64 = 0.02;
const COOLING: f64 = 60.0;
/// The last share of an annealing's moves has no noise.
const QUENCH: f64 = 0.15;
/// Work is counted in moves times their hours, and is allowed for each hour and ordered pair of units.
const WORK_PER_PAIR: usize = 2_000;
const MOST_WORK: usize = 11_000_000;
const OPENING_SHARE: f64 = 0.1;
const MOVES_PER_PAIR: usize = 60;
const MOST_UNITS: usize = 10;
const FEWEST_HOURS: usize = 4;
const MOST_HOURS: usize = 32;

struct Annealer<'a> {
    mover: Pairwise<'a>,
    rng: Rng,
    pool: Pool<'a>,
    /// A row per hour. Between annealings it is the best so far, and `cost` is its cost.
    schedule: Vec<Vec<f64>>,
    cost: f64,
    is_stopped: bool,
}

/// Improves the feasible `table` until its cost reaches `target`, the work is done, or it `should_stop`.
/// `effort` is the share of the greatest work that is allowed.
pub fn anneal(day: &Day, table: &mut [f64], seed: u64, target: f64, effort: f64, should_stop: StopTest) {
    let mut units: Vec<usize> = (0..day.size()).filter(|&i| day.curves[i].corners.len() > 1).collect();
    if units.len() < 2 {
        return;
    }
    let schedule = day.by_hour(table);
    let pool = Pool::new(day, &schedule);
    let (cost, mover) = (pool.cost(), Pairwise::new(day));
    let mut search = Annealer { mover, rng: Rng::new(seed), pool, schedule, cost, is_stopped: false };
    let height = ripple_height(day, &units);
    let height = if height > 0.0 { height } else { SMOOTH_HEIGHT * cost.abs() / table.len() as f64 };
    let work = (WORK_PER_PAIR * units.len() * (units.len() - 1)).saturating_mul(day.hours());
    let work = work.min((effort.min(1.0) * MOST_WORK as f64) as usize);
    let mut done = (OPENING_SHARE * work as f64) as usize;
    search.cool(&units, 0..day.hours(), 0.0, MOVES_PER_PAIR * units.len(), should_stop);
    if search.cost > target {
        search.cool(&units, 0..day.hours(), LEAST_HEAT * height, done / day.hours(), should_stop);
    }
    while done < work && search.cost > target && !search.is_stopped {
        search.rng.shuffle(&mut units);
        let chosen = &units[..units.len().min(MOST_UNITS)];
        let length = (FEWEST_HOURS + search.rng.below(MOST_HOURS - FEWEST_HOURS + 1)).min(day.hours());
        // Windows may hang over the ends of the day, or its first and last hours would seldom be tried.
        let end = 1 + search.rng.below(day.hours() + length - 1);
        let window = end.saturating_sub(length)..end.min(day.hours());
        let moves = MOVES_PER_PAIR * chosen.len() * (chosen.len() - 1) / 2;
        let temperature = height * search.rng.between(LEAST_HEAT, MOST_HEAT);
        done += moves * window.len();
        search.cool(chosen, window, temperature, moves, should_stop);
    }
    write_by_unit(&search.schedule, table);
}

fn ripple_height(day: &Day, units: &[usize]) -> f64 {
    let height = |&i: &usize| {
        day.case.units[i]
            .fuels
            .iter()
            .filter(|fuel| fuel.has_valves())
            .map(|fuel| fuel.valve_amplitude.abs())
            .fold(0.0, f64::max)
    };
    units.iter().map(height).sum::<f64>() / units.len() as f64
}

impl Annealer<'_> {
    /// Anneals these `units` in a `window` of hours, and keeps what is of use in the outcome.
    fn cool(
        &mut self,
        units: &[usize],
        window: Range<usize>,
        heat: f64,
        moves: usize,
        should_stop: StopTest,
    ) {
        let noisy = (1.0 - QUENCH) * moves as f64;
        let (mut temperature, factor) = (heat, libm::pow(COOLING, -1.0 / noisy));
        for count in 0..moves {
            if count % 16 == 0
                && (self.is_stopped || should_stop(Progress { value: self.cost, ..Progress::UNKNOWN }))
            {
                self.is_stopped = true;
                break;
            }
            let first = self.rng.below(units.len());
            let pair = [units[first], units[self.rng.other(units.len(), &[first])]];
            self.mover.apply(&mut self.schedule, pair, window.clone(), temperature, &mut self.rng);
            temperature = if (count as f64) < noisy { temperature * factor } else { 0.0 };
        }
        for hour in window {
            self.pool.add(hour, &self.schedule[hour]);
        }
        self.pool.splice(&mut self.schedule);
        self.cost = self.pool.cost();
    }
}
