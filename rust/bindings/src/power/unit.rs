//! A fleet from Python.

use gridswarm_core::power::unit::{Emission, Fuel, Ramps, Span, Switching, Unit};
use pyo3::prelude::*;

/// Reads `$target { a, b }` from the attributes `a` and `b` of a Python object.
macro_rules! from_attributes {
    ($object:expr, $target:ident { $($field:ident),+ }) => {
        $target { $($field: $object.getattr(pyo3::intern!($object.py(), stringify!($field)))?.extract()?),+ }
    };
}

#[derive(FromPyObject)]
struct UnitFields<'py> {
    p_min: f64,
    p_max: f64,
    fuels: Vec<Bound<'py, PyAny>>,
    ramp_up: f64,
    ramp_down: f64,
    p_initial: Option<f64>,
    zones: Option<Vec<[f64; 2]>>,
    emission: Option<Bound<'py, PyAny>>,
    startup_cost: f64,
    cold_starts: Vec<(usize, f64)>,
    shutdown_cost: f64,
    min_up: usize,
    min_down: usize,
    was_on: bool,
    hours_in_state: isize,
}

/// The units of a `Fleet`.
pub fn units_of(fleet: &Bound<'_, PyAny>) -> PyResult<Vec<Unit>> {
    fleet.getattr("units")?.try_iter()?.map(|fields| unit(fields?.extract()?)).collect()
}

fn unit(fields: UnitFields<'_>) -> PyResult<Unit> {
    let UnitFields { startup_cost, cold_starts, shutdown_cost, min_up, min_down, .. } = fields;
    Ok(Unit {
        limits: Span { low: fields.p_min, high: fields.p_max },
        fuels: fields.fuels.iter().map(fuel).collect::<PyResult<_>>()?,
        ramps: Ramps { up: fields.ramp_up, down: fields.ramp_down, initial: fields.p_initial },
        zones: fields.zones.into_iter().flatten().map(|[low, high]| Span { low, high }).collect(),
        emission: fields.emission.as_ref().map(emission).transpose()?.unwrap_or_default(),
        switching: Switching {
            startup_cost,
            cold_starts,
            shutdown_cost,
            min_up: min_up.max(1),
            min_down: min_down.max(1),
            initially_on: fields.was_on,
            initial_hours: fields.hours_in_state.unsigned_abs(),
        },
    })
}

fn fuel(object: &Bound<'_, PyAny>) -> PyResult<Fuel> {
    Ok(from_attributes!(
        object,
        Fuel { up_to, fixed, linear, quadratic, valve_amplitude, valve_frequency, valve_origin }
    ))
}

fn emission(object: &Bound<'_, PyAny>) -> PyResult<Emission> {
    Ok(from_attributes!(object, Emission { fixed, linear, quadratic, exp_scale, exp_rate }))
}
