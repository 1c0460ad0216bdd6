//! The extension module `gridswarm._core`: conversion, errors and signals, but no mathematics.
#![deny(unsafe_code)]

mod ask_tell;
mod benchmarks;
mod compiled;
mod errors;
mod methods;
mod objective;
mod power;
mod problem;
mod random;
mod search;
mod steered;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(simd_path, module)?)?;
    module.add_class::<problem::PyProblem>()?;
    module.add_class::<ask_tell::AskTell>()?;
    module.add_class::<search::PySnapshot>()?;
    module.add_class::<steered::SteeredRun>()?;
    module.add_class::<methods::MethodDescription>()?;
    module.add_function(wrap_pyfunction!(objective::function_problem, module)?)?;
    module.add_function(wrap_pyfunction!(search::search, module)?)?;
    module.add_function(wrap_pyfunction!(search::read_records, module)?)?;
    module.add_function(wrap_pyfunction!(search::validate, module)?)?;
    module.add_function(wrap_pyfunction!(methods::method_names, module)?)?;
    module.add_function(wrap_pyfunction!(methods::describe_method, module)?)?;
    module.add_function(wrap_pyfunction!(random::chaos, module)?)?;
    module.add_function(wrap_pyfunction!(random::levy, module)?)?;
    benchmarks::register(module)?;
    power::register(module)
}

#[pyfunction]
fn simd_path() -> &'static str {
    gridswarm_core::math::simd_path()
}
