//! The commitment problem.

use gridswarm_core::power::commitment::lagrangian::{Lagrangian, Prices, Schedule, StopTest};
use gridswarm_core::power::commitment::{Aim, Commitment, Decoder, Market, Member};
use gridswarm_core::power::dispatch::exact::Progress;
use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::deadline::under_deadline;
use super::unit::units_of;
use crate::errors::{guarded, input_error};
use crate::problem::{PyProblem, Table};

type Flags<'py> = Bound<'py, PyArray2<bool>>;

/// Turns genes, or a table of who is on, into outputs. Tables are `[unit][hour]`.
#[pyclass(frozen, module = "gridswarm._core")]
struct CommitmentDecoder(Decoder);

/// The fields of a `CommitmentCase` that Rust reads. Its tables have a row per unit.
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

impl CaseFields<'_> {
    fn commitment(self) -> PyResult<Commitment> {
        let hours = |held: &PyReadonlyArray2<'_, bool>, unit| {
            held.as_array().row(unit).iter().filter(|&&is| is).count()
        };
        let shutdown_limit: PyReadonlyArray2<'_, f64> = self.fleet.getattr("shutdown_limit")?.extract()?;
        let member = |(i, unit)| Member {
            unit,
            first_hour_limit: self.first_hour_limit.as_array()[(i, 0)],
            last_hour_limit: self.last_hour_limit.as_array()[(i, 0)],
            shutdown_limit: shutdown_limit.as_array()[(i, 0)],
            held_on: hours(&self.held_on, i),
            held_off: hours(&self.held_off, i),
        };
        let units = units_of(&self.fleet)?;
        let members: Vec<Member> = guarded(|| units.into_iter().enumerate().map(member).collect())?;
        let MarketFields { price, least_supply, most_supply, reserve } = self.market;
        let at_least_cost = Aim::Cost { least_supply, reserve, strict_ramps: self.strict_ramps };
        let market = Market { most_supply, aim: price.map_or(at_least_cost, |price| Aim::Profit { price }) };
        Commitment::new(&members, market).map_err(input_error)
    }
}

#[pymethods]
impl CommitmentDecoder {
    #[new]
    fn new(case: CaseFields<'_>) -> PyResult<Self> {
        Ok(Self(Decoder::new(case.commitment()?)))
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

/// The Lagrangian relaxation of a case whose costs are convex. Each step works under a `Deadline`.
#[pyclass(frozen, module = "gridswarm._core")]
struct CommitmentLagrangian {
    relaxation: Lagrangian,
    shape: [usize; 2],
}

#[pyclass(frozen, module = "gridswarm._core")]
struct CommitmentPrices(Prices);

#[pymethods]
impl CommitmentPrices {
    #[getter]
    fn bound(&self) -> f64 {
        self.0.bound
    }

    #[getter]
    fn are_optimal(&self) -> bool {
        self.0.are_optimal
    }
}

#[pymethods]
impl CommitmentLagrangian {
    #[new]
    fn new(case: CaseFields<'_>) -> PyResult<Self> {
        let case = case.commitment()?;
        Ok(Self { shape: [case.size(), case.hours()], relaxation: guarded(|| Lagrangian::new(case))? })
    }

    fn ascend(&self, deadline: &Bound<'_, PyAny>, seconds: f64) -> PyResult<Option<CommitmentPrices>> {
        Ok(until_stopped(deadline, |stop| self.relaxation.ascend(seconds, stop))?.map(CommitmentPrices))
    }

    fn tighten(
        &self,
        deadline: &Bound<'_, PyAny>,
        prices: &CommitmentPrices,
        seconds: f64,
    ) -> PyResult<Option<f64>> {
        until_stopped(deadline, |stop| self.relaxation.tighten(&prices.0, seconds, stop))
    }

    /// Who is on, and the outputs.
    fn find_schedule<'py>(
        &self,
        deadline: &Bound<'py, PyAny>,
        prices: &CommitmentPrices,
        attempt: u64,
    ) -> PyResult<Option<(Flags<'py>, Table<'py>)>> {
        let found = until_stopped(deadline, |stop| self.relaxation.find_schedule(&prices.0, attempt, stop))?;
        let Some(Schedule { on, output, .. }) = found else { return Ok(None) };
        let on = PyArray1::from_vec(deadline.py(), on).reshape(self.shape)?;
        Ok(Some((on, PyArray1::from_vec(deadline.py(), output).reshape(self.shape)?)))
    }
}

/// For work that has no progress to report, since its figures are not yet in the user's units.
fn until_stopped<T: Send>(
    deadline: &Bound<'_, PyAny>,
    work: impl FnOnce(StopTest) -> T + Send,
) -> PyResult<T> {
    under_deadline(deadline, |stop| work(&mut || stop(Progress::UNKNOWN)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CommitmentDecoder>()?;
    module.add_class::<CommitmentLagrangian>()?;
    module.add_class::<CommitmentPrices>()
}
