//! The dispatch problem.

use std::sync::Arc;

use gridswarm_core::power::dispatch::exact::{self, Ending, Weights};
use gridswarm_core::power::dispatch::{
    Case, Fitness, Losses, Objective, Obstacle, Repair, cost_of_more, feasible_point, marginal_price,
    saving_of_less,
};
use gridswarm_core::power::unit::{Span, Unit};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use super::deadline::under_deadline;
use super::unit::units_of;
use crate::errors::{InputError, detached, input_error, unknown};
use crate::problem::PyProblem;

const OBJECTIVES: [(&str, Objective); 3] =
    [("cost", Objective::Cost), ("emission", Objective::Emission), ("ratio", Objective::Ratio)];
const REPAIRS: [(&str, Repair); 3] =
    [("valve", Repair::Valve), ("slack", Repair::Slack), ("proportional", Repair::Proportional)];

pyo3::create_exception!(
    gridswarm._core,
    NoDispatchError,
    PyException,
    "A case has no dispatch. The argument is the `Obstacle`."
);

/// Why a case has no dispatch: the `unit` without an allowed output, or the demands around the one asked for.
#[pyclass(frozen, get_all, name = "Obstacle", module = "gridswarm._core")]
struct PyObstacle {
    kind: &'static str,
    unit: Option<usize>,
    low: f64,
    high: f64,
}

/// Each unit's cost, emission and the index of the fuel it burns.
#[pyclass(frozen, get_all, module = "gridswarm._core")]
struct UnitAccounts {
    cost: Vec<f64>,
    emission: Vec<f64>,
    fuel: Vec<usize>,
}

#[pyclass(frozen, get_all, module = "gridswarm._core")]
struct DispatchProof {
    output: Vec<f64>,
    bound: Option<f64>,
    nodes: u64,
    ending: &'static str,
}

#[derive(FromPyObject)]
pub(super) struct LossFields {
    b: Vec<Vec<f64>>,
    b0: Vec<f64>,
    b00: f64,
}

impl LossFields {
    pub(super) fn into_losses(self) -> PyResult<Losses> {
        Losses::new(&self.b, self.b0, self.b00).map_err(input_error)
    }
}

#[derive(FromPyObject)]
struct WeightFields {
    cost: f64,
    emission: f64,
}

#[pyclass(frozen, name = "DispatchCase", module = "gridswarm._core")]
pub struct PyCase(pub Arc<Case>);

#[pymethods]
impl PyCase {
    /// `weights` take the place of the `objective`.
    #[new]
    #[pyo3(signature = (*, fleet, demand, losses, objective, weights = None))]
    fn new(
        fleet: &Bound<'_, PyAny>,
        demand: f64,
        losses: Option<LossFields>,
        objective: &str,
        weights: Option<WeightFields>,
    ) -> PyResult<Self> {
        let losses = losses.map(LossFields::into_losses).transpose()?;
        let objective = match weights {
            Some(WeightFields { cost, emission }) => Objective::Weighted(Weights { cost, emission }),
            None => named(fleet.py(), "objective", objective, OBJECTIVES)?,
        };
        Ok(Self(Arc::new(Case::new(units_of(fleet)?, demand, losses, objective).map_err(input_error)?)))
    }

    /// Each unit's lowest and highest allowed output; its limits if it has none.
    fn bounds(&self) -> Vec<(f64, f64)> {
        let ends = |unit: &Unit| match unit.allowed()[..] {
            [] => (unit.limits.low, unit.limits.high),
            ref spans => (spans[0].low, spans[spans.len() - 1].high),
        };
        self.0.units().iter().map(ends).collect()
    }

    /// The plain objective of each row.
    fn values<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let size = self.require_size(rows.as_array().ncols())?;
        let mut values = Vec::with_capacity(rows.as_array().nrows());
        for block in rows.as_slice()?.chunks(size * (1usize << 18).div_ceil(size)) {
            detached(py, || values.extend(block.chunks(size).map(|output| self.0.value(output))))?;
            py.check_signals()?;
        }
        Ok(values.into_pyarray(py))
    }

    fn loss(&self, output: Vec<f64>) -> PyResult<f64> {
        self.require_size(output.len())?;
        Ok(self.0.loss(&output))
    }

    fn infeasibility(&self, output: Vec<f64>) -> PyResult<f64> {
        self.require_size(output.len())?;
        Ok(self.0.infeasibility(&output))
    }

    fn by_unit(&self, output: Vec<f64>) -> UnitAccounts {
        let running = || self.0.units().iter().zip(&output);
        UnitAccounts {
            cost: running().map(|(unit, &p)| unit.cost(p)).collect(),
            emission: running().map(|(unit, &p)| unit.emission.at(p)).collect(),
            fuel: running().map(|(unit, &p)| unit.fuel_at(p)).collect(),
        }
    }

    fn marginal_price(&self, output: Vec<f64>) -> PyResult<Option<f64>> {
        self.require_size(output.len())?;
        Ok(marginal_price(&self.0, &output))
    }

    /// For each unit, the cost per MWh of a little more and the saving of a little less; NaN if it cannot.
    fn incremental_costs(&self, output: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let slopes = |slope: fn(&Unit, f64) -> Option<f64>| {
            self.0.units().iter().zip(&output).map(|(unit, &p)| slope(unit, p).unwrap_or(f64::NAN)).collect()
        };
        (slopes(cost_of_more), slopes(saving_of_less))
    }

    fn prove(
        &self,
        gap: f64,
        most_nodes: Option<u64>,
        deadline: &Bound<'_, PyAny>,
    ) -> PyResult<DispatchProof> {
        let most_nodes = most_nodes.unwrap_or(u64::MAX);
        let proof = under_deadline(deadline, |should_stop| {
            exact::solve(&self.0, gap, &mut |progress| should_stop(progress) || progress.nodes > most_nodes)
        })?
        .map_err(no_dispatch)?;
        Ok(DispatchProof {
            output: proof.output,
            bound: proof.bound,
            nodes: proof.nodes,
            ending: ending_name(proof.ending),
        })
    }

    /// A feasible dispatch, chosen without regard to the objective.
    fn feasible_point(&self, deadline: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
        under_deadline(deadline, |should_stop| feasible_point(&self.0, should_stop))?.map_err(no_dispatch)
    }

    /// The case as the search methods see it. `anchor` is from `feasible_point`.
    fn fitness(&self, py: Python<'_>, repair: &str, anchor: Vec<f64>) -> PyResult<PyProblem> {
        self.repaired(py, repair, anchor).map(PyProblem::new)
    }
}

impl PyCase {
    pub fn repaired(&self, py: Python<'_>, repair: &str, anchor: Vec<f64>) -> PyResult<Fitness> {
        self.require_size(anchor.len())?;
        let repair = named(py, "repair", repair, REPAIRS)?;
        detached(py, || Fitness::new(self.0.clone(), repair, anchor))
    }

    fn require_size(&self, size: usize) -> PyResult<usize> {
        let units = self.0.units().len();
        if size != units {
            return Err(InputError::new_err(format!("expected {units} outputs, one per unit, got {size}")));
        }
        Ok(size)
    }
}

pub(super) fn ending_name(ending: Ending) -> &'static str {
    match ending {
        Ending::Closed => "closed",
        Ending::Stopped => "stopped",
        Ending::OutOfMemory => "memory",
        Ending::Stalled => "stalled",
        Ending::CostNotPositive => "cost not positive",
    }
}

pub(super) fn no_dispatch(obstacle: Obstacle) -> PyErr {
    let (kind, unit, Span { low, high }) = match obstacle {
        Obstacle::Unit(unit) => ("unit", Some(unit), Span::EVERYTHING),
        Obstacle::Range(span) => ("range", None, span),
        Obstacle::Gap(span) => ("gap", None, span),
        Obstacle::Exhausted => ("exhausted", None, Span::EVERYTHING),
        Obstacle::Undecided => ("undecided", None, Span::EVERYTHING),
    };
    NoDispatchError::new_err((PyObstacle { kind, unit, low, high },))
}

fn named<T: Copy>(py: Python<'_>, kind: &str, name: &str, table: [(&str, T); 3]) -> PyResult<T> {
    let found = table.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
    found.ok_or_else(|| unknown(py, kind, name, table.iter().map(|entry| entry.0).collect()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyCase>()?;
    module.add_class::<PyObstacle>()?;
    module.add_class::<UnitAccounts>()?;
    module.add_class::<DispatchProof>()?;
    module.add("NoDispatchError", module.py().get_type::<NoDispatchError>())
}
