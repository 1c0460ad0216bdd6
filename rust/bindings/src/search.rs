//! Running a search with the GIL released, while listening for Ctrl-C.

use std::path::PathBuf;
use std::sync::Arc;

use gridswarm_core::search::{
    Best, Flow, JournalFile, Journaled, Layout, Monitor, Outcome, Plan, Problem, Progress, Reader, Run, Stop,
    wide_variables,
};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{PyTraverseError, PyVisit};

use crate::errors::{detached, failed, input_error, raise_failure};
use crate::methods;
use crate::problem::PyProblem;

/// The fields of `gridswarm._engine.run.Run` that the engine reads.
#[derive(FromPyObject)]
pub struct RunFields<'py> {
    method: String,
    seed: u64,
    max_evals: Option<u64>,
    evals_per_dim: Option<u64>,
    max_iters: Option<u64>,
    max_time: Option<f64>,
    target: Option<f64>,
    population: Option<usize>,
    options: Bound<'py, PyDict>,
    other_options: Vec<String>,
    x0: Option<Starts>,
    polish: bool,
    tol: Option<f64>,
    /// `None` leaves the scale to the method.
    log_scaled: Option<Vec<usize>>,
    noisy: bool,
    /// The one nearest to the problem comes first.
    journals: Vec<JournalFields>,
    constraint_tol: Option<f64>,
    penalty: Option<f64>,
    record_at: Vec<u64>,
}

/// The fields of `gridswarm._engine.checkpoint.file.Layout`.
#[derive(FromPyObject)]
pub struct LayoutFields {
    path: PathBuf,
    header_bytes: u64,
    constraints: usize,
    variables: usize,
}

impl LayoutFields {
    fn layout(&self) -> Layout {
        let &Self { ref path, header_bytes, constraints, variables } = self;
        Layout { path: path.clone(), header_bytes, constraints, variables }
    }
}

/// The fields of `gridswarm._engine.checkpoint.file.Journal`.
#[derive(FromPyObject)]
struct JournalFields {
    layout: LayoutFields,
    is_in_doubt: bool,
    earlier: u64,
    stop_after: Option<u64>,
}

#[derive(FromPyObject)]
enum Starts {
    Rows(Vec<Vec<f64>>),
    Point(Vec<f64>),
}

impl RunFields<'_> {
    pub fn plan(&self, dim: usize) -> Plan {
        let &Self { seed, max_iters, target, polish, tol, constraint_tol, penalty, .. } = self;
        Plan {
            seed,
            max_evals: self.max_evals.or(self.evals_per_dim.map(|each| each.saturating_mul(dim as u64))),
            max_iters,
            max_seconds: self.max_time,
            target,
            x0: match &self.x0 {
                None => Vec::new(),
                Some(Starts::Rows(rows)) => rows.clone(),
                Some(Starts::Point(point)) => vec![point.clone()],
            },
            polish,
            tol,
            log_scaled: self.log_scaled.clone().unwrap_or_default(),
            is_noisy: self.noisy,
            constraint_tol,
            penalty,
            record_at: self.record_at.clone(),
            follows_0_2: self.journals.iter().any(|journal| journal.layout.variables == 0),
        }
    }

    /// The problem, behind the run's checkpoint if it has one.
    pub fn journaled(&self, mut problem: Box<dyn Problem>) -> PyResult<Box<dyn Problem>> {
        for &JournalFields { ref layout, is_in_doubt, earlier, stop_after } in &self.journals {
            let file = JournalFile { layout: layout.layout(), is_in_doubt, earlier, stop_after };
            problem = Box::new(Journaled::open(problem, file).map_err(input_error)?);
        }
        Ok(problem)
    }

    pub fn prepare(self, problem: Box<dyn Problem>) -> PyResult<Run> {
        let dim = problem.domain().dim();
        let build = || methods::build(&self.method, dim, self.population, &self.options, &self.other_options);
        let chooses_scale = self.method == "auto"
            && self.log_scaled.is_none()
            && !wide_variables(problem.domain()).is_empty();
        let run = Run::new(self.journaled(problem)?, build()?, self.plan(dim)).map_err(input_error)?;
        Ok(if chooses_scale { run.with_pilots([build()?, build()?]) } else { run })
    }
}

/// The best point of a run at some moment.
#[derive(Clone)]
pub struct Snapshot {
    best: Best,
    evaluations: u64,
    iterations: u64,
    history: Vec<[f64; 2]>,
    done: f64,
    ending: &'static str,
    /// What ended the run, if it failed.
    error: Option<Arc<PyErr>>,
}

impl Snapshot {
    pub fn of(progress: &Progress<'_>) -> Self {
        let &Progress { best, evaluations, iterations, history, done } = progress;
        let (best, history) = (best.clone(), history.to_vec());
        Self { best, evaluations, iterations, history, done, ending: "running", error: None }
    }

    pub fn at_end(outcome: Outcome) -> Self {
        let Outcome { best, evaluations, iterations, history, stop } = outcome;
        let ending = match stop {
            Stop::Evaluations => "evaluations",
            Stop::Iterations => "iterations",
            Stop::Time => "time",
            Stop::Target => "target",
            Stop::Converged => "converged",
            Stop::Exhausted => "exhausted",
            Stop::Repeats => "repeats",
            Stop::Returned => "returned",
            Stop::Requested => "requested",
            Stop::Failed(_) => "failed",
        };
        let error = raise_failure(stop).err().map(Arc::new);
        Self { best, evaluations, iterations, history, done: 1.0, ending, error }
    }

    pub fn into_python(self, py: Python<'_>) -> PyResult<PySnapshot> {
        let Self { best, evaluations, iterations, history, done, ending, error } = self;
        let shape = [history.len(), 2];
        Ok(PySnapshot {
            x: best.x.into_pyarray(py).unbind(),
            value: best.value,
            value_error: best.value_error,
            violation: best.violation,
            is_feasible: best.is_feasible,
            is_empty: best.score.is_none(),
            evaluations,
            iterations,
            history: history.into_flattened().into_pyarray(py).reshape(shape)?.unbind(),
            done,
            ending,
            error: error.map(|error| error.clone_ref(py).into_value(py)),
        })
    }
}

/// A `Snapshot` whose arrays are NumPy's.
#[pyclass(frozen, get_all, name = "Snapshot", module = "gridswarm._core")]
pub struct PySnapshot {
    x: Py<PyArray1<f64>>,
    value: f64,
    value_error: Option<f64>,
    violation: f64,
    is_feasible: bool,
    /// Whether no point has been evaluated yet.
    is_empty: bool,
    evaluations: u64,
    iterations: u64,
    history: Py<PyArray2<f64>>,
    done: f64,
    ending: &'static str,
    error: Option<Py<PyBaseException>>,
}

#[pymethods]
impl PySnapshot {
    /// Once raised, the error's traceback leads back here, and only the collector can free that circle.
    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.error)
    }
}

/// Both functions end the run by returning true.
pub struct PythonMonitor {
    pub on_iteration: Option<Py<PyAny>>,
    pub on_poll: Option<Py<PyAny>>,
}

fn tell(py: Python<'_>, listener: &Py<PyAny>, progress: &Progress<'_>) -> Flow {
    let snapshot = Snapshot::of(progress).into_python(py).map_err(failed)?;
    let wants_to_stop = listener.bind(py).call1((snapshot,)).and_then(|answer| answer.is_truthy());
    if wants_to_stop.map_err(failed)? { Err(Stop::Requested) } else { Ok(()) }
}

impl Monitor for PythonMonitor {
    fn poll(&mut self, progress: &Progress<'_>) -> Flow {
        Python::attach(|py| {
            py.check_signals().map_err(failed)?;
            self.on_poll.as_ref().map_or(Ok(()), |listener| tell(py, listener, progress))
        })
    }

    fn iteration(&mut self, progress: &Progress<'_>) -> Flow {
        self.on_iteration
            .as_ref()
            .map_or(Ok(()), |listener| Python::attach(|py| tell(py, listener, progress)))
    }
}

#[pyfunction]
pub fn search<'py>(
    py: Python<'py>,
    problem: &PyProblem,
    run: RunFields<'py>,
    on_iteration: Option<Py<PyAny>>,
    on_poll: Option<Py<PyAny>>,
) -> PyResult<PySnapshot> {
    let run = run.prepare(problem.0.instance())?;
    let monitor = PythonMonitor { on_iteration, on_poll };
    Snapshot::at_end(detached(py, || run.execute(monitor))?).into_python(py)
}

/// Raises what `search` would raise before its first evaluation.
#[pyfunction]
pub fn validate(problem: &PyProblem, run: &Bound<'_, PyAny>) -> PyResult<()> {
    let (fields, domain) = (run.extract::<RunFields<'_>>()?, problem.0.domain());
    if run.getattr("own_method")?.is_none() {
        return fields.prepare(problem.0.instance()).map(drop);
    }
    run.call_method0("own_keywords")?;
    fields.plan(domain.dim()).validate(domain).map_err(input_error)
}

/// The whole records of a checkpoint, one in each row: the value, the constraints and the point.
#[pyfunction]
pub fn read_records(py: Python<'_>, layout: LayoutFields) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let (layout, mut numbers) = (layout.layout(), Vec::new());
    for record in Reader::open(&layout).map_err(input_error)? {
        let record = record.map_err(input_error)?;
        numbers.push(record.value());
        numbers.extend(record.constraints().iter().chain(record.point()));
    }
    let width = 1 + layout.constraints + layout.variables;
    let shape = [numbers.len() / width, width];
    numbers.into_pyarray(py).reshape(shape)
}
