//! The AC optimal power flow as a search sees it: a point is the controls, and a power flow gives the rest.

use std::sync::Arc;

use super::angle_limits::AngleLimits;
use super::power_flow::{PowerFlow, complex, complex_mut, squared};
use super::{Controls, Generator, Grid, Polar, Role, Weights};
use crate::math::{LANES, Lanes, Pack, Simd, vectorized};
use crate::power::unit::Span;
use crate::search::{Batch, Domain, Flow, Problem};

/// A power flow that has converged.
pub struct SolvedFlow {
    pub voltages: Vec<Polar>,
    /// MW and MVAr of each generator.
    pub outputs: Vec<[f64; 2]>,
    pub value: f64,
    pub violation: f64,
    pub iterations: usize,
}

struct Case {
    domain: Domain,
    generators: Vec<Generator>,
    controls: Controls,
    weights: Weights,
    /// The magnitude, cosine and sine from which every power flow starts, so that their order cannot matter.
    start: Vec<[f64; 3]>,
    angle_limits: Vec<AngleLimits>,
}

/// Its one inequality is the sum, in per unit, of every excess over a limit. Without convergence it has no value.
#[derive(Clone)]
pub struct Decoder {
    case: Arc<Case>,
    flow: PowerFlow,
    outputs: Vec<[Pack; 2]>,
}

/// Of four points. The value is NaN where the power flow has not converged.
struct Scores {
    values: [f64; LANES],
    violations: [f64; LANES],
    iterations: usize,
}

#[inline(always)]
fn excess<S: Simd>(value: Lanes<S>, limits: Span) -> Lanes<S> {
    (value - limits.high).max(limits.low - value).max(0.0)
}

impl Decoder {
    pub fn new(
        grid: Arc<Grid>,
        roles: Vec<Role>,
        generators: Vec<Generator>,
        controls: Controls,
        bounds: &[Span],
        weights: Weights,
        start: &[Polar],
    ) -> Self {
        let (lower, upper) = bounds.iter().map(|span| (span.low, span.high)).unzip();
        let outputs = vec![Default::default(); generators.len()];
        let case = Case {
            domain: Domain { inequalities: 1, ..Domain::new(lower, upper) },
            generators,
            controls,
            weights,
            start: start
                .iter()
                .map(|own| [own.magnitude, libm::cos(own.angle), libm::sin(own.angle)])
                .collect(),
            angle_limits: grid.branches.iter().filter_map(AngleLimits::of).collect(),
        };
        Self { case: Arc::new(case), flow: PowerFlow::new(grid, roles), outputs }
    }

    /// The power flow of one point, if it converges.
    pub fn solve(&mut self, point: &[f64]) -> Option<SolvedFlow> {
        let Scores { values: [value, ..], violations: [violation, ..], iterations } =
            self.score([point; LANES]);
        let polar = |[re, im]: &[Pack; 2]| Polar {
            magnitude: libm::hypot(re.0[0], im.0[0]),
            angle: libm::atan2(im.0[0], re.0[0]),
        };
        violation.is_finite().then(|| SolvedFlow {
            voltages: self.flow.voltage.iter().map(polar).collect(),
            outputs: self.outputs.iter().map(|[p, q]| [p.0[0], q.0[0]]).collect(),
            value,
            violation,
            iterations,
        })
    }

    fn score(&mut self, points: [&[f64]; LANES]) -> Scores {
        self.set_controls(points);
        vectorized!(S => {
            let (has_converged, iterations) = self.flow.solve::<S>();
            self.complete_outputs::<S>();
            let (value, violation) = self.assess_network::<S>();
            let violation = violation + self.excess_of_generators::<S>();
            Scores {
                values: has_converged.select(value + self.price_generators(), f64::NAN).to_array(),
                violations: has_converged.select(violation, f64::INFINITY).to_array(),
                iterations,
            }
        })
    }

    fn set_controls(&mut self, points: [&[f64]; LANES]) {
        let (Case { generators, controls, start, .. }, flow) = (&*self.case, &mut self.flow);
        let base = flow.grid.base_mva;
        let mut coordinates = (0..).map(|j| points.map(|point| point[j]));
        for (at, (bus, &[magnitude, cos, sin])) in flow.grid.buses.iter().zip(start).enumerate() {
            flow.injection[at] = bus.load.map(|load| Pack([-load; LANES]));
            flow.voltage[at] = [Pack([magnitude * cos; LANES]), Pack([magnitude * sin; LANES])];
        }
        for (own, output) in generators.iter().zip(&mut self.outputs) {
            let p = if own.is_slack { [0.0; LANES] } else { coordinates.next().unwrap_or_default() };
            *output = [Pack(p), Pack(p.map(|p| own.ratio * p + own.offset))];
            for (sum, part) in flow.injection[own.bus].iter_mut().zip(&*output) {
                sum.0 = std::array::from_fn(|lane| sum.0[lane] + part.0[lane] / base);
            }
        }
        for (&bus, magnitude) in controls.voltages.iter().zip(&mut coordinates) {
            if flow.roles[bus] != Role::Pq {
                flow.voltage[bus] =
                    [1, 2].map(|k| Pack(magnitude.map(|magnitude| magnitude * start[bus][k])));
            }
        }
        for (&bus, shunt) in controls.shunts.iter().zip(&mut coordinates) {
            flow.shunt[bus] = Pack(shunt.map(|shunt| shunt / base));
        }
        for (&branch, tap) in controls.taps.iter().zip(&mut coordinates) {
            flow.ratio[branch] = Pack(tap.map(|tap| 1.0 / tap));
        }
    }

    /// The generators make up what their buses lack.
    #[inline(always)]
    fn complete_outputs<S: Simd>(&mut self) {
        let (base, lacking) = (self.flow.grid.base_mva, complex::<S>(&self.flow.mismatch));
        for (own, [p, q]) in self.case.generators.iter().zip(complex_mut::<S>(&mut self.outputs)) {
            if own.is_slack {
                *p = base * lacking[own.bus][0];
            }
            *q += own.share * base * lacking[own.bus][1];
        }
    }

    #[inline(always)]
    fn excess_of_generators<S: Simd>(&self) -> Lanes<S> {
        let mut total = Lanes::ZERO;
        for (own, &[p, q]) in self.case.generators.iter().zip(complex::<S>(&self.outputs)) {
            total += excess(p, own.unit.limits) + excess(q, own.reactive_limits);
        }
        total / self.flow.grid.base_mva
    }

    /// The weighted cost and emission.
    fn price_generators(&self) -> Pack {
        let (Weights { cost, emission, .. }, mut total) = (self.case.weights, Pack::default());
        for (own, [p, q]) in self.case.generators.iter().zip(&self.outputs) {
            for (lane, total) in total.0.iter_mut().enumerate() {
                *total += cost * own.unit.cost(p.0[lane]);
                if let Some(reactive) = &own.reactive_cost {
                    *total += cost * reactive.cost(q.0[lane]);
                }
                if emission != 0.0 {
                    *total += emission * own.unit.emission.at(p.0[lane]);
                }
            }
        }
        total
    }

    /// The weighted losses and deviation, and the excess of voltages, flows and angles.
    #[inline(always)]
    fn assess_network<S: Simd>(&self) -> (Lanes<S>, Lanes<S>) {
        let (grid, voltage) = (&*self.flow.grid, complex::<S>(&self.flow.voltage));
        let [mut losses, mut deviation, mut violation] = [Lanes::<S>::ZERO; 3];
        for ((bus, &role), &voltage) in grid.buses.iter().zip(&self.flow.roles).zip(voltage) {
            let magnitude = squared(voltage).sqrt();
            if role == Role::Pq {
                violation += excess(magnitude, bus.voltage);
            }
            if bus.is_load_bus {
                deviation += (magnitude - 1.0).abs();
            }
        }
        for (at, branch) in grid.branches.iter().enumerate() {
            let [from, to] = self.flow.flows::<S>(at);
            losses += from[0] + to[0];
            if branch.rating.is_finite() {
                violation += (squared(from).max(squared(to)).sqrt() - branch.rating).max(0.0);
            }
        }
        for limits in &self.case.angle_limits {
            violation += limits.excess(voltage);
        }
        let weights = &self.case.weights;
        (weights.loss * grid.base_mva * losses + weights.deviation * deviation, violation)
    }

    /// Gives a point the voltages of those of its buses that cannot hold one.
    fn write_voltages(&self, lane: usize, point: &mut [f64]) {
        let Controls { voltages, shunts, taps } = &self.case.controls;
        let first = point.len() - voltages.len() - shunts.len() - taps.len();
        for (&bus, control) in voltages.iter().zip(&mut point[first..]) {
            if self.flow.roles[bus] == Role::Pq {
                let [re, im] = self.flow.voltage[bus].map(|part| part.0[lane]);
                *control = self.flow.grid.buses[bus].voltage.nearest(libm::hypot(re, im));
            }
        }
    }
}

impl Problem for Decoder {
    fn domain(&self) -> &Domain {
        &self.case.domain
    }

    fn parallel_width(&self) -> usize {
        LANES
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        let Batch { mut points, values, constraints, .. } = batch;
        for first in (0..values.len()).step_by(LANES) {
            let last = values.len().min(first + LANES) - 1;
            let scores = self.score(std::array::from_fn(|lane| points.row(last.min(first + lane))));
            for (lane, row) in (first..=last).enumerate() {
                (values[row], constraints[row]) = (scores.values[lane], scores.violations[lane]);
                if constraints[row].is_finite() {
                    self.write_voltages(lane, points.row_mut(row));
                }
            }
        }
        Ok(())
    }
}
