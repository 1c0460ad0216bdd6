//! The site, and the cheapest way to supply one step.

use crate::{InputError, require};

/// The range of one technology's capacity, and what a MW or MWh of it costs a year.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Capacity {
    /// Least capacity.
    pub least: f64,
    /// Greatest capacity.
    pub most: f64,
    /// Annualised investment.
    pub annual_cost: f64,
    /// Annual cost of one MW used, or discharged, during one step of the series.
    pub running_cost: f64,
}

/// The storage technology.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Storage {
    /// Energy stored per MW of charge in one step, MWh.
    pub stored_per_mw: f64,
    /// Energy drawn per MW of discharge in one step, MWh.
    pub drawn_per_mw: f64,
    /// Least state of charge.
    pub soc_min: f64,
    /// Greatest state of charge.
    pub soc_max: f64,
    /// MW per MWh of capacity.
    pub power_per_energy: f64,
}

/// One step of the series. Prices are the annual cost of one MW during this step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// Output per MW of wind.
    pub wind: f64,
    /// Output per MW of PV.
    pub pv: f64,
    /// Load, MW.
    pub load: f64,
    /// Price of imports.
    pub buy: f64,
    /// Price of exports; at most `buy`.
    pub sell: f64,
}

/// The power flows of one step, MW, and the energy stored at its end, MWh.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Flows {
    pub wind_used: f64,
    pub pv_used: f64,
    pub charge: f64,
    pub discharge: f64,
    pub grid_import: f64,
    pub grid_export: f64,
    pub stored_mwh: f64,
    pub unserved: f64,
}

/// A site whose wind, PV and storage capacities are to be chosen.
#[derive(Debug, Clone)]
pub struct Sizing {
    /// Wind, PV and storage.
    pub(super) capacities: [Capacity; 3],
    pub(super) storage: Storage,
    pub(super) tie_line: f64,
    pub(super) steps: Vec<Step>,
    /// The storage moves repeat after this many steps.
    pub(super) period: usize,
    /// Whether the grid alone can serve every step.
    pub(super) grid_suffices: bool,
    /// Per step, the sources of [`Self::supply`] from cheapest to dearest.
    merit_orders: Vec<[u8; 4]>,
}

impl Sizing {
    /// `capacities` are those of wind, PV and storage. The storage moves repeat every `period` steps.
    pub fn new(
        capacities: [Capacity; 3],
        storage: Storage,
        tie_line: f64,
        steps: Vec<Step>,
        period: usize,
    ) -> Result<Self, InputError> {
        require!((1..=steps.len()).contains(&period), "the period must be from 1 to {} steps", steps.len());
        let merit_order = |step: &Step| {
            let costs = [capacities[0].running_cost, capacities[1].running_cost, step.sell, step.buy];
            let mut order = [0, 1, 2, 3];
            order.sort_by(|&a, &b| (costs[usize::from(a)] + 0.0).total_cmp(&(costs[usize::from(b)] + 0.0)));
            order
        };
        let merit_orders = steps.iter().map(merit_order).collect();
        let grid_suffices = steps.iter().all(|step| step.load <= tie_line);
        Ok(Self { capacities, storage, tie_line, steps, period, grid_suffices, merit_orders })
    }

    /// The number of genes: three capacities, the first level, and the storage moves.
    ///
    /// The series' last move closes the cycle, so it needs no gene.
    pub fn genes(&self) -> usize {
        4 + self.period.min(self.steps.len() - 1)
    }

    /// Meets the load and the storage's `net_charge` in step `t` from the cheapest sources.
    ///
    /// Starting from a full export makes "export less" a source like the others, at the selling price.
    pub(super) fn supply(&self, t: usize, wind_mw: f64, pv_mw: f64, net_charge: f64) -> Flows {
        let step = &self.steps[t];
        let mut sources = [step.wind * wind_mw, step.pv * pv_mw, self.tie_line, self.tie_line];
        let mut need = (step.load + net_charge + self.tie_line).max(0.0);
        for source in self.merit_orders[t] {
            let taken = &mut sources[usize::from(source & 3)];
            *taken = taken.min(need);
            need -= *taken;
        }
        let [wind_used, pv_used, not_exported, grid_import] = sources;
        Flows {
            wind_used,
            pv_used,
            charge: net_charge.max(0.0),
            discharge: (-net_charge).max(0.0),
            grid_import,
            grid_export: self.tie_line - not_exported,
            stored_mwh: 0.0,
            unserved: need,
        }
    }

    /// What the flows of step `t` add to the annual cost.
    pub(super) fn running_cost(&self, t: usize, flows: &Flows) -> f64 {
        let ([wind, pv, storage], step) = (&self.capacities, &self.steps[t]);
        wind.running_cost * flows.wind_used
            + pv.running_cost * flows.pv_used
            + storage.running_cost * flows.discharge
            + (step.buy * flows.grid_import - step.sell * flows.grid_export)
    }
}
