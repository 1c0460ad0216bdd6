//! The commitment problem.

use gridswarm_core::power::commitment::{Aim, Commitment, Decoder, Market, Member};
use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::unit::units_of;
use crate::errors::{guarded, input_error};
use crate::problem::{PyProblem, Table};

type Flags<'py> = Bound<'py, PyArray2<bool>>;

/// Turns genes, or a table of who is on, into outputs. Tables are `[unit][hour]`.
#[pyclass(frozen, module = "gridswarm._core")]
struct CommitmentDecoder(Decoder);

/// The fields of a `CommitmentCase` that the decoder reads. Its tables have a row per unit.
#[derive(FromPyObject)]
struct CaseFields<'py> {
    fleet: Bound<'py, PyAny>,
    market: MarketFields,
    strict_ramps: bool,
    first_hour_limit: PyReadonlyArray2<'py, f64>,
    last_hour_limit: PyReadonlyArray2<'py, f64>,
    held_on: PyReadonlyArray2<'py, bool>,
    held_off: PyReadonlyArray2<'py, bool>,
}

#[derive(FromPyObject)]
struct MarketFields {
    price: Option<Vec<f64>>,
    least_supply: Vec<f64>,
    most_supply: Vec<f64>,
    reserve: Vec<f64>,
}

#[pymethods]
impl CommitmentDecoder {
    #[new]
    fn new(case: CaseFields<'_>) -> PyResult<Self> {
        let hours = |held: &PyReadonlyArray2<'_, bool>, unit| {
            held.as_array().row(unit).iter().filter(|&&is| is).count()
        };
        let member = |(i, unit)| Member {
            unit,
            first_hour_limit: case.first_hour_limit.as_array()[(i, 0)],
            last_hour_limit: case.last_hour_limit.as_array()[(i, 0)],
            held_on: hours(&case.held_on, i),
            held_off: hours(&case.held_off, i),
        };
        let units = units_of(&case.fleet)?;
        let members: Vec<Member> = guarded(|| units.into_iter().enumerate().map(member).collect())?;
        let MarketFields { price, least_supply, most_supply, reserve } = case.market;
        let at_least_cost = Aim::Cost { least_supply, reserve, strict_ramps: case.strict_ramps };
        let market = Market { most_supply, aim: price.map_or(at_least_cost, |price| Aim::Profit { price }) };
        Ok(Self(Decoder::new(Commitment::new(&members, market).map_err(input_error)?)))
    }

    fn problem(&self) -> PyProblem {
        PyProblem::new(self.0.clone())
    }

    fn decode<'py>(&self, py: Python<'py>, genes: Vec<f64>) -> PyResult<(Flags<'py>, Table<'py>)> {
        let mut decoder = self.0.clone();
        guarded(|| decoder.decode(&genes))?;
        let (on, output) = decoder.schedule();
        Ok((self.table(py, on)?, self.table(py, output)?))
    }

    /// The outputs of a given commitment, and the MW by which they miss its rules.
    #[pyo3(signature = (on, *, ramps))]
    fn dispatch<'py>(
        &self,
        py: Python<'py>,
        on: PyReadonlyArray2<'py, bool>,
        ramps: bool,
    ) -> PyResult<(Table<'py>, f64)> {
        let on: Vec<bool> = on.as_array().iter().copied().collect();
        let mut decoder = self.0.clone();
        let outcome = decoder.dispatch_fixed(&on, ramps).map_err(input_error)?;
        Ok((self.table(py, decoder.schedule().1)?, outcome.missed))
    }
}

impl CommitmentDecoder {
    fn table<'py, T: Element>(&self, py: Python<'py>, cells: Vec<T>) -> PyResult<Bound<'py, PyArray2<T>>> {
        PyArray1::from_vec(py, cells).reshape([self.0.case().size(), self.0.case().hours()])
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CommitmentDecoder>()
}
