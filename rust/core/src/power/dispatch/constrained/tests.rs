use super::super::exact::{self, Ending, Weights, arches};
use super::super::fleets::feasible_case;
use super::super::{Case, Objective, breaches, feasible_point};
use super::envelope::Envelope;
use super::*;
use crate::random::Rng;

const GAP: f64 = 1e-9;

/// A case without losses whose objective is a sum, and the task of its one balance.
fn lossless(seed: u64, size: usize) -> Option<(Case, Task)> {
    let case = Case { losses: None, ..feasible_case(&mut Rng::new(seed), size) };
    let balance = Limit { factors: vec![1.0; size], span: Span { low: case.demand, high: case.demand } };
    let task = Task {
        weights: Some(case.objective.weights()?),
        windows: case.units.iter().map(|unit| unit.limits).collect(),
        buses: vec![0; size],
        balances: vec![balance],
        lines: Vec::new(),
        start: None,
        gap: GAP,
        most_nodes: u64::MAX,
    };
    feasible_point(&case, &mut |_| false).is_ok().then_some((case, task))
}

#[test]
fn an_envelope_lies_below_the_objective() {
    for seed in 0..300 {
        let (rng, weights) = (&mut Rng::new(seed), Weights { cost: 1.0, emission: (seed % 3 * 500) as f64 });
        let unit = &feasible_case(rng, 1).units[0];
        let arches = arches(unit, weights);
        let mut envelope = Envelope::new(&arches, Span::EVERYTHING).unwrap();
        for span in unit.allowed().iter().cycle().take(100) {
            let (p, price) = (rng.between(span.low, span.high), rng.between(-50.0, 50.0));
            let (best, value) = (envelope.hull.vertices[envelope.hull.best_at(price)], weights.of(unit, p));
            assert!(best.value + price * (p - best.output) <= value + 1e-11 * value.abs(), "seed {seed}");
            envelope.cut(&arches, p);
        }
    }
}

/// A line that only caps one unit is a zone of that unit, which the other exact method can prove.
#[test]
fn a_line_to_one_unit_acts_as_its_limit() {
    let (mut solved, mut refused) = (0, 0);
    for (seed, (case, mut task)) in
        (0..600).filter_map(|seed| Some((seed, lossless(seed, 2 + seed as usize % 6)?)))
    {
        let cap = case.units[0].limits.low + 0.4 * case.units[0].limits.width();
        let mut capped = case.clone();
        capped.units[0].zones.push(Span { low: cap, ..Span::EVERYTHING });
        let factors = (0..case.units.len()).map(|unit| f64::from(unit == 0)).collect();
        let mut line = Some(Limit { factors, span: Span { high: cap, ..Span::EVERYTHING } });
        task.buses[0] = 1;
        let overloaded = &mut |output: &[f64]| Some(line.take_if(|_| output[0] > cap).into_iter().collect());
        let searched = branch(&case, &task, overloaded, &mut |_| false);
        assert_eq!(searched.ending, Ending::Closed);
        let Ok(proof) = exact::solve(&capped, GAP, &mut |_| false) else {
            assert_eq!((searched.output, searched.bound), (None, f64::INFINITY), "seed {seed}");
            refused += 1;
            continue;
        };
        let output = searched.output.unwrap();
        assert_eq!(breaches(&capped, &output, 1e-8), [""; 0], "seed {seed}");
        assert!(searched.bound <= proof.value + 1e-12 * proof.value.abs(), "seed {seed}");
        assert!(case.value(&output) - searched.bound <= GAP * proof.value.abs(), "seed {seed}");
        solved += 1;
    }
    assert!(solved > 200 && refused > 5, "{solved} and {refused}");
}

#[test]
fn the_least_overload_counts_zones() {
    let (mut case, mut task) = (0..).find_map(|seed| lossless(seed, 2)).unwrap();
    for unit in &mut case.units {
        (unit.limits, unit.ramps) = (Span { low: 0.0, high: 100.0 }, Default::default());
        unit.zones = vec![Span { low: 40.0, high: 70.0 }];
    }
    case.objective = Objective::Cost;
    (task.weights, task.windows, task.buses) = (None, vec![case.units[0].limits; 2], vec![0, 1]);
    task.balances[0].span = Span { low: 100.0, high: 100.0 };
    task.lines = vec![Limit { factors: vec![1.0, 0.0], span: Span { low: 45.0, high: 50.0 } }];
    let searched = branch(&case, &task, &mut |_| Some(Vec::new()), &mut |_| false);
    assert!((searched.bound - 15.0).abs() < 1e-7, "{}", searched.bound);
}
