//! Benchmarks by name.

use gridswarm_core::benchmarks::{self, Instance, Request, Shift};
use pyo3::prelude::*;

use crate::errors::{detached, input_error};
use crate::problem::PyProblem;

#[derive(FromPyObject)]
enum ShiftArgument {
    Seed(u64),
    Offset(Vec<f64>),
}

#[derive(FromPyObject)]
enum InstanceArgument {
    Seed(u64),
    Given(Vec<f64>, Vec<Vec<f64>>),
}

#[pyfunction]
fn benchmark_names() -> Vec<String> {
    benchmarks::names()
}

/// The problem, its title, its optimum, where that lies, and whether it can be moved.
#[pyfunction]
fn benchmark(
    py: Python<'_>,
    name: &str,
    dim: Option<usize>,
    shift: Option<ShiftArgument>,
    instance: Option<InstanceArgument>,
) -> PyResult<(PyProblem, &'static str, f64, Vec<f64>, bool)> {
    let shift = shift.map(|shift| match shift {
        ShiftArgument::Seed(seed) => Shift::Seed(seed),
        ShiftArgument::Offset(offset) => Shift::Offset(offset),
    });
    let instance = instance.map(|instance| match instance {
        InstanceArgument::Seed(seed) => Instance::Seed(seed),
        InstanceArgument::Given(origin, matrices) => Instance::Given { origin, matrices },
    });
    let built =
        detached(py, || benchmarks::build(name, &Request { dim, shift, instance }))?.map_err(input_error)?;
    Ok((PyProblem(built.problem), built.title, built.optimum, built.optimal_point, built.is_shiftable))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(benchmark_names, module)?)?;
    module.add_function(wrap_pyfunction!(benchmark, module)?)
}
