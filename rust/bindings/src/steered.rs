//! What stands behind `gridswarm.Task`: a run that a user's function steers, one batch a call. The function
//! is Python, or machine code from numba, which calls [`evaluate_compiled`] with or without the GIL.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gridswarm_core::search::{Flow, Monitor, Population, Progress, Steered, Stop};
use numpy::ndarray::Dimension;
use numpy::{Ix1, Ix2, PyArray, PyArray1, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyFloat;

use crate::errors::{InputError, detached, failed, guarded, input_error};
use crate::problem::PyProblem;
use crate::search::{PySnapshot, PythonMonitor, RunFields, Snapshot};

/// Shorter work keeps the GIL: among busy threads, winning it back takes longer than the work.
const DETACH_SECONDS: f64 = 1e-4;
/// Compiled code that holds the GIL lets other threads have it this often.
const YIELD_INTERVAL: Duration = Duration::from_millis(40);

struct State {
    run: Steered,
    stop: Option<Stop>,
    seconds_per_point: f64,
}

#[pyclass(frozen, module = "gridswarm._core")]
pub struct SteeredRun {
    /// `None` once the run is finished.
    state: Mutex<Option<State>>,
    /// The thread that holds the state, which would wait for itself if its objective called back.
    holder: AtomicUsize,
    left: AtomicU64,
    was_asked: AtomicBool,
    has_ended: AtomicBool,
    /// Whether the objective or its constraints may be Python's.
    may_call_python: bool,
    /// Threads that the objective starts may need the GIL.
    must_detach: bool,
    #[pyo3(get)]
    budget: u64,
    #[pyo3(get)]
    lower: Vec<f64>,
    #[pyo3(get)]
    upper: Vec<f64>,
    #[pyo3(get)]
    starts: Vec<Vec<f64>>,
}

impl SteeredRun {
    fn is_held_here(&self) -> bool {
        self.holder.load(Ordering::Relaxed) == thread_mark()
    }

    fn lock(&self, py: Python<'_>) -> MutexGuard<'_, Option<State>> {
        self.state.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on the locked state, and then publishes what others may read without the lock.
    fn holding<T>(&self, state: &mut Option<State>, work: impl FnOnce(&mut Option<State>) -> T) -> T {
        self.holder.store(thread_mark(), Ordering::Relaxed);
        let answer = work(state);
        self.holder.store(0, Ordering::Relaxed);
        let running = state.as_ref().filter(|state| state.stop.is_none());
        self.left.store(running.map_or(0, |state| state.run.left()), Ordering::Relaxed);
        self.has_ended.store(running.is_none(), Ordering::Relaxed);
        answer
    }

    fn with_state<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Option<State>) -> PyResult<T>,
    ) -> PyResult<T> {
        if self.is_held_here() {
            return Err(InputError::new_err("a task cannot be evaluated from its own objective or callback"));
        }
        self.holding(&mut self.lock(py), work)
    }

    /// As [`Self::answer`], for compiled code. Bad points fail the run, which tells why when it finishes.
    fn answer_compiled(&self, points: &mut [f64], columns: usize, values: &mut [f64]) -> Status {
        if self.is_held_here() {
            return Status::Reentered;
        }
        self.was_asked.store(true, Ordering::Relaxed);
        let mut state = self.state.try_lock().unwrap_or_else(|_| with_gil(|py| self.lock(py)));
        self.holding(&mut state, |state| {
            let Some(state) = state.as_mut().filter(|state| state.stop.is_none()) else {
                return Status::Ended;
            };
            let dim = self.lower.len();
            let read = if columns == dim {
                read_rows(points, values.len(), &mut state.run.batch)
            } else {
                let message = format!("the task has {dim} variables, and the method handed over {columns}");
                Err(InputError::new_err(message))
            };
            match read {
                Err(error) => state.stop = Some(failed(error)),
                Ok(()) if self.may_call_python => {
                    with_gil(|py| state.advance(py, self.must_detach, Steered::evaluate));
                }
                Ok(()) => {
                    let evaluate = || {
                        if let Err(stop) = state.run.evaluate() {
                            state.stop = Some(stop);
                        }
                    };
                    if let Err(panic) = guarded(evaluate) {
                        state.stop = Some(failed(panic));
                    }
                }
            }
            if state.stop.is_some() {
                return Status::Ended;
            }
            write_rows(&state.run.batch, points);
            values.copy_from_slice(state.run.merits());
            Status::Evaluated
        })
    }

    /// Evaluates a C-ordered array of points, and writes them back as evaluated if the array allows it.
    fn answer<'py, D: Dimension>(
        &self,
        given: &Bound<'py, PyAny>,
        wrap: impl FnOnce(Python<'py>, &[f64]) -> Bound<'py, PyAny>,
    ) -> PyResult<Py<PyAny>> {
        let (py, dim) = (given.py(), self.lower.len());
        let fits = |array: &&Bound<'py, PyArray<f64, D>>| {
            array.is_exact_instance_of::<PyUntypedArray>()
                && array.is_c_contiguous()
                && array.is_aligned()
                && array.shape().last() == Some(&dim)
        };
        let Some(array) = given.cast().ok().filter(fits) else { return Ok(py.NotImplemented()) };
        self.was_asked.store(true, Ordering::Relaxed);
        self.with_state(py, |state| {
            let Some(state) = state.as_mut().filter(|state| state.stop.is_none()) else {
                return Ok(py.None());
            };
            read_rows(array.try_readonly()?.as_slice()?, array.len() / dim, &mut state.run.batch)?;
            let (started, points) = (Instant::now(), state.run.batch.len().max(1) as f64);
            let is_long = self.must_detach || state.seconds_per_point * points > DETACH_SECONDS;
            state.advance(py, is_long, Steered::evaluate);
            state.seconds_per_point = started.elapsed().as_secs_f64() / points;
            if state.stop.is_some() {
                return Ok(py.None());
            }
            if let Ok(mut array) = array.try_readwrite() {
                write_rows(&state.run.batch, array.as_slice_mut()?);
            }
            Ok(wrap(py, state.run.merits()).unbind())
        })
    }
}

impl State {
    fn advance(&mut self, py: Python<'_>, is_long: bool, work: fn(&mut Steered) -> Flow) {
        let run = &mut self.run;
        let flow = if is_long { detached(py, || work(run)) } else { guarded(|| work(run)) };
        self.stop = flow.unwrap_or_else(|panic| Err(failed(panic))).err();
    }
}

/// A number that is not 0, and that no other living thread has.
fn thread_mark() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| &raw const *mark as usize)
}

/// What `gridswarm._engine.compiled_method.task_type` is told of a call.
#[repr(i32)]
enum Status {
    Evaluated = 0,
    Ended = 1,
    Reentered = 2,
}

/// Evaluates `rows` points of `columns` numbers each, writes them back as evaluated, and sets their values.
///
/// # Safety
/// `run` must be alive. `points` and `values` must be writable, apart, and of those sizes.
#[allow(unsafe_code)]
unsafe extern "C" fn evaluate_compiled(
    run: *const SteeredRun,
    points: *mut f64,
    rows: usize,
    columns: usize,
    values: *mut f64,
) -> Status {
    use std::slice::from_raw_parts_mut;
    // SAFETY: a foreign function pointer. Its one caller holds a reference to the run, and passes the data
    // and the shape of an aligned, C-ordered array, beside a buffer that it has made for the values.
    let (run, points, values) =
        unsafe { (&*run, from_raw_parts_mut(points, rows * columns), from_raw_parts_mut(values, rows)) };
    run.answer_compiled(points, columns, values)
}

/// `Python::attach` for a call from compiled code. In a run inside another's objective, PyO3 believes that
/// this thread still has the GIL, although numba has released it.
#[allow(unsafe_code)]
fn with_gil<T>(work: impl FnOnce(Python<'_>) -> T) -> T {
    struct Held(pyo3::ffi::PyGILState_STATE);
    impl Drop for Held {
        fn drop(&mut self) {
            // SAFETY: a foreign function, which undoes the call below on the same thread.
            unsafe { pyo3::ffi::PyGILState_Release(self.0) }
        }
    }
    // SAFETY: a foreign function that any thread may call, whether or not it has the GIL.
    let _held = Held(unsafe { pyo3::ffi::PyGILState_Ensure() });
    Python::attach(work)
}

/// Reaches the listeners and the signal handlers, whether or not the method holds the GIL.
struct SteeredMonitor {
    listeners: PythonMonitor,
    last_yield: Instant,
}

impl Monitor for SteeredMonitor {
    fn poll(&mut self, progress: &Progress<'_>) -> Flow {
        with_gil(|py| {
            if self.last_yield.elapsed() >= YIELD_INTERVAL {
                py.detach(|| ());
                self.last_yield = Instant::now();
            }
            self.listeners.poll(progress)
        })
    }

    fn iteration(&mut self, progress: &Progress<'_>) -> Flow {
        if self.listeners.on_iteration.is_none() {
            return Ok(());
        }
        with_gil(|_| self.listeners.iteration(progress))
    }
}

#[pymethods]
impl SteeredRun {
    /// Evaluates the starting points, if there are any.
    #[new]
    fn new(
        py: Python<'_>,
        problem: &PyProblem,
        run: RunFields<'_>,
        on_iteration: Option<Py<PyAny>>,
        on_poll: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let problem = problem.0.instance();
        let reports_iterations = on_iteration.is_some();
        let listeners = PythonMonitor { on_iteration, on_poll };
        let monitor = SteeredMonitor { listeners, last_yield: Instant::now() };
        let may_call_python = problem.is_callers_own();
        let (plan, must_detach) = (run.plan(problem.domain().dim()), problem.parallel_width() > 1);
        let problem = run.journaled(problem)?;
        let mut run = Steered::new(problem, plan, Box::new(monitor)).map_err(input_error)?;
        run.reports_iterations = reports_iterations;
        let mut state = State { run, stop: None, seconds_per_point: f64::INFINITY };
        state.advance(py, true, Steered::evaluate_starts);
        let run = &state.run;
        let [lower, upper] = run.bounds();
        Ok(Self {
            holder: AtomicUsize::new(0),
            has_ended: AtomicBool::new(state.stop.is_some()),
            may_call_python,
            left: AtomicU64::new(if state.stop.is_none() { run.left() } else { 0 }),
            was_asked: AtomicBool::new(false),
            must_detach,
            budget: run.budget(),
            lower,
            upper,
            starts: run.starts(),
            state: Mutex::new(Some(state)),
        })
    }

    #[getter]
    fn left(&self) -> u64 {
        self.left.load(Ordering::Relaxed)
    }

    /// The values of rows, or `None` once the run has ended. Python converts what is `NotImplemented` here.
    fn evaluate(&self, rows: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.answer::<Ix2>(rows, |py, values| PyArray1::from_slice(py, values).into_any())
    }

    /// As `evaluate`, for one point.
    fn value(&self, point: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.answer::<Ix1>(point, |py, values| PyFloat::new(py, values[0]).into_any())
    }

    /// Whether the method has handed over points.
    #[getter]
    fn was_asked(&self) -> bool {
        self.was_asked.load(Ordering::Relaxed)
    }

    /// Whether the run has met a limit or failed.
    #[getter]
    fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }

    /// For compiled code: the addresses of this run, of [`evaluate_compiled`] and of the count `left`.
    #[getter]
    fn addresses(&self) -> (usize, usize, usize) {
        (&raw const *self as usize, evaluate_compiled as *const () as usize, self.left.as_ptr() as usize)
    }

    /// Ends the run: with the finish by local search, unless the method failed with `error`.
    fn finish(&self, py: Python<'_>, error: Option<Bound<'_, PyAny>>) -> PyResult<PySnapshot> {
        let State { run, stop, .. } = self
            .with_state(py, |state| state.take().ok_or_else(|| InputError::new_err("the run is finished")))?;
        let stop = match (stop, error) {
            (Some(Stop::Failed(first)), _) => Some(Stop::Failed(first)),
            (_, Some(error)) => Some(failed(PyErr::from_value(error))),
            (stop, None) => stop,
        };
        Snapshot::at_end(detached(py, || run.finish(stop))?).into_python(py)
    }
}

#[inline(always)]
fn read_rows(numbers: &[f64], rows: usize, batch: &mut Population) -> PyResult<()> {
    let dim = batch.points.dim();
    // Without an early exit, the first test is vectorised.
    if numbers.iter().fold(false, |has_nan, x| has_nan | x.is_nan())
        && let Some(k) = numbers.iter().position(|x| x.is_nan())
    {
        let (i, j) = (k / dim, k % dim);
        return Err(InputError::new_err(format!("the method handed over NaN, as variable {j} of row {i}")));
    }
    batch.resize(rows);
    (0..rows).for_each(|i| batch.points.set_row(i, &numbers[i * dim..][..dim]));
    Ok(())
}

#[inline(always)]
fn write_rows(batch: &Population, numbers: &mut [f64]) {
    let dim = batch.points.dim();
    (0..batch.len()).for_each(|i| numbers[i * dim..][..dim].copy_from_slice(batch.points.row(i)));
}
