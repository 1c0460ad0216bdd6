//! The dynamic dispatch. Tables are `[unit][hour]`.

use std::sync::Arc;

use gridswarm_core::power::curve::Segment;
use gridswarm_core::power::dispatch::dynamic::{Day, Repair, anneal, decomposition_bound};
use gridswarm_core::power::unit::Span;
use gridswarm_core::random::Rng;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::deadline::under_deadline;
use super::dispatch::{LossFields, no_dispatch};
use super::unit::units_of;
use crate::errors::{InputError, detached, input_error};
use crate::problem::{PyProblem, Table};

type Given<'py> = PyReadonlyArray2<'py, f64>;

type Column<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(frozen, module = "gridswarm._core")]
struct DynamicCase(Arc<Day>);

#[pymethods]
impl DynamicCase {
    #[new]
    #[pyo3(signature = (*, fleet, demand, losses))]
    fn new(fleet: &Bound<'_, PyAny>, demand: Vec<f64>, losses: Option<LossFields>) -> PyResult<Self> {
        let losses = losses.map(LossFields::into_losses).transpose()?;
        Ok(Self(Arc::new(Day::new(units_of(fleet)?, demand, losses).map_err(input_error)?)))
    }

    #[getter]
    fn is_convex(&self) -> bool {
        self.0.is_convex()
    }

    /// Each hour's own optimum and their summed bound. A `NoDispatchError` has the `hour` at fault.
    fn hourly<'py>(
        &self,
        surcharge: Given<'py>,
        low: Given<'py>,
        high: Given<'py>,
        gap: f64,
        seconds: f64,
        deadline: &Bound<'py, PyAny>,
    ) -> PyResult<(Table<'py>, f64)> {
        let (py, surcharge) = (deadline.py(), self.flat(&surcharge)?);
        let ends = self.flat(&low)?.into_iter().zip(self.flat(&high)?);
        let windows: Vec<Span> = ends.map(|(low, high)| Span { low, high }).collect();
        match under_deadline(deadline, |should_stop| {
            self.0.hourly(&surcharge, &windows, gap, seconds, should_stop)
        })? {
            Ok(hourly) => Ok((self.table(py, hourly.output)?, hourly.bound)),
            Err((hour, obstacle)) => {
                let error = no_dispatch(obstacle);
                error.value(py).setattr("hour", hour)?;
                Err(error)
            }
        }
    }

    /// The stretches of a convex stand-in for the costs: the cell of the flat table that each belongs to, and
    /// rows of their low ends, high ends, linear and quadratic terms. A cell's stretches are in order.
    fn segments<'py>(&self, output: Given<'py>) -> PyResult<(Column<'py, i64>, Table<'py>)> {
        let (py, output) = (output.py(), self.flat(&output)?);
        let cells = detached(py, || self.0.segments(&output))?;
        let cell: Vec<i64> =
            (0..).zip(&cells).flat_map(|(cell, parts)| parts.iter().map(move |_| cell)).collect();
        let figures: [fn(&Segment) -> f64; 4] =
            [|s| s.span.low, |s| s.span.high, |s| s.linear, |s| s.quadratic];
        let rows = figures.into_iter().flat_map(|figure| cells.iter().flatten().map(figure));
        let table = PyArray1::from_iter(py, rows).reshape([figures.len(), cell.len()])?;
        Ok((PyArray1::from_vec(py, cell), table))
    }

    fn costs<'py>(&self, output: Given<'py>) -> PyResult<Table<'py>> {
        self.table(output.py(), self.0.costs(&self.flat(&output)?))
    }

    fn infeasibility(&self, output: Given<'_>) -> PyResult<f64> {
        Ok(self.0.infeasibility(&self.flat(&output)?))
    }

    /// The feasible table nearest to `output`. `anchor` is any feasible one.
    #[pyo3(signature = (output, *, anchor))]
    fn repaired<'py>(&self, output: Given<'py>, anchor: Given<'py>) -> PyResult<Table<'py>> {
        let (py, mut table, anchor) = (output.py(), self.flat(&output)?, self.flat(&anchor)?);
        detached(py, || Repair::new(self.0.clone(), &anchor, false).apply(&mut table, &mut Rng::new(0)))?;
        self.table(py, table)
    }

    /// The case as the search methods see it.
    #[pyo3(signature = (*, anchor, snaps))]
    fn fitness(&self, anchor: Given<'_>, snaps: bool) -> PyResult<PyProblem> {
        Ok(PyProblem::new(Repair::new(self.0.clone(), &self.flat(&anchor)?, snaps)))
    }

    #[pyo3(signature = (output, *, seed, target, effort, deadline))]
    fn annealed<'py>(
        &self,
        output: Given<'py>,
        seed: u64,
        target: f64,
        effort: f64,
        deadline: &Bound<'py, PyAny>,
    ) -> PyResult<Table<'py>> {
        let mut table = self.flat(&output)?;
        under_deadline(deadline, |should_stop| {
            anneal(&self.0, &mut table, seed, target, effort, should_stop)
        })?;
        self.table(deadline.py(), table)
    }

    #[pyo3(signature = (output, *, least_eigenvalue, target, deadline))]
    fn decomposition_bound(
        &self,
        output: Given<'_>,
        least_eigenvalue: f64,
        target: f64,
        deadline: &Bound<'_, PyAny>,
    ) -> PyResult<f64> {
        let table = self.flat(&output)?;
        under_deadline(deadline, |should_stop| {
            decomposition_bound(&self.0, &table, least_eigenvalue, target, should_stop)
        })
    }
}

impl DynamicCase {
    fn flat(&self, table: &Given<'_>) -> PyResult<Vec<f64>> {
        let (size, hours) = (self.0.size(), self.0.hours());
        if table.as_array().dim() != (size, hours) {
            return Err(InputError::new_err(format!(
                "expected a table of units by hours, {size} by {hours}"
            )));
        }
        Ok(table.as_array().iter().copied().collect())
    }

    fn table<'py>(&self, py: Python<'py>, cells: Vec<f64>) -> PyResult<Table<'py>> {
        PyArray1::from_vec(py, cells).reshape([self.0.size(), self.0.hours()])
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<DynamicCase>()
}
