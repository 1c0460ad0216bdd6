//! A run whose loop is somebody else's: a method written outside the engine hands over batches, and the
//! same evaluator, limits and finish apply as to a built-in one.

use std::time::{Duration, Instant};

use super::run::{finish, outcome, reserve_for_finish};
use super::{Evaluator, Flow, Monitor, Outcome, Plan, Population, Problem, Score, Stop};
use crate::InputError;

/// With constraints, no feasible point's value is told as more than this, and no other's as less.
const FEASIBLE_CEILING: f64 = 1e100;
/// Large enough for a violation of 1e-20 to keep its digits beside the ceiling, and small enough to square.
const VIOLATION_WEIGHT: f64 = 1e120;
/// The evaluator's clock expects the pace to hold, but a method may turn from quick calls to long work between
/// them. So the time is also read at every so many calls, which costs little beside the quickest.
const CALLS_PER_LOOK: u32 = 4;
const LONGEST_SILENCE: Duration = Duration::from_millis(50);

pub struct Steered {
    search: Evaluator<'static>,
    pub batch: Population,
    /// Whether the monitor must be told of each iteration, which costs as much as a quick evaluation.
    pub reports_iterations: bool,
    merits: Vec<f64>,
    budget: u64,
    has_constraints: bool,
    has_started: bool,
    calls: u32,
    last_look: Instant,
}

impl Steered {
    pub fn new(problem: Box<dyn Problem>, plan: Plan, monitor: Box<dyn Monitor>) -> Result<Self, InputError> {
        let domain = problem.domain();
        plan.validate(domain)?;
        let (dim, has_constraints) = (domain.dim(), domain.constraints() > 0);
        let budget = plan.max_evals.unwrap_or(Plan::default_budget(dim));
        let mut search = Evaluator::new(problem, monitor, plan);
        search.limit = budget - reserve_for_finish(&search, budget);
        Ok(Self {
            search,
            batch: Population::new(0, dim),
            reports_iterations: true,
            merits: Vec::new(),
            budget,
            has_constraints,
            has_started: false,
            calls: 0,
            last_look: Instant::now(),
        })
    }

    /// The lower and upper bounds, in the method's coordinates.
    pub fn bounds(&self) -> [Vec<f64>; 2] {
        let domain = self.search.domain();
        [&domain.lower, &domain.upper].map(|corner| self.encoded(corner))
    }

    fn encoded(&self, x: &[f64]) -> Vec<f64> {
        let mut point = x.to_vec();
        self.search.space.encode(&mut point);
        point
    }

    /// The evaluations that the method may make.
    pub fn budget(&self) -> u64 {
        self.search.limit
    }

    pub fn left(&self) -> u64 {
        self.search.limit - self.search.spent()
    }

    /// The caller's starting points, evaluated apart: the method's own points keep their own values.
    pub fn evaluate_starts(&mut self) -> Flow {
        self.search.evaluate_starts().map(drop)
    }

    pub fn starts(&self) -> Vec<Vec<f64>> {
        self.search.plan.x0.iter().map(|x0| self.encoded(x0)).collect()
    }

    /// Evaluates the batch and leaves in it the points as they were evaluated. Every batch after the first
    /// is an iteration.
    #[inline]
    pub fn evaluate(&mut self) -> Flow {
        let search = &mut self.search;
        if search.spent() >= search.limit {
            return Err(Stop::Evaluations);
        }
        if self.batch.is_empty() {
            return search.poll();
        }
        self.calls = (self.calls + 1) % CALLS_PER_LOOK;
        if self.calls == 0 && self.last_look.elapsed() >= LONGEST_SILENCE {
            self.last_look = Instant::now();
            search.poll()?;
        }
        let is_iteration = std::mem::replace(&mut self.has_started, true);
        if is_iteration && search.plan.max_iters.is_some_and(|limit| search.iterations >= limit) {
            return Err(Stop::Iterations);
        }
        let spent = search.spent();
        search.set_tau(spent as f64 / search.limit as f64);
        let evaluated = search.evaluate(&mut self.batch);
        if is_iteration && evaluated.as_ref().err().is_none_or(Stop::completes_iteration) {
            // Points that were answered from memory have not made the evaluator look at the clock.
            if self.reports_iterations || search.spent() == spent {
                search.end_iteration()?;
            } else {
                search.iterations += 1;
            }
        }
        if search.space.integers().len() > 0 {
            (0..self.batch.len()).for_each(|i| search.space.round(self.batch.points.row_mut(i)));
        }
        evaluated
    }

    /// For each point of the batch, one number that orders it among all others of the run, past and future.
    /// The method keeps these numbers, so equalities are not relaxed for it.
    #[inline]
    pub fn merits(&mut self) -> &[f64] {
        let (ranking, has_constraints) = (self.search.final_ranking(), self.has_constraints);
        self.merits.clear();
        self.merits.extend(self.batch.scores.iter().map(|&score| {
            if !has_constraints || score == Score::WORST {
                score.value
            } else if ranking.is_feasible(score) {
                score.value.min(FEASIBLE_CEILING)
            } else {
                (2.0 * FEASIBLE_CEILING + VIOLATION_WEIGHT * score.violation).min(f64::MAX)
            }
        }));
        &self.merits
    }

    /// Ends the run. `stop` is what ended the method, unless it returned by itself.
    pub fn finish(mut self, stop: Option<Stop>) -> Outcome {
        let stop = stop.unwrap_or(if self.left() == 0 { Stop::Evaluations } else { Stop::Returned });
        let stop = finish(&mut self.search, stop, self.budget);
        outcome(self.search, stop)
    }
}
