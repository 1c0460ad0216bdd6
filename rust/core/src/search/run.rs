//! The one run loop: it owns stopping, the schedule τ, and the finish by local search.

use std::convert::Infallible;

use super::{Best, Domain, Evaluator, Flow, Monitor, Problem, Stop, scale_selection};
use crate::random::Rng;
use crate::{InputError, require};

/// An optimiser is its state, a start and a step.
pub trait Algorithm: Send {
    /// Creates and evaluates the first points.
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow;

    /// One iteration.
    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow;

    /// The cost of an iteration, if it is constant: then τ counts iterations, otherwise evaluations.
    fn evaluations_per_step(&self) -> Option<usize> {
        None
    }
}

/// Everything about a run but the problem and the algorithm.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub seed: u64,
    pub max_evals: Option<u64>,
    pub max_iters: Option<u64>,
    pub max_seconds: Option<f64>,
    /// Stop at a feasible point this good, in the problem's own sense.
    pub target: Option<f64>,
    /// Starting points. They replace the first points of the first batch.
    pub x0: Vec<Vec<f64>>,
    /// Finish with a local search, inside the budget.
    pub polish: bool,
    /// Stop once the best value has settled to this relative tolerance.
    pub tol: Option<f64>,
    /// The variables that are searched by their logarithms.
    pub log_scaled: Vec<usize>,
    /// Whether a point can have another value the next time, so that none is remembered, and the best is
    /// evaluated afresh at the end.
    pub is_noisy: bool,
    /// The summed violation up to which a point is feasible. Without it, inequalities hold exactly.
    pub constraint_tol: Option<f64>,
    /// Rank by value plus this weight times the violation, instead of by feasibility.
    pub penalty: Option<f64>,
    /// Counts of evaluations at which the thinned history still gives the exact best value.
    pub record_at: Vec<u64>,
    /// Do as release 0.2.0 did. Its checkpoints hold no points, so only the very same run can use them.
    pub follows_0_2: bool,
}

impl Plan {
    pub(super) fn default_budget(dim: usize) -> u64 {
        10_000 * dim as u64
    }

    /// The most evaluations; `None` where only the iterations are limited.
    pub(super) fn budget(&self, dim: usize) -> Option<u64> {
        self.max_evals.or(self.max_iters.is_none().then(|| Self::default_budget(dim)))
    }

    pub fn validate(&self, domain: &Domain) -> Result<(), InputError> {
        domain.validate()?;
        require!(self.max_evals != Some(0), "max_evals must be at least 1");
        for &j in &self.log_scaled {
            require!(j < domain.dim(), "scale names variable {j}, but there are only {}", domain.dim());
            let (lower, upper) = (domain.lower[j], domain.upper[j]);
            require!(
                lower > 0.0,
                "scale: a log scale needs positive bounds, but bounds[{j}] are ({lower}, {upper})"
            );
        }
        for (i, x0) in self.x0.iter().enumerate() {
            require!(x0.len() == domain.dim(), "x0 has {} values for {} variables", x0.len(), domain.dim());
            let row = if self.x0.len() > 1 { format!("[{i}]") } else { String::new() };
            for (j, &x) in x0.iter().enumerate() {
                let (lower, upper) = (domain.lower[j], domain.upper[j]);
                require!(
                    (lower..=upper).contains(&x),
                    "x0{row}[{j}] = {x} is outside its bounds ({lower}, {upper})"
                );
            }
        }
        Ok(())
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub best: Best,
    pub evaluations: u64,
    pub iterations: u64,
    /// Evaluations and best feasible value.
    pub history: Vec<[f64; 2]>,
    pub stop: Stop,
}

/// A validated run, ready to execute on any thread.
pub struct Run {
    problem: Box<dyn Problem>,
    algorithm: Box<dyn Algorithm>,
    pilots: Option<[Box<dyn Algorithm>; 2]>,
    plan: Plan,
}

impl Run {
    pub fn new(
        problem: Box<dyn Problem>,
        algorithm: Box<dyn Algorithm>,
        plan: Plan,
    ) -> Result<Self, InputError> {
        plan.validate(problem.domain())?;
        Ok(Self { problem, algorithm, pilots: None, plan })
    }

    /// Lets two further algorithms find out first whether the wide variables need a log scale.
    pub fn with_pilots(self, pilots: [Box<dyn Algorithm>; 2]) -> Self {
        Self { pilots: Some(pilots), ..self }
    }

    pub fn execute(mut self, monitor: impl Monitor) -> Outcome {
        let budget = self.plan.budget(self.problem.domain().dim());
        let mut search = Evaluator::new(self.problem, Box::new(monitor), self.plan);
        search.limit = budget.map_or(u64::MAX, |budget| budget - reserve_for_finish(&search, budget));
        let scaled = self.pilots.map_or(Ok(()), |pilots| scale_selection::choose_scale(&mut search, pilots));
        let Err(stop) = scaled.and_then(|()| iterate(self.algorithm.as_mut(), &mut search, 0));
        let stop = finish(&mut search, stop, budget.unwrap_or(u64::MAX));
        outcome(search, stop)
    }
}

pub(super) fn outcome(search: Evaluator<'_>, stop: Stop) -> Outcome {
    let stop =
        if matches!(stop, Stop::Evaluations) && search.has_charged_repeats() { Stop::Repeats } else { stop };
    Outcome {
        best: search.found,
        evaluations: search.calls,
        iterations: search.iterations,
        history: search.history.rows,
        stop,
    }
}

fn must_meet_equalities(search: &Evaluator<'_>) -> bool {
    search.has_equalities() && search.plan.penalty.is_none()
}

/// The evaluations that a method must leave for [`finish`].
pub(super) fn reserve_for_finish(search: &Evaluator<'_>, budget: u64) -> u64 {
    let (budget, gradient_cost) = (budget.saturating_sub(search.spent()), search.dim() as u64 + 1);
    match (search.plan.polish, must_meet_equalities(search)) {
        _ if search.remembers_points() => 0,
        (true, _) => (budget / 5).min(200 * gradient_cost),
        (false, true) => (budget / 10).min(50 * gradient_cost),
        (false, false) => 0,
    }
}

/// What follows the method. Returns why the run ends.
pub(super) fn finish(search: &mut Evaluator<'_>, stop: Stop, budget: u64) -> Stop {
    let stop = final_descent(search, stop, budget);
    search.resample_best(stop, budget)
}

/// A local search, where one is asked for or equalities need one.
fn final_descent(search: &mut Evaluator<'_>, stop: Stop, budget: u64) -> Stop {
    let score = search.answer().1;
    let is_wanted =
        search.plan.polish || (must_meet_equalities(search) && !search.final_ranking().is_feasible(score));
    if !is_wanted || !matches!(stop, Stop::Evaluations | Stop::Iterations | Stop::Returned) {
        return stop;
    }
    search.ignore_tolerance();
    search.limit = budget;
    search.begin_iteration(1.0);
    match search.polish() {
        Ok(_) | Err(Stop::Evaluations) => stop,
        Err(other) => other,
    }
}

/// Runs an algorithm, on the seed's stream of that number, until it meets a limit.
pub(super) fn iterate(
    algorithm: &mut dyn Algorithm,
    search: &mut Evaluator<'_>,
    stream: usize,
) -> Flow<Infallible> {
    let (mut rng, max_iters) = (Rng::stream(search.plan.seed, stream), search.plan.max_iters);
    algorithm.start(search, &mut rng)?;
    let cost = algorithm.evaluations_per_step().filter(|_| !search.remembers_points());
    let affordable = cost.map(|cost| (search.limit - search.spent()).div_ceil(cost as u64));
    loop {
        let t = search.iterations as f64;
        if search.spent() >= search.limit {
            return Err(Stop::Evaluations);
        }
        if max_iters.is_some_and(|limit| search.iterations >= limit) {
            return Err(Stop::Iterations);
        }
        let by_evaluations =
            affordable.map_or(search.spent() as f64 / search.limit as f64, |steps| t / steps as f64);
        let by_iterations = max_iters.map_or(0.0, |limit| t / limit as f64);
        search.begin_iteration(by_evaluations.max(by_iterations));
        let spent = search.spent();
        let stepped = algorithm.step(search, &mut rng);
        if stepped.as_ref().err().is_none_or(|stop| stop.completes_iteration() && search.spent() > spent) {
            search.end_iteration()?;
        }
        stepped?;
    }
}
