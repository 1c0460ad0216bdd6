//! A fleet's figures, four units of the merit order to a vector. Lanes past the last unit are never on.

use super::model::Member;
use crate::math::{LANES, Lanes, Pack, Simd};
use crate::power::pack::{Quadratics, pack};
use crate::power::unit::Fuel;

/// What bounds the outputs of four units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    pub low: Pack,
    pub high: Pack,
    pub ramp_up: Pack,
    /// Finite, so that it reaches nowhere in no time.
    pub ramp_down: Pack,
    pub first_hour: Pack,
    pub last_hour: Pack,
}

impl Limits {
    pub fn of(members: &[Member]) -> Self {
        Self {
            low: pack(members, |member| member.unit.limits.low),
            high: pack(members, |member| member.unit.limits.high),
            ramp_up: pack(members, |member| member.unit.ramps.up),
            ramp_down: pack(members, |member| member.unit.ramps.down.min(f64::MAX)),
            first_hour: pack(members, |member| member.first_hour_limit),
            last_hour: pack(members, |member| member.last_hour_limit),
        }
    }
}

impl Quadratics {
    /// What the `k`th fuel adds to the one before it, if there is a `k`th.
    fn added_by(members: &[Member], k: usize) -> Self {
        let step = |term: fn(&Fuel) -> f64| {
            pack(members, |member| {
                let fuels = &member.unit.fuels;
                let before = k.checked_sub(1).and_then(|k| fuels.get(k)).map_or(0.0, term);
                fuels.get(k).map_or(0.0, |fuel| term(fuel) - before)
            })
        };
        Self { fixed: step(|f| f.fixed), linear: step(|f| f.linear), quadratic: step(|f| f.quadratic) }
    }
}

/// The changes of fuel of four units: above the output `from`, the cost is higher by `added`.
#[derive(Debug, Clone, Copy)]
struct FuelChange {
    group: usize,
    from: Pack,
    added: Quadratics,
}

/// The fuel costs of a fleet.
#[derive(Debug, Clone)]
pub(super) struct Costs {
    first: Vec<Quadratics>,
    changes: Vec<FuelChange>,
}

impl Costs {
    pub fn of(members: &[Member]) -> Self {
        let mut changes = Vec::new();
        for (group, four) in members.chunks(LANES).enumerate() {
            changes.extend((1..most_fuels(four)).map(|k| FuelChange {
                group,
                from: pack(four, |member| member.unit.fuels.get(k - 1).map_or(0.0, |fuel| fuel.up_to)),
                added: Quadratics::added_by(four, k),
            }));
        }
        Self { first: members.chunks(LANES).map(|four| Quadratics::added_by(four, 0)).collect(), changes }
    }

    /// One hour's cost less its revenue, in four parts. A unit is on where `run_left` is positive.
    #[inline(always)]
    pub fn objective<S: Simd>(&self, output: &[Lanes<S>], run_left: &[Lanes<S>], price: f64) -> Lanes<S> {
        let mut objective = Lanes::ZERO;
        for ((cost, &p), &left) in self.first.iter().zip(output).zip(run_left) {
            objective += left.gt(0.0).keep(cost.at(p) - price * p);
        }
        for &FuelChange { group, from, ref added } in &self.changes {
            let p = output[group];
            objective += (run_left[group].gt(0.0) & p.gt(from)).keep(added.at(p));
        }
        objective
    }
}

pub(super) fn most_fuels(members: &[Member]) -> usize {
    members.iter().map(|member| member.unit.fuels.len()).max().unwrap_or(0)
}
