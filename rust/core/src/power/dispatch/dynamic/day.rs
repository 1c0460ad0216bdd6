//! The data of a dynamic dispatch, and the bound that its hours give one by one.

use std::time::{Duration, Instant};

use super::super::exact::{self, Progress, StopTest};
use super::super::model::{Case, Objective, sum};
use super::super::{Losses, Obstacle};
use crate::power::curve::{CostCurve, Segment};
use crate::power::unit::{Ramps, Span, Unit};
use crate::{InputError, require};

/// An hour that needs more nodes than this keeps the bound that it has.
const NODES_PER_HOUR: u64 = 20_000;
/// Once it must stop, the hours that are left each get a first bound, if that takes no longer than this.
const OVERTIME: Duration = Duration::from_millis(200);

/// A fleet, and the demand that it must meet in each hour.
#[derive(Debug, Clone)]
pub struct Day {
    /// The fleet and its losses, at the first hour's demand.
    pub(super) case: Case,
    pub(super) demand: Vec<f64>,
    pub(super) curves: Vec<CostCurve>,
}

/// The best outputs of each hour on its own, which may break the ramps, and the sum of the hours' bounds.
#[derive(Debug, Clone)]
pub struct Hourly {
    pub output: Vec<f64>,
    pub bound: f64,
}

impl Day {
    pub fn new(units: Vec<Unit>, demand: Vec<f64>, losses: Option<Losses>) -> Result<Self, InputError> {
        require!(
            !demand.is_empty() && demand.iter().all(|mw| mw.is_finite()),
            "each hour needs a finite demand"
        );
        let case = Case::new(units, demand[0], losses, Objective::Cost)?;
        let curves: Vec<CostCurve> = case.units.iter().map(CostCurve::new).collect();
        for (number, curve) in (1..).zip(&curves) {
            require!(!curve.pieces.is_empty(), "unit {number}: its prohibited zones leave it no output");
        }
        Ok(Self { case, demand, curves })
    }

    pub fn size(&self) -> usize {
        self.curves.len()
    }

    pub fn hours(&self) -> usize {
        self.demand.len()
    }

    pub fn is_convex(&self) -> bool {
        self.curves.iter().all(|curve| curve.is_convex)
    }

    /// A convex stand-in for each unit's cost in each hour, which is exact at `output`.
    pub fn segments(&self, output: &[f64]) -> Vec<Vec<Segment>> {
        let rows = self.curves.iter().zip(output.chunks_exact(self.hours()));
        rows.flat_map(|(curve, row)| row.iter().map(|&p| curve.segments(p))).collect()
    }

    /// Proves each hour without the ramps between them, with `surcharge` added to each unit's price per MWh.
    /// `windows` narrow the units' limits in each hour. After `seconds`, each hour keeps its first bound.
    ///
    /// The error is the first hour that has no dispatch, and why.
    pub fn hourly(
        &self,
        surcharge: &[f64],
        windows: &[Span],
        gap: f64,
        seconds: f64,
        should_stop: StopTest,
    ) -> Result<Hourly, (usize, Obstacle)> {
        let hours = self.hours();
        let (mut output, mut bounds) = (vec![0.0; self.size() * hours], Vec::new());
        let (started, mut stopped_at) = (Instant::now(), None);
        for (hour, &demand) in self.demand.iter().enumerate() {
            if should_stop(Progress::UNKNOWN)
                && stopped_at.get_or_insert_with(Instant::now).elapsed() > OVERTIME
            {
                return Err((hour, Obstacle::Undecided));
            }
            let mut case = Case { demand, ..self.case.clone() };
            for (unit, cell) in case.units.iter_mut().zip((hour..).step_by(hours)) {
                unit.limits = unit.limits.within(windows[cell]);
                let since_start = (hour + 1) as f64;
                unit.ramps = Ramps {
                    up: since_start * unit.ramps.up,
                    down: since_start * unit.ramps.down,
                    ..unit.ramps
                };
                unit.fuels.iter_mut().for_each(|fuel| fuel.linear += surcharge[cell]);
            }
            let briefly = &mut |progress: Progress| {
                should_stop(Progress::UNKNOWN)
                    || progress.nodes > NODES_PER_HOUR
                    || started.elapsed().as_secs_f64() > seconds
            };
            let proof = exact::solve(&case, gap, briefly).map_err(|obstacle| (hour, obstacle))?;
            bounds.push(proof.bound.unwrap_or(f64::NEG_INFINITY));
            output[hour..].iter_mut().step_by(hours).zip(proof.output).for_each(|(cell, p)| *cell = p);
        }
        Ok(Hourly { output, bound: sum(bounds.into_iter()) })
    }

    /// What each unit costs in each hour of `table`, whether or not that is feasible.
    pub fn costs(&self, table: &[f64]) -> Vec<f64> {
        let rows = self.case.units.iter().zip(table.chunks_exact(self.hours()));
        rows.flat_map(|(unit, row)| row.iter().map(|&p| unit.cost(p))).collect()
    }

    /// The most MW by which a candidate misses an allowed output, a ramp or a balance.
    pub fn infeasibility(&self, table: &[f64]) -> f64 {
        let mut worst = 0.0f64;
        for ((unit, curve), row) in
            self.case.units.iter().zip(&self.curves).zip(table.chunks_exact(self.hours()))
        {
            let mut reach = unit.ramps.first_reach();
            for &p in row {
                worst = worst.max(curve.distance(p)).max(reach.distance(p));
                reach = unit.ramps.reach_from(p);
            }
        }
        let hours = self.by_hour(table);
        hours
            .iter()
            .enumerate()
            .map(|(hour, outputs)| self.shortfall(hour, outputs).abs())
            .fold(worst, f64::max)
    }

    /// The demand and loss of an hour, less its `outputs`.
    pub(super) fn shortfall(&self, hour: usize, outputs: &[f64]) -> f64 {
        self.demand[hour] + self.case.loss(outputs) - sum(outputs.iter().copied())
    }

    /// The share of one more MW from `unit` that reaches the load.
    pub(super) fn delivery(&self, unit: usize, outputs: &[f64]) -> f64 {
        self.case.losses.as_ref().map_or(1.0, |losses| losses.delivery(unit, outputs))
    }

    /// An entry of the loss matrix B.
    pub(super) fn coupling(&self, unit: usize, other: usize) -> f64 {
        self.case.losses.as_ref().map_or(0.0, |losses| losses.row(unit)[other])
    }

    pub(super) fn cost(&self, outputs: &[f64]) -> f64 {
        self.curves.iter().zip(outputs).map(|(curve, &p)| curve.cost(p)).sum()
    }

    /// A table `[unit][hour]` as a row of outputs for each hour.
    pub(super) fn by_hour(&self, table: &[f64]) -> Vec<Vec<f64>> {
        (0..self.hours()).map(|hour| table[hour..].iter().step_by(self.hours()).copied().collect()).collect()
    }
}

/// Writes a row of outputs for each hour into a table `[unit][hour]`.
pub(super) fn write_by_unit(hours: &[Vec<f64>], table: &mut [f64]) {
    for (unit, row) in table.chunks_exact_mut(hours.len()).enumerate() {
        row.iter_mut().zip(hours).for_each(|(cell, outputs)| *cell = outputs[unit]);
    }
}
