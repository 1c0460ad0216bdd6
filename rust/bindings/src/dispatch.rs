//! The dispatch problem.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gridswarm_core::power::dispatch::exact::{self, Ending, Progress, Watch};
use gridswarm_core::power::dispatch::{
    Case, Emission, Fitness, Fuel, Losses, Objective, Obstacle, Repair, Rule, Span, Unit, check,
    feasible_point, marginal_price,
};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyException, PyKeyboardInterrupt};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{InputError, detached, input_error, unknown};
use crate::problem::PyProblem;

/// How often a search takes the GIL to hear Ctrl-C and report progress.
const POLL_EVERY: Duration = Duration::from_millis(50);

const OBJECTIVES: [(&str, Objective); 3] =
    [("cost", Objective::Cost), ("emission", Objective::Emission), ("ratio", Objective::Ratio)];
const REPAIRS: [(&str, Repair); 3] =
    [("valve", Repair::Valve), ("slack", Repair::Slack), ("proportional", Repair::Proportional)];

pyo3::create_exception!(
    gridswarm._core,
    NoDispatchError,
    PyException,
    "A case has no dispatch. The arguments are the kind of obstacle and its figures."
);

/// The rule, the unit, the amount in MW, and the ends of the range concerned.
type Broken = (&'static str, Option<usize>, f64, f64, f64);

#[pyclass(frozen, name = "DispatchCase", module = "gridswarm._core")]
struct PyCase(Arc<Case>);

#[pymethods]
impl PyCase {
    /// Takes records in the native format, with nothing left to default.
    #[new]
    fn new(
        py: Python<'_>,
        units: Vec<Bound<'_, PyDict>>,
        demand: f64,
        losses: Option<Bound<'_, PyAny>>,
        objective: &str,
    ) -> PyResult<Self> {
        let units = units.iter().map(to_unit).collect::<PyResult<_>>()?;
        let losses = losses.as_ref().map(to_losses).transpose()?;
        let case = Case::new(units, demand, losses, named(py, "objective", objective, OBJECTIVES)?);
        Ok(Self(Arc::new(case.map_err(input_error)?)))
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

    /// The loss, the surplus of generation, and the broken rules.
    fn check(&self, output: Vec<f64>, tolerance: f64) -> PyResult<(f64, f64, Vec<Broken>)> {
        self.require_size(output.len())?;
        let verdict = check(&self.0, &output, tolerance);
        let broken = verdict.breaches.iter().map(|breach| {
            let rule = match breach.rule {
                Rule::Minimum => "p_min",
                Rule::Maximum => "p_max",
                Rule::RampDown => "ramp_down",
                Rule::RampUp => "ramp_up",
                Rule::Zone => "zone",
                Rule::Balance => "balance",
            };
            (rule, breach.unit, breach.amount, breach.span.low, breach.span.high)
        });
        Ok((verdict.loss, verdict.surplus, broken.collect()))
    }

    /// Each unit's cost, emission and index of the fuel it burns.
    fn by_unit(&self, output: Vec<f64>) -> Vec<(f64, f64, usize)> {
        let units = self.0.units().iter().zip(output);
        units.map(|(unit, p)| (unit.cost(p), unit.emission.at(p), unit.fuel_at(p))).collect()
    }

    fn marginal_price(&self, output: Vec<f64>) -> PyResult<Option<f64>> {
        self.require_size(output.len())?;
        Ok(marginal_price(&self.0, &output))
    }

    /// The best outputs, their bound, the nodes searched, and why the search ended.
    fn prove(
        &self,
        py: Python<'_>,
        gap: f64,
        seconds: f64,
        poll: Py<PyAny>,
    ) -> PyResult<(Vec<f64>, Option<f64>, u64, &'static str)> {
        let (outcome, cause) = watched(py, seconds, gap, &poll, |watch| exact::solve(&self.0, gap, watch))?;
        let proof = outcome.map_err(|obstacle| no_dispatch(obstacle, cause))?;
        let ending = match proof.ending {
            Ending::Proven if cause != "interrupted" => "proven",
            Ending::Proven | Ending::Stopped => cause,
            Ending::OutOfMemory => "memory",
            Ending::Rounding => "rounding",
            Ending::CostNotPositive => "cost not positive",
        };
        Ok((proof.output, proof.bound, proof.nodes, ending))
    }

    /// A feasible dispatch, chosen without regard to the objective.
    fn feasible_point(&self, py: Python<'_>, seconds: f64, poll: Py<PyAny>) -> PyResult<Vec<f64>> {
        let (outcome, cause) = watched(py, seconds, 0.0, &poll, |watch| feasible_point(&self.0, watch))?;
        if cause == "interrupted" {
            return Err(PyKeyboardInterrupt::new_err(()));
        }
        outcome.map_err(|obstacle| no_dispatch(obstacle, cause))
    }

    /// The case as the search methods see it. `anchor` is from `feasible_point`.
    fn fitness(&self, py: Python<'_>, repair: &str, anchor: Vec<f64>) -> PyResult<PyProblem> {
        self.require_size(anchor.len())?;
        let repair = named(py, "repair", repair, REPAIRS)?;
        Ok(PyProblem::new(detached(py, || Fitness::new(self.0.clone(), repair, anchor))?))
    }
}

impl PyCase {
    fn require_size(&self, size: usize) -> PyResult<usize> {
        let units = self.0.units().len();
        if size != units {
            return Err(InputError::new_err(format!("expected {units} outputs, one per unit, got {size}")));
        }
        Ok(size)
    }
}

/// Runs a search without the GIL. It is told to stop at the time limit, on Ctrl-C, or once `poll` returns
/// true for the share that is done; the text says which of these happened, if any.
fn watched<T: Send>(
    py: Python<'_>,
    seconds: f64,
    gap: f64,
    poll: &Py<PyAny>,
    search: impl FnOnce(Watch) -> T + Send,
) -> PyResult<(T, &'static str)> {
    let started = Instant::now();
    let (mut next_poll, mut cause, mut failure) = (POLL_EVERY, "", None);
    let outcome = detached(py, || {
        search(&mut |progress| {
            let elapsed = started.elapsed();
            if cause.is_empty() && elapsed.as_secs_f64() >= seconds {
                cause = "time";
            }
            if cause.is_empty() && elapsed >= next_poll {
                next_poll = elapsed + POLL_EVERY;
                let done = digits_proven(progress, gap).max(elapsed.as_secs_f64() / seconds);
                Python::attach(|py| {
                    match py.check_signals().and_then(|()| poll.bind(py).call1((done,))?.is_truthy()) {
                        Ok(false) => {}
                        Ok(true) => cause = "requested",
                        Err(error) if error.is_instance_of::<PyKeyboardInterrupt>(py) => {
                            cause = "interrupted"
                        }
                        Err(error) => (cause, failure) = ("failed", Some(error)),
                    }
                });
            }
            !cause.is_empty()
        })
    })?;
    failure.map_or(Ok((outcome, cause)), Err)
}

/// The share of the wanted digits that agree between value and bound, for a progress bar.
fn digits_proven(progress: Progress, gap: f64) -> f64 {
    let share = ((progress.value - progress.bound) / progress.value.abs()).ln() / gap.max(1e-12).ln();
    if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }
}

fn no_dispatch(obstacle: Obstacle, cause: &'static str) -> PyErr {
    match obstacle {
        Obstacle::Unit(unit) => NoDispatchError::new_err(("unit", unit)),
        Obstacle::Range(span) => NoDispatchError::new_err(("range", span.low, span.high)),
        Obstacle::Gap(span) => NoDispatchError::new_err(("gap", span.low, span.high)),
        Obstacle::Exhausted => NoDispatchError::new_err(("exhausted",)),
        Obstacle::Undecided => NoDispatchError::new_err(("undecided", cause)),
    }
}

fn named<T: Copy>(py: Python<'_>, kind: &str, name: &str, table: [(&str, T); 3]) -> PyResult<T> {
    let found = table.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
    found.ok_or_else(|| unknown(py, kind, name, table.iter().map(|entry| entry.0).collect()))
}

fn figure(record: &Bound<'_, PyAny>, key: &str) -> PyResult<f64> {
    record.get_item(key)?.extract()
}

fn to_unit(record: &Bound<'_, PyDict>) -> PyResult<Unit> {
    let optional = |key: &str| record.get_item(key)?.map(|value| value.extract::<f64>()).transpose();
    let reach = |key: &str| Ok::<_, PyErr>(optional(key)?.unwrap_or(f64::INFINITY));
    let ramp = match optional("p_initial")? {
        Some(initial) => Span { low: initial - reach("ramp_down")?, high: initial + reach("ramp_up")? },
        None => Span::EVERYTHING,
    };
    let zones: Vec<[f64; 2]> =
        record.get_item("zones")?.map(|zones| zones.extract()).transpose()?.unwrap_or_default();
    let fuels = record.as_any().get_item("fuels")?.try_iter()?;
    Ok(Unit {
        limits: Span { low: figure(record, "p_min")?, high: figure(record, "p_max")? },
        ramp,
        zones: zones.into_iter().map(|[low, high]| Span { low, high }).collect(),
        fuels: fuels.map(|fuel| to_fuel(&fuel?)).collect::<PyResult<_>>()?,
        emission: record.get_item("emission")?.as_ref().map(to_emission).transpose()?.unwrap_or_default(),
    })
}

fn to_fuel(record: &Bound<'_, PyAny>) -> PyResult<Fuel> {
    Ok(Fuel {
        up_to: figure(record, "up_to")?,
        fixed: figure(record, "fixed")?,
        linear: figure(record, "linear")?,
        quadratic: figure(record, "quadratic")?,
        valve_amplitude: figure(record, "valve_amplitude")?,
        valve_frequency: figure(record, "valve_frequency")?,
        valve_origin: figure(record, "valve_origin")?,
    })
}

fn to_emission(record: &Bound<'_, PyAny>) -> PyResult<Emission> {
    Ok(Emission {
        fixed: figure(record, "fixed")?,
        linear: figure(record, "linear")?,
        quadratic: figure(record, "quadratic")?,
        exp_scale: figure(record, "exp_scale")?,
        exp_rate: figure(record, "exp_rate")?,
    })
}

fn to_losses(record: &Bound<'_, PyAny>) -> PyResult<Losses> {
    let b: Vec<Vec<f64>> = record.get_item("B")?.extract()?;
    Losses::new(&b, record.get_item("B0")?.extract()?, figure(record, "B00")?).map_err(input_error)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyCase>()?;
    module.add("NoDispatchError", module.py().get_type::<NoDispatchError>())
}
