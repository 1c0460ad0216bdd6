//! Native proofs under the `Deadline` of the Python side, which owns the clock, Ctrl-C and progress.

use std::time::{Duration, Instant};

use gridswarm_core::power::dispatch::exact::{Progress, StopTest};
use pyo3::prelude::*;

use crate::errors::detached;

/// Runs a search without the GIL. `deadline` says how long to work before asking again, and 0 to stop.
pub fn under_deadline<T: Send>(
    deadline: &Bound<'_, PyAny>,
    search: impl FnOnce(StopTest) -> T + Send,
) -> PyResult<T> {
    let started = Instant::now();
    let mut next_poll = Duration::from_secs_f64(deadline.call_method0("next_poll")?.extract()?);
    let (py, deadline) = (deadline.py(), deadline.as_unbound());
    let (mut stopped, mut failure) = (false, None);
    let outcome = detached(py, || {
        search(&mut |progress| {
            if !stopped && started.elapsed() >= next_poll {
                match Python::attach(|py| report(deadline.bind(py), progress)) {
                    Ok(seconds) if seconds > 0.0 => {
                        next_poll = started.elapsed() + Duration::from_secs_f64(seconds)
                    }
                    answer => (stopped, failure) = (true, answer.err()),
                }
            }
            stopped
        })
    })?;
    failure.map_or(Ok(outcome), Err)
}

fn report(deadline: &Bound<'_, PyAny>, progress: Progress) -> PyResult<f64> {
    let told = deadline
        .py()
        .check_signals()
        .and_then(|()| deadline.call_method1("report", (progress.value, progress.bound)));
    match told {
        Ok(seconds) => seconds.extract(),
        Err(error) => deadline.call_method1("interrupt", (error,)).map(|_| 0.0),
    }
}
