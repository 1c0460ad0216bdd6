use super::super::Objective;
use super::super::breaches;
use super::super::fleets::{feasible_case, twin};
use super::super::losses::balancing_step;
use super::*;
use crate::power::unit::{Fuel, Span, Unit};
use crate::random::Rng;

/// How many small fleets each property is tried on.
const SMALL: u64 = 900;

/// Solves within a node limit, which stands in for a time limit.
fn solve_within(case: &Case, nodes: u64) -> Result<Proof, Obstacle> {
    solve(case, 1e-9, &mut |progress| progress.nodes >= nodes)
}

fn assert_proven(case: &Case, proof: &Proof, seed: u64) {
    assert_eq!(breaches(case, &proof.output, 1e-9), [""; 0], "seed {seed}");
    assert_eq!(proof.ending, Ending::Closed, "seed {seed}: {proof:?}");
    let gap = (proof.value - proof.bound.unwrap()) / proof.value.abs();
    assert!((0.0..=1e-9).contains(&gap), "seed {seed}: gap {gap}");
}

/// Even steps, and every output at which a unit's curve or its rules change.
fn grid(unit: &Unit, steps: u32) -> Vec<f64> {
    let Span { low, high } = unit.limits;
    let mut points: Vec<f64> =
        (0..=steps).map(|i| low + (high - low) * f64::from(i) / f64::from(steps)).collect();
    points
        .extend(unit.zones.iter().chain([&unit.ramps.first_reach()]).flat_map(|span| [span.low, span.high]));
    for fuel in &unit.fuels {
        points.extend([fuel.up_to, fuel.up_to + 1e-11]);
        points.extend((0..10).map(|k| fuel.valve_origin + f64::from(k) * fuel.valve_spacing()));
    }
    points.retain(|&p| {
        unit.limits.contains(p)
            && unit.ramps.first_reach().contains(p)
            && !unit.zones.iter().any(|z| z.low < p && p < z.high)
    });
    points
}

/// The best value with all units but one on their grids, and that one, each in turn, keeping the balance.
fn best_on_grid(case: &Case) -> f64 {
    let size = case.units.len();
    let grids: Vec<Vec<f64>> = case.units.iter().map(|unit| grid(unit, [0, 1, 1000, 40, 8][size])).collect();
    let mut best = f64::INFINITY;
    for free in 0..size {
        let others = || (0..size).filter(|&unit| unit != free);
        for mut index in 0..others().map(|unit| grids[unit].len()).product() {
            let mut output = vec![0.0; size];
            for unit in others() {
                output[unit] = grids[unit][index % grids[unit].len()];
                index /= grids[unit].len();
            }
            let shortfall = case.shortfall(&output);
            output[free] = case.losses.as_ref().map_or(shortfall, |losses| {
                balancing_step(shortfall, losses.delivery(free, &output), losses.row(free)[free])
                    .unwrap_or(-1.0)
            });
            if case.units[free].limits.contains(output[free]) && breaches(case, &output, 1e-12).is_empty() {
                best = best.min(case.value(&output));
            }
        }
    }
    best
}

#[test]
fn no_point_of_a_dense_grid_is_below_the_bound() {
    let mut close = 0;
    for seed in 0..SMALL {
        let case = feasible_case(&mut Rng::new(seed), 2 + seed as usize % 3);
        let proof = solve_within(&case, 100_000).unwrap_or_else(|why| panic!("seed {seed}: {why:?}"));
        assert_proven(&case, &proof, seed);
        let best = best_on_grid(&case);
        assert!(proof.bound.unwrap() <= best, "seed {seed}: {proof:?} is above {best}");
        close += u64::from(best <= proof.value + 1e-3 * proof.value.abs());
        for nodes in [0, 2] {
            let early = solve_within(&case, nodes).unwrap();
            assert_eq!(breaches(&case, &early.output, 1e-9), [""; 0], "seed {seed}");
            assert!(early.bound.is_none_or(|bound| bound <= proof.value), "seed {seed}: {early:?}");
        }
    }
    assert!(close > SMALL * 8 / 10, "the grid is too coarse to test much: {close}");
}

#[test]
fn a_demand_is_called_infeasible_only_if_the_grid_cannot_meet_it() {
    let mut gaps = 0;
    for seed in 0..SMALL {
        let rng = &mut Rng::new(seed);
        let mut case = feasible_case(rng, 1 + seed as usize % 2);
        case.demand *= rng.between(0.8, 1.2);
        match solve_within(&case, 100_000) {
            Ok(proof) => assert_proven(&case, &proof, seed),
            Err(obstacle) => {
                assert_ne!(obstacle, Obstacle::Undecided, "seed {seed}");
                assert_eq!(best_on_grid(&case), f64::INFINITY, "seed {seed}: {obstacle:?}");
                gaps += u64::from(matches!(obstacle, Obstacle::Gap(_) | Obstacle::Exhausted));
            }
        }
    }
    assert!(gaps > 5, "too few demands fell between zones: {gaps}");
}

#[test]
fn larger_fleets_are_proven_in_any_order_of_units() {
    for seed in 0..150 {
        let mut case = feasible_case(&mut Rng::new(seed), 5 + seed as usize % 20);
        let proof = solve_within(&case, 20_000).unwrap_or_else(|why| panic!("seed {seed}: {why:?}"));
        assert_proven(&case, &proof, seed);
        if case.losses.is_none() {
            case.units.reverse();
            assert!(solve_within(&case, 20_000).unwrap().value >= proof.bound.unwrap(), "seed {seed}");
        }
    }
}

#[test]
fn near_twins_do_not_blow_up_the_tree() {
    let fuel = Fuel { up_to: 180.0, fixed: 240.0, linear: 7.74, quadratic: 0.00324, ..Fuel::default() };
    let fuel = Fuel { valve_amplitude: 150.0, valve_frequency: 0.063, valve_origin: 60.0, ..fuel };
    let limits = Span { low: 60.0, high: 180.0 };
    let model = Unit {
        limits,
        ramps: Default::default(),
        switching: Default::default(),
        zones: vec![],
        fuels: vec![fuel],
        emission: Default::default(),
    };
    for seed in 0..24 {
        let rng = &mut Rng::new(seed);
        let (size, share) = ([20, 60, 200][seed as usize % 3], [0.0, 1e-5, 1e-3, 5e-3][seed as usize % 4]);
        let units = (0..size).map(|_| twin(rng, &model, share)).collect();
        let case =
            Case::new(units, f64::from(size) * rng.between(70.0, 170.0), None, Objective::Cost).unwrap();
        let proof = solve_within(&case, 5_000).unwrap();
        assert_proven(&case, &proof, seed);
    }
}

/// Twins and strangers at one price per MW, with little or no quadratic term, some with a zone or two fuels.
fn tied_case(rng: &mut Rng, size: usize) -> Case {
    let mut units: Vec<Unit> = Vec::new();
    while units.len() < size {
        if let Some(last) = units.last().filter(|_| rng.chance(0.5)) {
            let share = [0.0, 0.0, 1e-6, 1e-3][rng.below(4)];
            units.push(twin(rng, last, share));
            continue;
        }
        let low = rng.between(0.0, 60.0).round();
        let limits = Span { low, high: low + rng.between(40.0, 250.0).round() };
        let fuel = Fuel {
            up_to: limits.high,
            fixed: 100.0,
            linear: 8.7,
            quadratic: [0.0, 0.0, 1e-7, 2e-3, 0.05, -1e-4][rng.below(6)],
            valve_amplitude: [0.0, 5.0, 150.0, 271.0][rng.below(4)],
            valve_frequency: [0.0315, 0.042, 0.063][rng.below(3)],
            valve_origin: low,
        };
        let mut fuels = vec![fuel];
        if rng.chance(0.2) {
            fuels.insert(0, Fuel { up_to: low + 30.0, fixed: rng.between(90.0, 110.0), ..fuel });
        }
        let zones = if rng.chance(0.2) { vec![Span { low: low + 10.0, high: low + 35.0 }] } else { vec![] };
        units.push(Unit { zones, ..Unit::new(limits, fuels) });
    }
    let demand = units.iter().flat_map(|unit| unit.allowed().pop()).map(|s| rng.between(s.low, s.high)).sum();
    Case::new(units, demand, None, Objective::Cost).unwrap()
}

/// The bound of a sweep alone, from a poor dispatch and at any price.
fn swept_bound(case: &Case, price: f64, width: usize) -> f64 {
    let curves: Vec<_> = case.units.iter().map(|unit| curve::Curve::new(unit, Weights::COST)).collect();
    let mut incumbent = incumbent::Incumbent::new(case, Weights::COST);
    incumbent.try_near(feasible_point(case, &mut |_| false).unwrap());
    let groups = &twins::groups(&curves);
    let sweep = sweep::Sweep {
        case,
        curves: &curves,
        groups,
        price,
        price_scale: 10.0,
        gap: 100.0,
        tolerance: 1e-6,
        width,
    };
    sweep.run(&mut incumbent, &mut || false).bound
}

#[test]
fn a_sweep_is_never_above_an_enumeration_and_mostly_meets_it() {
    let mut tight = 0;
    for seed in 0..SMALL {
        let rng = &mut Rng::new(seed);
        let case = tied_case(rng, 2 + seed as usize % 6);
        let proof = solve_within(&case, 100_000).unwrap();
        assert_proven(&case, &proof, seed);
        let enumerated = if case.units.len() <= 4 { best_on_grid(&case) } else { f64::INFINITY };
        assert!(proof.bound.unwrap() <= enumerated, "seed {seed}: {proof:?} is above {enumerated}");
        let best = proof.value.min(enumerated);
        let bounds = [1, 5, 10_000].map(|width| swept_bound(&case, rng.between(7.0, 10.0), width));
        assert!(bounds.iter().all(|&bound| bound <= best), "seed {seed}: {bounds:?} against {best}");
        tight += u64::from(bounds[2] >= best * (1.0 - 1e-8));
    }
    assert!(tight > SMALL / 2, "the sweep proves too little to test much: {tight}");
}
