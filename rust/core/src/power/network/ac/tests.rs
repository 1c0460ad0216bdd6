use std::sync::Arc;

use super::lagrangian::Evaluation;
use super::programme::Programme;
use super::*;
use crate::power::unit::Span;
use crate::random::Rng;

/// A ring with a chord and a twin line, in which every kind of term occurs.
fn model(rng: &mut Rng) -> Model {
    let span = |low, high| Span { low, high };
    let buses = (0..5).map(|bus| Bus {
        load: [0.0; 2],
        conductance: rng.between(0.0, 0.1),
        shunt: span(0.1, if bus % 2 == 0 { 0.3 } else { 0.1 }),
        voltage: span(0.9, 1.1),
        is_load_bus: bus > 1,
        is_reference: bus == 1,
    });
    let buses: Vec<Bus> = buses.collect();
    let branches = [[0, 1], [1, 2], [3, 2], [3, 4], [4, 0], [1, 3], [1, 0]].into_iter().enumerate();
    let branches = branches.map(|(k, ends)| Branch {
        tap: span(0.95, if k % 2 == 0 { 1.05 } else { 0.95 }),
        rating: if k % 3 == 1 { f64::INFINITY } else { 2.0 },
        angle: span(-0.5, 0.4),
        ..Branch::new(ends, [rng.between(0.0, 0.1), rng.between(0.1, 0.3)], 0.1, rng.between(-0.2, 0.2))
    });
    let grid = Arc::new(Grid { base_mva: 100.0, buses, branches: branches.collect() });
    let cost = Cost { linear: 3.0, quadratic: 2.0, exp_scale: 0.5, exp_rate: 1.5 };
    let injections = [(0, [1.0, 0.0]), (0, [0.0, 1.0]), (1, [1.0, 0.4])].map(|(bus, direction)| Injection {
        bus,
        direction,
        range: span(-1.0, 2.0),
        cost,
    });
    let (demand, voltage_cost) = (vec![[0.2, 0.1]; 5], vec![-0.3; 5]);
    Model {
        grid,
        demand,
        injections: injections.into(),
        constant: 7.0,
        voltage_cost,
        deviation: 4.0,
        attempt: 1,
    }
}

/// The Lagrangian and its gradient. The balances are the gradient's entries at the prices.
fn lagrangian(programme: &Programme, x: &[f64], z: &[f64]) -> (f64, Vec<f64>) {
    let mut evaluation = Evaluation::default();
    programme.evaluate(x, &mut evaluation);
    let Evaluation { objective: mut value, mut gradient, inequalities } = evaluation;
    let prices = (programme.at(0, 0)..x.len()).filter(|at| at % 4 >= 2);
    value += prices.map(|at| x[at] * gradient[at]).sum::<f64>();
    for (h, z) in inequalities.iter().zip(z) {
        value += z * h.value;
        h.slopes().iter().for_each(|&(at, slope)| gradient[at] += z * slope);
    }
    (value, gradient)
}

#[test]
fn both_derivatives_of_the_lagrangian_match_finite_differences() {
    let (rng, step) = (&mut Rng::new(3), 1e-5);
    let programme = Programme::new(model(rng));
    let x: Vec<f64> = programme.start.iter().map(|start| start + rng.between(-0.2, 0.2)).collect();
    let z: Vec<f64> = programme.least_slacks().map(|_| rng.between(0.5, 2.0)).collect();
    let mut hessian = vec![vec![0.0; x.len()]; x.len()];
    programme.hessian(&x, &z, |i, j, value| {
        hessian[i][j] += value;
        hessian[j][i] += if i == j { 0.0 } else { value };
    });
    let (_, gradient) = lagrangian(&programme, &x, &z);
    for (at, row) in hessian.iter().enumerate() {
        let [ahead, behind] = [step, -step].map(|change| {
            let mut moved = x.clone();
            moved[at] += change;
            lagrangian(&programme, &moved, &z)
        });
        assert!(((ahead.0 - behind.0) / (2.0 * step) - gradient[at]).abs() < 1e-6, "slope {at}");
        for (other, curvature) in row.iter().enumerate() {
            let difference = (ahead.1[other] - behind.1[other]) / (2.0 * step);
            assert!((difference - curvature).abs() < 1e-6, "curvature {at}, {other}");
        }
    }
}

#[test]
fn the_start_follows_a_transformer_so_that_no_current_flows() {
    let mut grid = Arc::unwrap_or_clone(model(&mut Rng::new(1)).grid);
    grid.buses.truncate(2);
    let tap = Span { low: 1.08, high: 1.08 };
    grid.branches = vec![Branch { tap, ..Branch::new([0, 1], [0.0, 1e-5], 0.0, 0.5) }];
    let [from, to] = grid.no_load_voltages()[..] else { panic!() };
    assert!((from.magnitude / to.magnitude - 1.08).abs() < 1e-5);
    assert!((from.magnitude * to.magnitude - 1.0).abs() < 1e-9);
    assert!((from.angle - 0.5).abs() < 1e-9 && to.angle.abs() < 1e-9);
}
