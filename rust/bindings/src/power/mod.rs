//! The power problems. Their data cross as the objects of `gridswarm._power.model`, read by field name.

mod ac;
mod commitment;
mod deadline;
mod dispatch;
mod dynamic;
mod network;
mod network_interior;
mod sizing;
mod unit;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    dispatch::register(module)?;
    dynamic::register(module)?;
    network::register(module)?;
    ac::register(module)?;
    commitment::register(module)?;
    sizing::register(module)
}
