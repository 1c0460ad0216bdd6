//! The Newton-Raphson power flow, for four operating points at once.
//!
//! The unknowns are angles and relative magnitudes, but voltages are kept as real and imaginary parts, so no
//! sine is needed. No lane depends on another: one that has converged keeps its voltages.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};

use super::Grid;
use super::jacobian::Jacobian;
use crate::math::{Lanes, Mask, Pack, Simd};
use crate::power::network::pattern::Pattern;
use crate::power::tolerances::AC_FEASIBILITY;

const MOST_ITERATIONS: usize = 10;

/// A real and an imaginary part, or P and Q.
pub type Complex<S> = [Lanes<S>; 2];

/// What is given at a bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The voltage and its angle.
    Slack,
    /// P and the voltage.
    Pv,
    /// P and Q.
    Pq,
}

impl Role {
    /// How many of its balances, of P and then of Q, are equations.
    #[inline(always)]
    fn equations(self) -> usize {
        match self {
            Self::Slack => 0,
            Self::Pv => 1,
            Self::Pq => 2,
        }
    }
}

#[derive(Clone)]
pub struct PowerFlow {
    pub grid: Arc<Grid>,
    pub roles: Vec<Role>,
    /// Given at each bus: generation less load.
    pub injection: Vec<[Pack; 2]>,
    pub shunt: Vec<Pack>,
    /// The reciprocal of each branch's tap.
    pub ratio: Vec<Pack>,
    /// The start, and then the solution.
    pub voltage: Vec<[Pack; 2]>,
    /// What each bus gives to the network beyond its `injection`.
    pub mismatch: Vec<[Pack; 2]>,
    /// The conjugate of each bus's entry on the diagonal of the admittance matrix.
    own_admittance: Vec<[Pack; 2]>,
    /// The part of each branch's four flows that depends on both voltages.
    mutual: Vec<[Pack; 4]>,
    /// Of each branch's two blocks in the Jacobian.
    places: Vec<[usize; 2]>,
    jacobian: Jacobian,
}

#[inline(always)]
pub fn squared<S: Simd>([re, im]: Complex<S>) -> Lanes<S> {
    re * re + im * im
}

/// `a conj(b)`.
#[inline(always)]
pub fn times_conjugate<S: Simd>(a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]]
}

#[inline(always)]
pub fn complex<S: Simd>(packs: &[[Pack; 2]]) -> &[Complex<S>] {
    cast_slice(packs)
}

#[inline(always)]
pub fn complex_mut<S: Simd>(packs: &mut [[Pack; 2]]) -> &mut [Complex<S>] {
    cast_slice_mut(packs)
}

impl PowerFlow {
    pub fn new(grid: Arc<Grid>, roles: Vec<Role>) -> Self {
        let jacobian = Jacobian::new(Pattern::new(roles.len(), grid.links()));
        let by_bus = vec![Default::default(); roles.len()];
        Self {
            roles,
            injection: by_bus.clone(),
            shunt: grid.buses.iter().map(|bus| Pack([bus.shunt.low; 4])).collect(),
            ratio: grid.branches.iter().map(|branch| Pack([1.0 / branch.tap.low; 4])).collect(),
            voltage: by_bus.clone(),
            mismatch: by_bus.clone(),
            own_admittance: by_bus,
            mutual: vec![Default::default(); grid.branches.len()],
            places: grid.links().map(|(a, b)| [jacobian.place(a, b), jacobian.place(b, a)]).collect(),
            jacobian,
            grid,
        }
    }

    /// The lanes that have converged, and the iterations that the slowest took.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self) -> (Mask<S>, usize) {
        self.sum_own_admittances::<S>();
        let mut iterations = 0;
        loop {
            let has_converged = self.find_mismatch::<S>();
            if has_converged.all() || iterations == MOST_ITERATIONS {
                return (has_converged, iterations);
            }
            self.linearise::<S>();
            self.jacobian.solve(complex_mut::<S>(&mut self.mismatch));
            self.step(has_converged);
            iterations += 1;
        }
    }

    /// The power into a branch at its two ends, once the flow is solved.
    #[inline(always)]
    pub fn flows<S: Simd>(&self, at: usize) -> [Complex<S>; 2] {
        let (branch, ratio) = (&self.grid.branches[at], Lanes::<S>::from(self.ratio[at]));
        let (voltage, table, mutual) = (complex::<S>(&self.voltage), &branch.table, &self.mutual[at]);
        let (from, to) = (ratio * ratio * squared(voltage[branch.ends[0]]), squared(voltage[branch.ends[1]]));
        [
            [from * table[0][0] + mutual[0], from * table[1][0] + mutual[1]],
            [to * table[2][1] + mutual[2], to * table[3][1] + mutual[3]],
        ]
    }

    #[inline(always)]
    fn sum_own_admittances<S: Simd>(&mut self) {
        let own = complex_mut::<S>(&mut self.own_admittance);
        for ((own, bus), &shunt) in own.iter_mut().zip(&self.grid.buses).zip(&self.shunt) {
            *own = [bus.conductance.into(), -Lanes::from(shunt)];
        }
        for (branch, &ratio) in self.grid.branches.iter().zip(&self.ratio) {
            let ([from, to], table, squared) = (branch.ends, &branch.table, Lanes::<S>::from(ratio) * ratio);
            own[from] = [own[from][0] + squared * table[0][0], own[from][1] + squared * table[1][0]];
            own[to] = [own[to][0] + table[2][1], own[to][1] + table[3][1]];
        }
    }

    /// Returns the lanes in which every equation holds.
    #[inline(always)]
    fn find_mismatch<S: Simd>(&mut self) -> Mask<S> {
        let (voltage, mismatch) = (complex::<S>(&self.voltage), complex_mut::<S>(&mut self.mismatch));
        for (bus, mismatch) in mismatch.iter_mut().enumerate() {
            let (squared, own, given) =
                (squared(voltage[bus]), self.own_admittance[bus], self.injection[bus]);
            *mismatch = [squared * own[0] - given[0], squared * own[1] - given[1]];
        }
        for ((branch, &ratio), mutual) in self.grid.branches.iter().zip(&self.ratio).zip(&mut self.mutual) {
            let [re, im] = times_conjugate(voltage[branch.ends[0]], voltage[branch.ends[1]]);
            let (cosine, sine) = (re * ratio, im * ratio);
            for flow in 0..4 {
                let part = cosine * branch.table[flow][2] + sine * branch.table[flow][3];
                mismatch[branch.ends[flow / 2]][flow % 2] += part;
                mutual[flow] = part.into();
            }
        }
        let mut holds = Lanes::<S>::ZERO.equals(0.0);
        for (mismatch, role) in mismatch.iter().zip(&self.roles) {
            for miss in &mismatch[..role.equations()] {
                holds = holds & miss.abs().lt(AC_FEASIBILITY);
            }
        }
        holds
    }

    /// Fills in the Jacobian. What is given has a row of the identity and no mismatch, so the shape is fixed.
    #[inline(always)]
    fn linearise<S: Simd>(&mut self) {
        let (blocks, mismatch) = (self.jacobian.cleared::<S>(), complex_mut::<S>(&mut self.mismatch));
        for ((branch, places), mutual) in self.grid.branches.iter().zip(&self.places).zip(&self.mutual) {
            for end in 0..2 {
                let (p, q) = (Lanes::<S>::from(mutual[2 * end]), Lanes::<S>::from(mutual[2 * end + 1]));
                let (block, role) = (&mut blocks[places[end]], self.roles[branch.ends[end]]);
                if role != Role::Slack {
                    block[0] = [block[0][0] + q, block[0][1] + p];
                }
                if role == Role::Pq {
                    block[1] = [block[1][0] - p, block[1][1] + q];
                }
            }
        }
        let (zero, one) = (Lanes::<S>::ZERO, Lanes::<S>::splat(1.0));
        for (bus, mismatch) in mismatch.iter_mut().enumerate() {
            let squared = squared(complex::<S>(&self.voltage)[bus]);
            let (own_p, own_q) =
                (squared * self.own_admittance[bus][0], squared * self.own_admittance[bus][1]);
            let (p, q) = (mismatch[0] + self.injection[bus][0], mismatch[1] + self.injection[bus][1]);
            let (of_p, of_q) = ([own_q - q, p + own_p], [p - own_p, q + own_q]);
            (blocks[bus], *mismatch) = match self.roles[bus] {
                Role::Slack => ([[one, zero], [zero, one]], [zero, zero]),
                Role::Pv => ([of_p, [zero, one]], [mismatch[0], zero]),
                Role::Pq => ([of_p, of_q], *mismatch),
            };
        }
    }

    /// Turns each voltage back by `(1 + j a/2) / (1 − j a/2)`, which is `exp(j a)` to second order.
    #[inline(always)]
    fn step<S: Simd>(&mut self, has_converged: Mask<S>) {
        let steps = complex::<S>(&self.mismatch);
        for (voltage, &[angle, magnitude]) in complex_mut::<S>(&mut self.voltage).iter_mut().zip(steps) {
            let quarter = 0.25 * angle * angle;
            let scale = (1.0 - magnitude) / (1.0 + quarter);
            let [re, im] = times_conjugate(*voltage, [scale * (1.0 - quarter), scale * angle]);
            *voltage = [has_converged.select(voltage[0], re), has_converged.select(voltage[1], im)];
        }
    }
}
