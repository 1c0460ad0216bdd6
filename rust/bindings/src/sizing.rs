//! The sizing problem.

use gridswarm_core::power::sizing::{Capacity, Decoder, Sizing, Step, Storage};
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;

use crate::errors::{guarded, input_error};
use crate::problem::{PyProblem, Table};

/// Turns genes into capacities and their operation.
#[pyclass(frozen, module = "gridswarm._core")]
struct SizingDecoder(Decoder);

#[pymethods]
impl SizingDecoder {
    /// Each array holds the fields of its struct, in their order.
    #[new]
    fn new(
        capacities: [[f64; 4]; 3],
        storage: [f64; 5],
        tie_line: f64,
        steps: Vec<[f64; 5]>,
        period: usize,
    ) -> PyResult<Self> {
        let capacities = capacities.map(|[least, most, annual_cost, running_cost]| Capacity {
            least,
            most,
            annual_cost,
            running_cost,
        });
        let [stored_per_mw, drawn_per_mw, soc_min, soc_max, power_per_energy] = storage;
        let storage = Storage { stored_per_mw, drawn_per_mw, soc_min, soc_max, power_per_energy };
        let steps = steps.into_iter().map(|[wind, pv, load, buy, sell]| Step { wind, pv, load, buy, sell });
        let site =
            Sizing::new(capacities, storage, tie_line, steps.collect(), period).map_err(input_error)?;
        Ok(Self(Decoder::new(site)))
    }

    #[getter]
    fn genes(&self) -> usize {
        self.0.site().genes()
    }

    fn problem(&self) -> PyProblem {
        PyProblem::new(self.0.clone())
    }

    /// The capacities, and a row of flows per step.
    fn decode<'py>(&self, py: Python<'py>, genes: Vec<f64>) -> PyResult<([f64; 3], Table<'py>)> {
        let mut rows = Vec::new();
        let outcome = guarded(|| {
            self.0.clone().decode(&genes, |flows| {
                rows.extend([flows.wind_used, flows.pv_used, flows.charge, flows.discharge]);
                rows.extend([flows.grid_import, flows.grid_export, flows.stored_mwh, flows.unserved]);
            })
        })?;
        let shape = [rows.len() / 8, 8];
        Ok((outcome.capacities, rows.into_pyarray(py).reshape(shape)?))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<SizingDecoder>()
}
