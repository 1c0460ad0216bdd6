//! The only way from an algorithm to a problem. It owns the budget, the bounds, integer rounding, the
//! scale, the ranking of NaN and of constraints, and the best point.

mod batches;
mod convergence;
mod memory;
mod resampling;
mod warm_start;

use super::history::History;
use super::local::noise::Noise;
use super::monitor::Clock;
use super::scoring::Scoring;
use super::{Domain, Flow, Monitor, Plan, Problem, Progress, Ranking, Score, Space};
use crate::math::{Matrix, Vector};
use crate::random::Rng;
use convergence::ConvergenceTest;
use memory::Memory;
use warm_start::Earlier;

/// The share of a run after which equalities are held to the final tolerance.
const RELAXED_SHARE: f64 = 0.8;

/// A best point under some ranking, in the coordinates of the [`Space`].
#[derive(Clone)]
struct Incumbent {
    point: Vector,
    score: Score,
}

/// The best point of the whole run, as the problem saw it and as the caller is told.
#[derive(Debug, Clone)]
pub struct Best {
    pub x: Vec<f64>,
    /// In the problem's own sense, without penalty.
    pub value: f64,
    /// The standard error, where `value` is the mean of fresh evaluations.
    pub value_error: Option<f64>,
    /// The plain sum of violations.
    pub violation: f64,
    pub is_feasible: bool,
    /// `None` before the first evaluation.
    pub score: Option<Score>,
}

pub struct Evaluator<'a> {
    pub space: Space,
    problem: Box<dyn Problem>,
    monitor: Box<dyn Monitor + 'a>,
    pub(super) plan: Plan,
    scoring: Scoring,
    clock: Clock,
    /// Noise and repairs have their own stream, so that they never disturb an algorithm's draws.
    rng: Rng,
    has_seen_constraints: bool,
    is_calibrated: bool,
    /// The tolerance that equalities start with.
    first_tolerance: Option<f64>,
    ranking: Ranking,
    /// The best point under the current tolerance, kept only while that is relaxed.
    leader: Option<Incumbent>,
    /// The best point under the final tolerance.
    answer: Incumbent,
    pub(super) found: Best,
    values: Vec<f64>,
    constraints: Vec<f64>,
    /// The points as the problem sees them, where they differ from the algorithm's.
    decoded: Matrix,
    memory: Option<Box<Memory>>,
    convergence: Option<Box<ConvergenceTest>>,
    earlier: Option<Box<Earlier>>,
    pub(super) calls: u64,
    spent: u64,
    tau: f64,
    value_unit: f64,
    /// The range of the first batch's values, or 1 if they are all the same.
    value_range: f64,
    pub(super) noise: Option<Noise>,
    pub(super) history: History,
    pub(super) iterations: u64,
    /// The count of spent evaluations at which the present phase of the run ends.
    pub(super) limit: u64,
    /// The count that no phase passes, whatever its limit: the rest is for [`Self::resample_best`].
    ceiling: u64,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(mut problem: Box<dyn Problem>, monitor: Box<dyn Monitor + 'a>, plan: Plan) -> Self {
        let earlier = problem.take_earlier();
        let domain = problem.domain();
        let (space, scoring) = (Space::new(domain, &plan.log_scaled), Scoring::new(domain, &plan));
        let mut search = Self {
            earlier: None,
            ceiling: resampling::ceiling(&plan, domain.dim()),
            has_seen_constraints: false,
            is_calibrated: false,
            first_tolerance: None,
            ranking: scoring.ranking(),
            leader: None,
            answer: Incumbent { point: space.lower.clone(), score: Score::WORST },
            found: Best {
                x: domain.lower.clone(),
                value: f64::NAN,
                value_error: None,
                violation: 0.0,
                is_feasible: false,
                score: None,
            },
            values: Vec::new(),
            constraints: Vec::new(),
            decoded: Matrix::zeros(0, domain.dim()),
            memory: Memory::of(domain).filter(|_| problem.is_callers_own() && !plan.is_noisy).map(Box::new),
            convergence: plan.tol.map(|tol| Box::new(ConvergenceTest::new(tol, plan.seed))),
            clock: Clock::start(resampling::search_seconds(&plan)),
            rng: Rng::stream(plan.seed, 1),
            calls: 0,
            spent: 0,
            tau: 0.0,
            value_unit: 1.0,
            value_range: 1.0,
            noise: None,
            history: History::new(&plan.record_at),
            iterations: 0,
            limit: u64::MAX,
            space,
            scoring,
            problem,
            monitor,
            plan,
        };
        if !earlier.is_empty() {
            search.start_from(earlier);
        }
        search
    }

    pub fn dim(&self) -> usize {
        self.space.dim()
    }

    pub(super) fn domain(&self) -> &Domain {
        self.problem.domain()
    }

    /// The comparison to use in this iteration.
    #[inline(always)]
    pub fn ranking(&self) -> Ranking {
        self.ranking
    }

    /// The comparison that decides the answer.
    pub fn final_ranking(&self) -> Ranking {
        self.scoring.ranking()
    }

    /// The best point so far, under [`Self::ranking`].
    #[inline(always)]
    pub fn best(&self) -> &Vector {
        &self.leader.as_ref().unwrap_or(&self.answer).point
    }

    pub fn best_score(&self) -> Score {
        self.leader.as_ref().unwrap_or(&self.answer).score
    }

    /// The best point so far, under [`Self::final_ranking`].
    pub fn answer(&self) -> (&Vector, Score) {
        (&self.answer.point, self.answer.score)
    }

    /// The share of the run that was over when this iteration began, in [0, 1).
    #[inline(always)]
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// The size below which tolerances on values are absolute: 1, or the spread of the first batch if that
    /// is smaller, so that an objective in tiny units is not taken to be flat.
    pub fn value_unit(&self) -> f64 {
        self.value_unit
    }

    pub(super) fn value_range(&self) -> f64 {
        self.value_range
    }

    /// Whether the run resumes a checkpoint of release 0.2.0, and must ask for the points that it did.
    pub fn follows_0_2(&self) -> bool {
        self.plan.follows_0_2
    }

    /// Iterations completed.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Evaluations charged to the budget. A repeated integer point may be free, so a batch need not raise it.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The evaluations to plan for: the limit, or the default budget where only iterations are limited.
    pub fn budget(&self) -> u64 {
        if self.limit == u64::MAX { Plan::default_budget(self.dim()) } else { self.limit }
    }

    /// Whether points are ranked by constraints, of which one has been seen to differ from zero.
    pub fn is_constrained(&self) -> bool {
        self.has_seen_constraints && self.plan.penalty.is_none()
    }

    pub fn has_equalities(&self) -> bool {
        self.scoring.width > self.scoring.inequalities
    }

    /// The inequalities and equalities of point `i` of the last batch.
    pub(super) fn constraints_of(&self, i: usize) -> (&[f64], &[f64]) {
        self.constraints[i * self.scoring.width..][..self.scoring.width].split_at(self.scoring.inequalities)
    }

    /// Spends budget on moves that are discarded without a call.
    pub fn charge(&mut self, evaluations: usize) {
        self.spent = self.limit.min(self.spent + evaluations as u64);
    }

    /// Looks at the clock and for interrupts. Long work between evaluations must call this.
    pub fn poll(&mut self) -> Flow {
        if self.clock.look()? {
            self.notify(|monitor, progress| monitor.poll(progress))?;
        }
        Ok(())
    }

    /// As [`Self::poll`] after arithmetic on so many numbers, but only once there has been enough to matter.
    #[inline(always)]
    pub fn poll_after(&mut self, numbers: usize) -> Flow {
        if self.clock.count_arithmetic(numbers) { self.poll() } else { Ok(()) }
    }

    /// Gives the next algorithm a space with these variables on a log scale, and no best point but `known`.
    pub(super) fn start_afresh(&mut self, log_scaled: &[usize], known: &Best) {
        self.space = Space::new(self.problem.domain(), log_scaled);
        self.answer =
            Incumbent { point: Vector::from(&known.x[..]), score: known.score.unwrap_or(Score::WORST) };
        self.space.encode(&mut self.answer.point);
        (self.leader, self.ranking) = (None, self.final_ranking());
    }

    /// Takes a point of the caller's own problem for feasible if its equalities miss by rounding alone.
    /// No fixed tolerance can tell that; `sizes` are those of each constraint's terms at the point.
    pub(super) fn accept_rounding(
        &mut self,
        point: &[f64],
        score: &mut Score,
        constraints: &[f64],
        sizes: &[f64],
    ) {
        let is_rounding = score.value.is_finite()
            && score.violation > 0.0
            && self.problem.is_callers_own()
            && self.scoring.misses_by_rounding(constraints, sizes);
        if !is_rounding {
            return;
        }
        score.violation = 0.0;
        if self.final_ranking().better(*score, self.answer.score) {
            self.answer = Incumbent { point: Vector::from(point), score: *score };
            self.space.round(&mut self.answer.point);
            if self.offer(*score, self.scoring.sign * score.value, self.scoring.violation(constraints), true)
            {
                self.found.x.copy_from_slice(point);
                self.space.decode(&mut self.found.x);
            }
        }
    }

    /// Records all but the coordinates of a point, if it is the best of the run.
    fn offer(&mut self, score: Score, value: f64, violation: f64, is_feasible: bool) -> bool {
        if self.found.score.is_some_and(|best| !self.final_ranking().better(score, best)) {
            return false;
        }
        let found = &mut self.found;
        (found.score, found.value, found.violation, found.is_feasible) =
            (Some(score), value, violation, is_feasible);
        if is_feasible && score.value.is_finite() {
            self.history.record(self.calls, value);
            if self.has_reached_target() {
                self.history.keep_last();
            }
        }
        true
    }

    pub(super) fn set_tau(&mut self, tau: f64) {
        self.tau = tau;
    }

    pub(super) fn begin_iteration(&mut self, tau: f64) {
        self.tau = tau;
        self.tighten(tau);
    }

    /// Sets the tolerance of equalities, which shrinks geometrically as `progress` goes from 0 to 1. It
    /// follows τ, unless an algorithm that restarts calls this with a progress of its own.
    pub fn tighten(&mut self, progress: f64) {
        let Some(first) = self.first_tolerance else { return };
        let last = self.scoring.tightest_relaxation();
        if progress >= RELAXED_SHARE || first <= last {
            (self.leader, self.ranking) = (None, self.final_ranking());
            return;
        }
        self.ranking.tolerance = (first * libm::pow(last / first, progress / RELAXED_SHARE)).max(last);
        if self.leader.as_ref().is_none_or(|leader| self.ranking.better(self.answer.score, leader.score)) {
            self.leader = Some(self.answer.clone());
        }
    }

    pub(super) fn end_iteration(&mut self) -> Flow {
        self.iterations += 1;
        self.notify(|monitor, progress| monitor.iteration(progress))?;
        self.count_work(1)
    }

    #[inline]
    fn count_work(&mut self, work: usize) -> Flow {
        if self.clock.count(work) { self.poll() } else { Ok(()) }
    }

    fn has_reached_target(&self) -> bool {
        let (Best { value, is_feasible, .. }, sign) = (&self.found, self.scoring.sign);
        self.plan
            .target
            .is_some_and(|target| *is_feasible && value.is_finite() && sign * value <= sign * target)
    }

    fn notify(&mut self, tell: impl FnOnce(&mut dyn Monitor, &Progress<'_>) -> Flow) -> Flow {
        let progress = Progress {
            best: &self.found,
            evaluations: self.calls,
            iterations: self.iterations,
            history: &self.history.rows,
            done: self.tau.max(self.clock.used()),
        };
        tell(self.monitor.as_mut(), &progress)
    }
}
