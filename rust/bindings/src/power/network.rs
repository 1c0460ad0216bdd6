//! A dispatch under the limits of a network. Python holds the network, and hands over the limits that matter.

use std::sync::OnceLock;

use gridswarm_core::power::dispatch::constrained::{Island, Limit, NetworkFitness, Task, branch};
use gridswarm_core::power::unit::Span;
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::deadline::under_deadline;
use super::dispatch::{PyCase, ending_name};
use crate::errors::detached;
use crate::problem::PyProblem;

/// Rules `lower ≤ coefficients · output ≤ upper`, a row each.
#[derive(FromPyObject)]
struct Limits<'py> {
    coefficients: PyReadonlyArray2<'py, f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Limits<'_> {
    fn rows(&self) -> Vec<Limit> {
        let factors = self.coefficients.as_array();
        let rows = factors.outer_iter().zip(spans(&self.lower, &self.upper));
        rows.map(|(row, span)| Limit { factors: row.to_vec(), span }).collect()
    }
}

fn spans(lower: &[f64], upper: &[f64]) -> Vec<Span> {
    lower.iter().zip(upper).map(|(&low, &high)| Span { low, high }).collect()
}

#[derive(FromPyObject)]
struct TaskFields<'py> {
    seeks_least_overload: bool,
    low: Vec<f64>,
    high: Vec<f64>,
    buses: Vec<usize>,
    balances: Limits<'py>,
    lines: Limits<'py>,
    start: Option<Vec<f64>>,
    gap: f64,
    most_nodes: Option<u64>,
}

#[derive(FromPyObject)]
struct IslandFields<'py> {
    units: Vec<usize>,
    native: PyRef<'py, PyCase>,
    anchor: Vec<f64>,
}

#[pyclass(frozen, get_all, module = "gridswarm._core")]
struct NetworkProof {
    output: Option<Vec<f64>>,
    bound: f64,
    duals: Vec<f64>,
    nodes: u64,
    ending: &'static str,
}

/// `overloaded(output)` returns the limits that a dispatch breaks, and that it has not returned before.
#[pyfunction]
fn branch_on_network(
    case: &PyCase,
    task: TaskFields<'_>,
    overloaded: Py<PyAny>,
    deadline: &Bound<'_, PyAny>,
) -> PyResult<NetworkProof> {
    let task = Task {
        weights: case.0.objective().weights().filter(|_| !task.seeks_least_overload),
        windows: spans(&task.low, &task.high),
        balances: task.balances.rows(),
        lines: task.lines.rows(),
        buses: task.buses,
        start: task.start,
        gap: task.gap,
        most_nodes: task.most_nodes.unwrap_or(u64::MAX),
    };
    let failure = OnceLock::new();
    let ask = |py: Python<'_>, output: &[f64]| {
        let limits = overloaded.bind(py).call1((PyArray1::from_slice(py, output),))?;
        Ok(limits.extract::<Limits<'_>>()?.rows())
    };
    let searched = under_deadline(deadline, |should_stop| {
        let overloaded = &mut |output: &[f64]| {
            Python::attach(|py| ask(py, output)).map_err(|error: PyErr| failure.set(error)).ok()
        };
        branch(&case.0, &task, overloaded, &mut |progress| failure.get().is_some() || should_stop(progress))
    })?;
    if let Some(error) = failure.into_inner() {
        deadline.call_method1("interrupt", (error,))?;
    }
    let ending = ending_name(searched.ending);
    let (bound, nodes) = (searched.bound, searched.nodes);
    Ok(NetworkProof { output: searched.output, bound, duals: searched.duals, nodes, ending })
}

/// The case as the search methods see it.
#[pyfunction]
fn network_fitness(
    py: Python<'_>,
    islands: Vec<IslandFields<'_>>,
    lines: Limits<'_>,
    repair: &str,
) -> PyResult<PyProblem> {
    let island =
        |own: IslandFields<'_>| Ok(Island::new(own.units, own.native.repaired(py, repair, own.anchor)?));
    let (islands, lines) = (islands.into_iter().map(island).collect::<PyResult<_>>()?, lines.rows());
    detached(py, || NetworkFitness::new(islands, lines)).map(PyProblem::new)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<NetworkProof>()?;
    module.add_class::<super::network_interior::InteriorPoint>()?;
    module.add_function(wrap_pyfunction!(branch_on_network, module)?)?;
    module.add_function(wrap_pyfunction!(network_fitness, module)?)
}
