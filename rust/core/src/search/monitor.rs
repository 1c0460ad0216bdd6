//! Monitoring a run: the clock, interrupts, progress and the callback.

use std::time::{Duration, Instant};

use super::{Best, Flow, Stop};

/// The best point so far, and what it cost to find.
pub struct Progress<'a> {
    pub best: &'a Best,
    pub evaluations: u64,
    pub iterations: u64,
    /// Evaluations and best feasible value.
    pub history: &'a [[f64; 2]],
    /// The share of the run that is done, by the limit that is nearest.
    pub done: f64,
}

/// Lets the caller watch and end a run.
pub trait Monitor: Send {
    /// Called about twenty times a second, and before each batch that must arrive whole.
    fn poll(&mut self, progress: &Progress<'_>) -> Flow;

    /// Called after every iteration.
    fn iteration(&mut self, _progress: &Progress<'_>) -> Flow {
        Ok(())
    }
}

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The work between two looks at the clock adapts to take about this long.
const LOOK_INTERVAL: Duration = Duration::from_millis(1);
const LONGEST_STRIDE: usize = 256;
/// Arithmetic on this many numbers takes well under that interval.
const NUMBERS_PER_LOOK: usize = 100_000;

/// Reads the clock often enough for a slow objective, and seldom enough for a fast one.
pub(super) struct Clock {
    started: Instant,
    last_look: Instant,
    last_poll: Instant,
    max_seconds: f64,
    stride: usize,
    work: usize,
    numbers: usize,
}

impl Clock {
    pub fn start(max_seconds: Option<f64>) -> Self {
        let now = Instant::now();
        let max_seconds = max_seconds.unwrap_or(f64::INFINITY);
        Self { started: now, last_look: now, last_poll: now, max_seconds, stride: 1, work: 0, numbers: 0 }
    }

    /// The most evaluations to make in one go.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The share of the time limit that had passed at the last look.
    pub fn used(&self) -> f64 {
        (self.last_look - self.started).as_secs_f64() / self.max_seconds
    }

    /// The seconds since the start.
    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Counts work; true when it is time to look.
    #[inline]
    pub fn count(&mut self, work: usize) -> bool {
        self.work += work;
        self.work >= self.stride
    }

    /// Counts the numbers that an algorithm has worked on by itself; true when it is time to look.
    #[inline(always)]
    pub fn count_arithmetic(&mut self, numbers: usize) -> bool {
        self.numbers += numbers;
        self.numbers >= NUMBERS_PER_LOOK
    }

    /// Ends the run at its time limit; true when the monitor is due.
    pub fn look(&mut self) -> Flow<bool> {
        let now = Instant::now();
        let affordable = self.work as f64 * LOOK_INTERVAL.div_duration_f64(now - self.last_look);
        self.stride = (affordable as usize).clamp(1, LONGEST_STRIDE.min(2 * self.stride));
        (self.last_look, self.work, self.numbers) = (now, 0, 0);
        if self.used() >= 1.0 {
            return Err(Stop::Time);
        }
        let is_due = now - self.last_poll >= POLL_INTERVAL;
        if is_due {
            self.last_poll = now;
        }
        Ok(is_due)
    }
}
