//! From genes in [0, 1] to capacities and their operation.
//!
//! Three genes set the capacities, one the level at which the cycle starts, and the rest ask for a storage
//! move in each step. Moves are clipped to the levels from which the load can still be served and the cycle
//! closed, so any vector whose capacities can serve the load decodes to a feasible schedule.

use crate::power::tolerances::NEGLIGIBLE_MW;
use std::sync::Arc;

use super::{Flows, Sizing};
use crate::search::{Batch, Domain, Flow, Problem};

/// What a vector of genes comes to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    /// Wind MW, PV MW and storage MWh.
    pub capacities: [f64; 3],
    /// Investment, operation and grid, a year.
    pub annual_cost: f64,
    /// The least load that these capacities leave unserved, MW summed over the steps.
    pub unserved: f64,
}

/// How the stored energy may move in one step, and where it must be at the step's end, MWh.
#[derive(Debug, Clone, Copy, Default)]
struct Leeway {
    /// Negative where the storage has to discharge.
    rise: f64,
    fall: f64,
    lowest: f64,
    highest: f64,
}

/// Decodes genes into designs, reusing its buffer.
#[derive(Debug, Clone)]
pub struct Decoder {
    site: Arc<Sizing>,
    domain: Domain,
    leeway: Vec<Leeway>,
}

impl Decoder {
    /// A decoder with its own buffer; clones share the site.
    pub fn new(site: Sizing) -> Self {
        let unit_cube = Domain::new(vec![0.0; site.genes()], vec![1.0; site.genes()]);
        let domain = Domain { inequalities: usize::from(!site.grid_suffices), ..unit_cube };
        Self { domain, leeway: vec![Leeway::default(); site.steps.len()], site: Arc::new(site) }
    }

    /// The site being decoded.
    pub fn site(&self) -> &Sizing {
        &self.site
    }

    /// Decodes [`Sizing::genes`] genes, handing each step's flows to `record`.
    pub fn decode(&mut self, genes: &[f64], mut record: impl FnMut(Flows)) -> Outcome {
        let capacities: [f64; 3] = std::array::from_fn(|k| {
            let range = &self.site.capacities[k];
            (range.least + genes[k] * (range.most - range.least)).min(range.most)
        });
        let [wind_mw, pv_mw, energy] = capacities;
        let storage = self.site.storage;
        let (empty, full) = (storage.soc_min * energy, storage.soc_max * energy);
        self.limit_moves(capacities);
        let (lowest, highest) = self.starting_levels(empty, full);
        let mut level = highest - (1.0 - genes[3]) * (highest - lowest).max(0.0);
        if !self.limit_levels(level, empty, full) {
            // The load cannot be served. Keeping the storage as full as possible sheds the least.
            level = highest;
            self.leeway.iter_mut().for_each(|step| (step.lowest, step.highest) = (full, full));
        }

        let site = &*self.site;
        let reach = (storage.power_per_energy * energy * storage.drawn_per_mw).min(full - empty);
        let (charge_per_mwh, discharge_per_mwh) = (1.0 / storage.stored_per_mw, 1.0 / storage.drawn_per_mw);
        let mut moves = genes[4..].iter().cycle();
        let mut annual_cost = (0..3).map(|k| site.capacities[k].annual_cost * capacities[k]).sum();
        let mut unserved = 0.0;
        for (t, step) in self.leeway.iter().enumerate() {
            let asked = level + moves.next().map_or(0.0, |gene| (2.0 * gene - 1.0) * reach);
            let planned = asked.max(step.lowest).min(step.highest);
            let next = planned.max(level - step.fall).min(level + step.rise).max(empty);
            let net_charge = (next - level) * if next > level { charge_per_mwh } else { discharge_per_mwh };
            let flows = Flows { stored_mwh: next, ..site.supply(t, wind_mw, pv_mw, net_charge) };
            annual_cost += site.running_cost(t, &flows);
            unserved += if flows.unserved > NEGLIGIBLE_MW { flows.unserved } else { 0.0 };
            record(flows);
            level = next;
        }
        Outcome { capacities, annual_cost, unserved }
    }

    /// Bounds each step's move by the storage's power and by what the site can spare or absorb.
    fn limit_moves(&mut self, [wind_mw, pv_mw, energy]: [f64; 3]) {
        let (site, storage) = (&*self.site, self.site.storage);
        let power = storage.power_per_energy * energy;
        for (step, leeway) in site.steps.iter().zip(&mut self.leeway) {
            let spare = step.wind * wind_mw + step.pv * pv_mw + site.tie_line - step.load;
            let per_mw = if spare > 0.0 { storage.stored_per_mw } else { storage.drawn_per_mw };
            leeway.rise = spare.min(power).max(-power) * per_mw;
            leeway.fall = power.min(step.load + site.tie_line) * storage.drawn_per_mw;
        }
    }

    /// The lowest level that lasts through the series, and the highest that the cycle can return to.
    fn starting_levels(&self, empty: f64, full: f64) -> (f64, f64) {
        if self.site.grid_suffices {
            return (empty, full);
        }
        let rises = self.leeway.iter().map(|step| step.rise);
        let lowest = rises.clone().rev().fold(empty, |level, rise| (level - rise).max(empty));
        let first = if rises.clone().sum::<f64>() >= 0.0 { full } else { empty };
        (lowest, rises.fold(first, |level, rise| (level + rise).min(full).max(empty)))
    }

    /// Works back from the closing level to those that can reach it. False if the cycle cannot close.
    fn limit_levels(&mut self, start: f64, empty: f64, full: f64) -> bool {
        let (mut lowest, mut highest, mut overflow) = (start, start, 0.0_f64);
        for step in self.leeway.iter_mut().rev() {
            (step.lowest, step.highest) = (lowest, highest);
            lowest = (lowest - step.rise).max(empty);
            highest = (highest + step.fall).min(full);
            overflow = overflow.max(lowest - full);
        }
        overflow.max(lowest - start) <= NEGLIGIBLE_MW
    }
}

impl Problem for Decoder {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        for (row, genes) in batch.points.rows().enumerate() {
            let outcome = self.decode(genes, |_| {});
            batch.values[row] = outcome.annual_cost;
            if !self.site.grid_suffices {
                batch.constraints[row] = outcome.unserved;
            }
        }
        Ok(())
    }
}
