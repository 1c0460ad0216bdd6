use super::{Aim, Commitment, Decoder, Market, Member, Outcome};
use crate::math::simd::Portable;
use crate::power::unit::{Fuel, Ramps, Span, Switching, Unit};
use crate::random::Rng;

const TOLERANCE: f64 = 1e-8;

fn random_unit(rng: &mut Rng) -> Unit {
    let p_min = if rng.chance(0.1) { 0.0 } else { rng.between(5.0, 100.0) };
    let span = if rng.chance(0.1) { 0.0 } else { rng.between(10.0, 300.0) };
    let mut ramp = || [0.0, 0.05 * span, 0.3 * span, f64::INFINITY][rng.below(4)];
    let (up, down) = (ramp(), ramp());
    let fuel = Fuel {
        fixed: rng.between(0.0, 500.0),
        linear: 10.0 + 2.0 * rng.below(8) as f64,
        quadratic: if rng.chance(0.3) { 0.0 } else { rng.between(1e-4, 0.02) },
        ..Fuel::default()
    };
    let switching = Switching {
        startup_cost: rng.between(0.0, 900.0),
        cold_starts: vec![],
        shutdown_cost: if rng.chance(0.3) { rng.between(0.0, 300.0) } else { 0.0 },
        min_up: 1 + rng.below(6),
        min_down: 1 + rng.below(6),
        initial_hours: 1 + rng.below(6),
        initially_on: rng.chance(0.5),
    };
    let initial = (switching.initially_on && rng.chance(0.3)).then(|| p_min + span * rng.uniform());
    let limits = Span { low: p_min, high: p_min + span };
    Unit { ramps: Ramps { up, down, initial }, switching, ..Unit::new(limits, vec![fuel]) }
}

fn member(unit: &Unit) -> Member {
    let Switching { min_up, min_down, initially_on, initial_hours, .. } = unit.switching;
    let owed = |least: usize| least.saturating_sub(initial_hours);
    let (held_on, held_off) = if initially_on { (owed(min_up), 0) } else { (0, owed(min_down)) };
    Member {
        unit: unit.clone(),
        first_hour_limit: unit.limits.high,
        last_hour_limit: f64::INFINITY,
        shutdown_limit: f64::INFINITY,
        held_on,
        held_off,
    }
}

/// Erratic, but never below what the initial runs need.
fn random_demand(members: &[Member], hour: usize, rng: &mut Rng) -> f64 {
    let owing = members.iter().filter(|member| hour < member.held_on);
    let capacity: f64 = members.iter().map(|member| member.unit.limits.high).sum();
    owing.map(|member| member.least_since_start(hour)).sum::<f64>()
        + if rng.chance(0.1) { 0.0 } else { capacity * rng.uniform() }
}

/// Asserts every rule of one unit, and returns its profit.
fn checked_profit(unit: &Unit, on: &[bool], output: &[f64], price: &[f64]) -> f64 {
    let Switching { startup_cost, shutdown_cost, min_up, min_down, initially_on, initial_hours, .. } =
        unit.switching;
    let (mut was_on, mut run, mut profit) = (initially_on, initial_hours, 0.0);
    for (hour, (&is_on, &p)) in on.iter().zip(output).enumerate() {
        let before = if hour > 0 { Some(output[hour - 1]) } else { unit.ramps.initial };
        if is_on != was_on {
            assert!(run >= if was_on { min_up } else { min_down });
            profit -= if is_on { startup_cost } else { shutdown_cost };
            run = 0;
        } else if is_on && let Some(before) = before {
            assert!(p - before <= unit.ramps.up + TOLERANCE && before - p <= unit.ramps.down + TOLERANCE);
        }
        if is_on {
            assert!(unit.limits.distance(p) <= TOLERANCE);
            profit += price[hour] * p - unit.cost(p);
        }
        (was_on, run) = (is_on, run + 1);
    }
    profit
}

#[test]
fn every_vector_decodes_to_a_feasible_schedule_with_the_stated_profit() {
    let rng = &mut Rng::new(1);
    for trial in 0..2000 {
        // Past 64 units, a set of them takes several words.
        let most_units = if trial % 40 == 0 { 150 } else { 8 };
        let units: Vec<Unit> = (0..=rng.below(most_units)).map(|_| random_unit(rng)).collect();
        let members: Vec<Member> = units.iter().map(member).collect();
        let hours = 1 + rng.below(30);
        let demand: Vec<f64> = (0..hours).map(|hour| random_demand(&members, hour, rng)).collect();
        let price: Vec<f64> = (0..hours).map(|_| rng.between(-10.0, 50.0)).collect();
        let market = Market { most_supply: demand.clone(), aim: Aim::Profit { price: price.clone() } };
        let mut decoder = Decoder::new(Commitment::new(&members, market).unwrap());
        for _ in 0..8 {
            let genes: Vec<f64> = (0..hours).map(|_| rng.between(-0.1, 1.4).clamp(0.0, 1.0)).collect();
            let stated = decoder.decode(&genes).value;
            let (on, output) = decoder.schedule();
            let rows = units.iter().zip(on.chunks(hours)).zip(output.chunks(hours));
            let profit: f64 = rows.map(|((unit, on), p)| checked_profit(unit, on, p, &price)).sum();
            assert!((profit - stated).abs() < 1e-6);
            for (hour, ceiling) in demand.iter().enumerate() {
                assert!(output[hour..].iter().step_by(hours).sum::<f64>() <= ceiling + TOLERANCE);
            }
            assert_eq!(decoder.dispatch_on::<Portable>(true).value, stated);
            assert_eq!(decoder.schedule(), (on.clone(), output));
            assert!((decoder.dispatch_fixed(&on, true).unwrap().value - stated).abs() < 1e-6);
        }
    }
}

/// The outputs with which all `units` meet a load in a single hour, and the outcome.
fn served(units: &[Unit], load: f64) -> (Vec<f64>, Outcome) {
    let members: Vec<Member> = units.iter().map(member).collect();
    let aim = Aim::Cost { least_supply: vec![load], reserve: vec![0.0], strict_ramps: false };
    let mut decoder =
        Decoder::new(Commitment::new(&members, Market { most_supply: vec![load], aim }).unwrap());
    let outcome = decoder.dispatch_fixed(&vec![true; units.len()], true).unwrap();
    (decoder.schedule().1, outcome)
}

#[test]
fn a_load_equalises_marginal_costs_and_splits_a_linear_unit() {
    let limits = Span { low: 0.0, high: 100.0 };
    let units = [(10.0, 0.05), (12.0, 0.1), (16.0, 0.0), (30.0, 0.0)]
        .map(|(linear, quadratic)| Unit::new(limits, vec![Fuel { linear, quadratic, ..Fuel::default() }]));
    for (output, expected) in served(&units, 105.0).0.iter().zip([60.0, 20.0, 25.0, 0.0]) {
        assert!((output - expected).abs() < 1e-6);
    }
}

/// Gives a unit a convex chain of straight pieces for its cost.
fn chain(unit: &mut Unit, rng: &mut Rng) {
    let (mut fuel, pieces) = (Fuel { quadratic: 0.0, ..unit.fuels[0] }, 2 + rng.below(3));
    unit.fuels.clear();
    for k in 1..=pieces {
        fuel.up_to = unit.limits.low + unit.limits.width() * k as f64 / pieces as f64;
        unit.fuels.push(fuel);
        let rise = rng.below(3) as f64;
        (fuel.linear, fuel.fixed) = (fuel.linear + rise, fuel.fixed - rise * fuel.up_to);
    }
}

#[test]
fn no_shift_between_two_units_serves_a_load_more_cheaply() {
    const SHIFT: f64 = 0.01;
    let rng = &mut Rng::new(2);
    for _ in 0..2000 {
        let mut units: Vec<Unit> = (0..=rng.below(20)).map(|_| random_unit(rng)).collect();
        for unit in &mut units {
            (unit.switching.initially_on, unit.switching.shutdown_cost) = (true, 0.0);
            unit.ramps.initial = Some(unit.limits.low + unit.limits.width() * rng.uniform());
            if rng.chance(0.2) {
                chain(unit, rng);
            }
        }
        let windows: Vec<Span> =
            units.iter().map(|unit| unit.limits.within(unit.ramps.first_reach())).collect();
        let range =
            Span { low: windows.iter().map(|w| w.low).sum(), high: windows.iter().map(|w| w.high).sum() };
        let load = range.low + rng.between(-0.1, 1.1) * range.width();
        let (output, Outcome { value, missed }) = served(&units, load);
        assert!((output.iter().sum::<f64>() - range.nearest(load)).abs() <= TOLERANCE);
        assert!(missed >= range.distance(load) - TOLERANCE && (missed == 0.0 || !range.contains(load)));
        let (mut cost, mut best_saving, mut least_extra) = (0.0, f64::MIN, f64::MAX);
        for ((unit, window), &p) in units.iter().zip(&windows).zip(&output) {
            assert!(window.distance(p) <= TOLERANCE);
            cost += unit.cost(p);
            if window.contains(p - SHIFT) {
                best_saving = best_saving.max(unit.cost(p) - unit.cost(p - SHIFT));
            }
            if window.contains(p + SHIFT) {
                least_extra = least_extra.min(unit.cost(p + SHIFT) - unit.cost(p));
            }
        }
        assert!(best_saving <= least_extra + TOLERANCE && (cost - value).abs() < 1e-6);
    }
}
