//! What the engine needs of a problem.

use super::Record;
use crate::math::Rows;
use crate::random::Rng;
use crate::{InputError, require};

/// The most variables a problem may have.
pub const MAX_DIM: usize = 1_000_000;
/// Bounds within this magnitude have a finite span.
const MAX_BOUND: f64 = 1e300;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}

/// The box, the kinds of variable and the number of constraints.
#[derive(Debug, Clone)]
pub struct Domain {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Positions of the variables that take whole values.
    pub integers: Vec<usize>,
    /// Constraints g ≤ 0. They come first in a row of constraint values.
    pub inequalities: usize,
    /// Constraints h = 0.
    pub equalities: usize,
    /// The unit in which each equality's default tolerance is measured; 1 if there is none here.
    pub equality_units: Vec<f64>,
    pub sense: Sense,
}

impl Domain {
    /// A continuous, unconstrained minimisation; set the other fields with `..Domain::new(..)`.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            lower,
            upper,
            integers: Vec::new(),
            inequalities: 0,
            equalities: 0,
            equality_units: Vec::new(),
            sense: Sense::Minimize,
        }
    }

    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    pub fn constraints(&self) -> usize {
        self.inequalities + self.equalities
    }

    pub fn validate(&self) -> Result<(), InputError> {
        let dim = self.dim();
        require!(dim == self.upper.len(), "bounds have {dim} lower and {} upper values", self.upper.len());
        require!((1..=MAX_DIM).contains(&dim), "bounds must give 1 to {MAX_DIM} variables, got {dim}");
        for (j, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            require!(
                lower.abs() <= MAX_BOUND && upper.abs() <= MAX_BOUND,
                "bounds[{j}] must be finite (at most {MAX_BOUND:e} in size), got ({lower:?}, {upper:?})"
            );
            require!(
                lower <= upper,
                "bounds[{j}] are reversed: the lower, {lower}, is above the upper, {upper}"
            );
        }
        for &j in &self.integers {
            require!(j < dim, "integrality names variable {j}, but there are only {dim}");
            let (lower, upper) = (self.lower[j], self.upper[j]);
            require!(
                lower.ceil() <= upper.floor(),
                "integrality: bounds[{j}] = ({lower}, {upper}) hold no whole number"
            );
        }
        Ok(())
    }
}

/// Why a run ends.
#[derive(Debug)]
pub enum Stop {
    Evaluations,
    Iterations,
    Time,
    Target,
    /// The best value has settled to the tolerance.
    Converged,
    /// Every point of an integer space has been evaluated.
    Exhausted,
    /// The budget ended on integer points that had been evaluated before.
    Repeats,
    /// A method from outside the engine returned before any limit was met.
    Returned,
    /// The callback or the caller asked for it.
    Requested,
    /// The objective or a monitor failed; the error travels to the caller unchanged.
    Failed(Box<dyn std::error::Error + Send + Sync>),
}

impl Stop {
    /// Whether an iteration that this cuts short still counts, and is still reported.
    pub(super) fn completes_iteration(&self) -> bool {
        matches!(self, Self::Evaluations | Self::Target | Self::Exhausted)
    }
}

/// `Err` once the run must end, so that algorithms leave with `?`.
pub type Flow<T = ()> = Result<T, Stop>;

/// The value that a problem leaves for each point that it did not finish, when it fails.
pub const UNFINISHED: f64 = f64::from_bits(0x7ffc_0000_0000_0001);
/// The value of a point that breaks a constraint outside which the objective must not be called.
pub const NOT_CALLED: f64 = f64::from_bits(0x7ffc_0000_0000_0002);

// Both are NaNs that no arithmetic yields, and are told apart by their bits.
#[inline(always)]
pub fn is_unfinished(value: f64) -> bool {
    value.to_bits() == UNFINISHED.to_bits()
}

#[inline(always)]
pub fn is_not_called(value: f64) -> bool {
    value.to_bits() == NOT_CALLED.to_bits()
}

/// Points to evaluate, and room for the results.
pub struct Batch<'a> {
    /// Inside the box, with zero padding. A problem may repair them in place, keeping both properties.
    pub points: Rows<'a>,
    /// One objective value per point, in the problem's own sense.
    pub values: &'a mut [f64],
    /// For each point, its inequalities and then its equalities.
    pub constraints: &'a mut [f64],
    /// For repairs. Draw point by point: where a batch is split depends on the clock.
    pub rng: &'a mut Rng,
}

pub trait Problem: Send {
    fn domain(&self) -> &Domain;

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow;

    /// Disturbs the values that a search sees; a plain evaluation leaves this out.
    fn add_noise(&self, _values: &mut [f64], _rng: &mut Rng) {}

    /// Whether a batch must arrive whole. Otherwise it is split to look at the clock in between.
    fn wants_whole_batches(&self) -> bool {
        false
    }

    /// How many points it evaluates side by side. A batch is split only into multiples of this.
    fn parallel_width(&self) -> usize {
        1
    }

    /// Whether the objective is the caller's, of which neither the cost nor the units are known.
    fn is_callers_own(&self) -> bool {
        false
    }

    /// Of a checkpoint: the evaluations of an earlier run, from which this one starts.
    fn take_earlier(&mut self) -> Vec<Record> {
        Vec::new()
    }

    /// Of a checkpoint: the points that follow are not those of an unbroken run, and must stay out of the
    /// file.
    fn stop_recording(&mut self) {}
}

/// A problem that can be shared: each run works on its own copy, scratch buffers included.
pub trait NativeProblem: Problem + Sync {
    fn instance(&self) -> Box<dyn Problem>;
}

impl<P: Problem + Clone + Sync + 'static> NativeProblem for P {
    fn instance(&self) -> Box<dyn Problem> {
        Box::new(self.clone())
    }
}
