//! Reliability-redundancy allocation: choose each subsystem's component reliability r and count n to
//! maximise the system's reliability within limits on volume, cost and weight.

use super::constrained::Constrained;
use super::{Benchmark, Request};
use crate::InputError;
use crate::search::{Domain, Sense};

const MISSION_HOURS: f64 = 1000.0;
const MOST_COMPONENTS: usize = 10;

#[derive(Clone, Copy)]
pub struct System<const M: usize> {
    title: &'static str,
    /// The system's reliability from those of its subsystems.
    structure: fn([f64; M]) -> f64,
    cost: [f64; M],
    volume: [f64; M],
    weight: [f64; M],
    /// On volume, cost and weight.
    limits: [f64; 3],
    optimum: f64,
    optimal_reliabilities: [f64; M],
    optimal_counts: [f64; M],
}

pub const OVERSPEED: System<4> = System {
    title: "Overspeed protection of a gas turbine",
    structure: |r| r.iter().product(),
    cost: [1e-5, 2.3e-5, 0.3e-5, 2.3e-5],
    volume: [1.0, 2.0, 3.0, 2.0],
    weight: [6.0, 6.0, 8.0, 7.0],
    limits: [250.0, 400.0, 500.0],
    optimum: 0.999954674676782,
    optimal_reliabilities: [0.90161477094334, 0.84992115000121, 0.94814137317662, 0.88822287095293],
    optimal_counts: [5.0, 6.0, 4.0, 5.0],
};

pub const SERIES: System<5> = System {
    title: "Series system",
    structure: |r| r.iter().product(),
    cost: [2.33e-5, 1.45e-5, 0.541e-5, 8.05e-5, 1.95e-5],
    volume: [1.0, 2.0, 3.0, 4.0, 2.0],
    weight: [7.0, 8.0, 8.0, 6.0, 9.0],
    limits: [110.0, 175.0, 200.0],
    optimum: 0.931682387907092,
    optimal_reliabilities: [
        0.77939887798356,
        0.87183701412877,
        0.90288535986333,
        0.71140251637137,
        0.78779948571675,
    ],
    optimal_counts: [3.0, 2.0, 2.0, 3.0, 3.0],
};

pub const SERIES_PARALLEL: System<5> = System {
    title: "Series-parallel system",
    structure: |[r1, r2, r3, r4, r5]| either(r1 * r2, either(r3, r4) * r5),
    cost: [2.5e-5, 1.45e-5, 0.541e-5, 0.541e-5, 2.1e-5],
    volume: [2.0, 4.0, 5.0, 8.0, 4.0],
    weight: [3.5, 4.0, 4.0, 3.5, 4.5],
    limits: [180.0, 175.0, 100.0],
    optimum: 0.999976649066172,
    optimal_reliabilities: [
        0.819659281408,
        0.84498075571105,
        0.89550646248512,
        0.89550646248512,
        0.86844773872248,
    ],
    optimal_counts: [2.0, 2.0, 2.0, 2.0, 4.0],
};

pub const BRIDGE: System<5> = System {
    title: "Bridge system",
    structure: |[r1, r2, r3, r4, r5]| {
        r5 * either(r1, r3) * either(r2, r4) + (1.0 - r5) * either(r1 * r2, r3 * r4)
    },
    optimum: 0.999889637550231,
    optimal_reliabilities: [
        0.82808642080315,
        0.85780479080275,
        0.91424070064735,
        0.64814624086354,
        0.70416187138371,
    ],
    optimal_counts: [3.0, 3.0, 2.0, 4.0, 1.0],
    ..SERIES
};

/// The reliability of two parts in parallel.
fn either(a: f64, b: f64) -> f64 {
    1.0 - (1.0 - a) * (1.0 - b)
}

impl<const M: usize> System<M> {
    /// `wiring[n]` is exp(n/4), which prices the connections between n components.
    fn evaluate(&self, x: &[f64], wiring: &[f64], constraints: &mut [f64]) -> f64 {
        let (mut subsystems, [mut volume, mut cost, mut weight]) = ([0.0; M], [0.0; 3]);
        for (i, subsystem) in subsystems.iter_mut().enumerate() {
            let (r, n) = (x[i], x[M + i]);
            let (all_fail, wiring) = match wiring.get(n as usize) {
                Some(&wiring) if n as usize as f64 == n => {
                    ((0..n as usize).map(|_| 1.0 - r).product(), wiring)
                }
                _ => (libm::pow(1.0 - r, n), libm::exp(n / 4.0)),
            };
            let mean_life = -MISSION_HOURS / libm::log(r);
            *subsystem = 1.0 - all_fail;
            volume += self.volume[i] * n * n;
            cost += self.cost[i] * mean_life * mean_life.sqrt() * (n + wiring);
            weight += self.weight[i] * n * wiring;
        }
        constraints.copy_from_slice(&[
            volume - self.limits[0],
            cost - self.limits[1],
            weight - self.limits[2],
        ]);
        (self.structure)(subsystems)
    }

    pub fn build(self, request: &Request) -> Result<Benchmark, InputError> {
        let (lower, upper) = ([[0.5; M], [1.0; M]], [[1.0 - 1e-6; M], [MOST_COMPONENTS as f64; M]]);
        let domain = Domain {
            integers: (M..2 * M).collect(),
            inequalities: 3,
            sense: Sense::Maximize,
            ..Domain::new(lower.concat(), upper.concat())
        };
        let wiring: [f64; MOST_COMPONENTS + 1] = std::array::from_fn(|n| libm::exp(n as f64 / 4.0));
        let model = move |x: &[f64], constraints: &mut [f64]| self.evaluate(x, &wiring, constraints);
        let best = (self.optimum, [self.optimal_reliabilities, self.optimal_counts].concat());
        Constrained { domain, model }.into_benchmark(self.title, best, request)
    }
}
