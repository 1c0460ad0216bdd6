use super::super::model::Member;
use super::convex::{Bid, Convex};
use super::cover::Covers;
use super::single_unit::{Payment, SingleUnit, State, Workspace};
use crate::power::unit::{Fuel, Ramps, Span, Switching, Unit};
use crate::random::Rng;

const HOURS: usize = 9;
const TOLERANCE: f64 = 1e-8;

/// Every limit, ramp and kink is a whole MW, so at flat prices and straight costs the best outputs are too.
fn random_member(rng: &mut Rng, strict_ramps: bool, is_curved: bool) -> Member {
    let mut whole = |below: usize| rng.below(below) as f64;
    let (low, span) = (whole(4), whole(8));
    let mut rule = |below| Some(whole(below)).filter(|&mw| mw < 5.0).unwrap_or(f64::INFINITY);
    let (up, down, startup_limit, shutdown_limit) = (rule(7), rule(7), low + rule(9), low + rule(9));
    let first = Fuel { up_to: low + whole(4), fixed: whole(20), linear: whole(9), ..Fuel::default() };
    let steeper = whole(6);
    let second = Fuel { fixed: first.fixed - steeper * first.up_to, linear: first.linear + steeper, ..first };
    let fuels = if is_curved {
        vec![Fuel { quadratic: 0.3, ..first }]
    } else {
        vec![first, Fuel { up_to: 99.0, ..second }]
    };
    let (startup_cost, initially_on) = (whole(3) * whole(12), whole(2) == 1.0);
    let initial = (initially_on && whole(3) > 0.0).then_some(low + whole(span as usize + 1));
    let warm = (2 + rng.below(2), startup_cost + rng.below(20) as f64);
    let switching = Switching {
        startup_cost,
        cold_starts: [warm, (warm.0 + 1 + rng.below(3), warm.1 + rng.below(20) as f64)][..rng.below(3)]
            .to_vec(),
        shutdown_cost: (rng.below(2) * rng.below(9)) as f64,
        min_up: 1 + rng.below(4),
        min_down: 1 + rng.below(3),
        initially_on,
        initial_hours: 1 + rng.below(4),
    };
    let (strict_up, strict_down) = if strict_ramps { (up, down) } else { (f64::INFINITY, f64::INFINITY) };
    let last_hour_limit = shutdown_limit.min(low + strict_down);
    let least = if initially_on { switching.min_up } else { switching.min_down };
    let owed = least.saturating_sub(switching.initial_hours);
    let is_too_high = usize::from(initial.is_some_and(|output| output > last_hour_limit));
    let (held_on, held_off) = if initially_on { (owed.max(is_too_high), 0) } else { (0, owed) };
    let limits = Span { low, high: low + span };
    Member {
        unit: Unit { ramps: Ramps { up, down, initial }, switching, ..Unit::new(limits, fuels) },
        first_hour_limit: startup_limit.min(limits.high).min(low + strict_up),
        last_hour_limit,
        shutdown_limit,
        held_on: if rng.chance(0.05) { HOURS } else { held_on },
        held_off,
    }
}

fn random_payment(rng: &mut Rng, is_curved: bool) -> Payment {
    let mut bid = |least, most| Bid {
        price: rng.between(least, most),
        fall: if is_curved { rng.uniform() } else { 0.0 },
    };
    let (output, ceiling) = (bid(-8.0, 24.0), bid(-3.0, 6.0));
    Payment { output, ceiling, for_being_on: rng.between(-9.0, 9.0).max(0.0) }
}

struct Oracle<'a> {
    member: &'a Member,
    strict_ramps: bool,
    payments: &'a [Payment],
}

impl Oracle<'_> {
    /// What an hour of a run costs, and its ceiling. The cost is infinite if a rule forbids the hour.
    fn hour(&self, hour: usize, before: Option<f64>, output: f64, stops: bool) -> (f64, f64) {
        let (member, unit, payment) = (self.member, &self.member.unit, self.payments[hour]);
        let mut reach = Span { low: 0.0, high: member.first_hour_limit };
        if let Some(before) = before {
            reach = unit.ramps.reach_from(before);
        } else if hour == 0 && unit.switching.initially_on {
            reach = unit.ramps.first_reach();
        }
        let (mut allowed, mut ceiling) = (reach.within(unit.limits), unit.limits.high);
        if self.strict_ramps {
            ceiling = allowed.high.min(if stops { member.shutdown_limit } else { f64::INFINITY });
        }
        if stops {
            allowed.high = allowed.high.min(member.last_hour_limit);
        }
        if output < allowed.low - TOLERANCE || output > allowed.high + TOLERANCE {
            return (f64::INFINITY, ceiling);
        }
        let Bid { price, fall } = payment.ceiling;
        let paid_mw = if price <= 0.0 { 0.0 } else { ceiling.min(price / fall) };
        let for_output = payment.output.price * output - payment.output.fall * output * output / 2.0;
        let paid = for_output + price * paid_mw - fall * paid_mw * paid_mw / 2.0 + payment.for_being_on;
        (unit.cost(output) - paid, ceiling)
    }

    /// The least cost of a run, over whole MW.
    fn run(&self, start: usize, end: usize) -> f64 {
        let mut costs = vec![(None, 0.0)];
        for hour in start..end {
            let best = |mw: usize| {
                let after = |&(before, cost): &(_, f64)| {
                    cost + self.hour(hour, before, mw as f64, hour + 1 == end && end < HOURS).0
                };
                (Some(mw as f64), costs.iter().map(after).fold(f64::INFINITY, f64::min))
            };
            costs = (0..=self.member.unit.limits.high as usize).map(best).collect();
        }
        costs.iter().map(|state| state.1).fold(f64::INFINITY, f64::min)
    }

    /// The cost of the starts and stops of a pattern, and of each `run` of it; infinite if a rule forbids it.
    fn pattern(&self, on: impl Fn(usize) -> bool, run: impl Fn(usize, usize) -> f64) -> f64 {
        let (member, rules) = (self.member, &self.member.unit.switching);
        let (mut was_on, mut length, mut start, mut cost) = (rules.initially_on, rules.initial_hours, 0, 0.0);
        for hour in 0..HOURS {
            let is_early = on(hour) != was_on && length < if was_on { rules.min_up } else { rules.min_down };
            if is_early || (hour < member.held_on && !on(hour)) {
                return f64::INFINITY;
            }
            if on(hour) && !was_on {
                (cost, start, length) = (cost + rules.start_cost(length), hour, 0);
            } else if was_on && !on(hour) {
                (cost, length) = (cost + rules.shutdown_cost + run(start, hour), 0);
            }
            (was_on, length) = (on(hour), length + 1);
        }
        if was_on { cost + run(start, HOURS) } else { cost }
    }

    fn least(&self) -> f64 {
        let runs: Vec<Vec<f64>> =
            (0..HOURS).map(|start| (0..=HOURS).map(|end| self.run(start, end)).collect()).collect();
        let cost = |bits: usize| self.pattern(|hour| bits >> hour & 1 == 1, |start, end| runs[start][end]);
        (0..1 << HOURS).map(cost).fold(f64::INFINITY, f64::min)
    }

    fn cost_of(&self, states: &[State]) -> f64 {
        let run = |start: usize, end: usize| {
            let cost = |hour: usize| {
                let before = (hour > start).then(|| states[hour - 1].output);
                let (cost, ceiling) =
                    self.hour(hour, before, states[hour].output, hour + 1 == end && end < HOURS);
                assert!((ceiling - states[hour].ceiling).abs() <= TOLERANCE);
                cost
            };
            (start..end).map(cost).sum()
        };
        self.pattern(|hour| states[hour].is_on, run)
    }
}

#[test]
fn one_unit_is_solved_as_enumeration_solves_it() {
    let (rng, mut space, mut states) = (&mut Rng::new(1), Workspace::default(), [State::default(); HOURS]);
    for case in 0..6000 {
        let (strict_ramps, is_curved) = (case % 2 == 0, case % 3 == 0);
        let member = random_member(rng, strict_ramps, is_curved);
        let payments: Vec<Payment> = (0..HOURS).map(|_| random_payment(rng, is_curved)).collect();
        let oracle = Oracle { member: &member, strict_ramps, payments: &payments };
        let unit = SingleUnit::new(member.clone(), strict_ramps);
        let Some(value) = unit.solve(&payments, &mut space, &mut states) else {
            assert_eq!(oracle.least(), f64::INFINITY, "{member:?}");
            continue;
        };
        assert!((oracle.cost_of(&states) - value).abs() <= TOLERANCE, "{member:?} {states:?}");
        assert!(value <= oracle.least() + TOLERANCE, "{member:?} {payments:?}");
        let running = |start: usize, end: usize| {
            states[start..end].iter().map(|state| member.unit.cost(state.output)).sum()
        };
        assert!((unit.cost(&states) - oracle.pattern(|hour| states[hour].is_on, running)).abs() <= TOLERANCE);
    }
}

#[test]
fn a_programme_that_would_take_too_long_gives_up() {
    let fuel = Fuel { linear: 10.0, quadratic: 0.01, ..Fuel::default() };
    let member = Member {
        unit: Unit {
            ramps: Ramps { up: 1e-4, down: 1e-4, initial: None },
            switching: Switching { min_up: 100_000, min_down: 1, ..Switching::default() },
            ..Unit::new(Span { low: 10.0, high: 100.0 }, vec![fuel])
        },
        first_hour_limit: 10.0,
        last_hour_limit: f64::INFINITY,
        shutdown_limit: f64::INFINITY,
        held_on: 0,
        held_off: 0,
    };
    let price = |hour: usize| Bid { price: if hour < 50_000 { 9.0 } else { 99.0 }, fall: 0.0 };
    let payments: Vec<Payment> =
        (0..100_000).map(|hour| Payment { output: price(hour), ..Payment::default() }).collect();
    let mut states = vec![State::default(); payments.len()];
    assert_eq!(SingleUnit::new(member, false).solve(&payments, &mut Workspace::default(), &mut states), None);
}

#[test]
fn the_cheapest_cover_is_that_of_all_sets() {
    let rng = &mut Rng::new(2);
    for size in (1..10).cycle().take(300) {
        let (capacities, prices): (Vec<f64>, Vec<f64>) =
            (0..size).map(|_| (rng.below(9) as f64, rng.uniform())).unzip();
        let sum = |figures: &[f64], set: usize| {
            (0..size).filter(|i| set >> i & 1 == 1).map(|i| figures[i]).sum::<f64>()
        };
        let need = rng.below(5 * size) as f64;
        let covers = (0..1 << size).filter(|&set| sum(&capacities, set) >= need);
        let best = covers.min_by(|&a, &b| sum(&prices, a).total_cmp(&sum(&prices, b)));
        let found = Covers::new(&capacities).cheapest(&prices, need);
        assert_eq!(found.map(|cover| cover.1), best);
        assert!(found.is_none_or(|(price, set)| (price - sum(&prices, set)).abs() <= TOLERANCE));
    }
}

#[test]
fn a_cost_that_is_lower_only_at_its_ends_does_not_dominate() {
    let cost = |fuel| Convex::cost_of(&Unit::new(Span { low: 0.0, high: 10.0 }, vec![fuel]));
    let parabola = cost(Fuel { quadratic: 1.0, ..Fuel::default() });
    let line = |fixed| cost(Fuel { fixed, linear: 10.0, ..Fuel::default() });
    assert!(!line(-24.0).dominates(&parabola));
    assert!(line(-26.0).dominates(&parabola));
}
