//! Sequential quadratic programming with an L1 merit function (Powell 1978).

use super::curvature::Curvature;
use super::qp::{Linear, Solution};
use super::restoration::{NEAR, distance, restore};
use super::view::{Derivatives, Differences, LocalView, Sample};
use super::{add_scaled, backtrack, dot, norm};
use crate::search::{Flow, Score};

const MAX_BACKTRACKS: usize = 10;
const MAX_RESETS: usize = 4;
/// The shares of the violation that a step may be asked to remove, where the linearisation cannot remove all.
const RELAXATIONS: [f64; 6] = [1.0, 0.5, 0.2, 0.05, 0.005, 0.0];
/// In shares of the ranges: an iterate this near to the constraints is on them, for all that SQP can tell.
const TOUCHING: f64 = 1e-12;
/// A relative gain this small is rounding.
const NEGLIGIBLE: f64 = 1e-14;

struct Sqp {
    hessian: Curvature,
    /// The merit function's weight on each violation.
    weights: Vec<f64>,
    inequalities: usize,
}

pub fn descend(view: &mut LocalView<'_, '_>, refines: bool) -> Flow {
    let start = view.best().clone();
    let Some(mut here) = view.visit(&start, 0.0, &[])? else { return Ok(()) };
    let mut differences = Differences::Forward;
    let Some(mut derivatives) = view.derivatives(&here, differences)? else { return Ok(()) };
    let inequalities = view.search.constraints_of(0).0.len();
    let mut sqp = Sqp::new(&derivatives, inequalities);
    let mut resets = 0;
    loop {
        view.search.poll()?;
        view.accept_rounding(&mut here, &derivatives);
        let Some((next, multipliers)) = sqp.advance(view, &here, &derivatives)? else {
            let is_feasible = sqp.touches(view, &here, &derivatives);
            if refines && differences == Differences::Forward {
                differences = Differences::Central;
                let Some(finer) = view.derivatives(&here, differences)? else { return Ok(()) };
                derivatives = finer;
            } else if resets < if is_feasible { 1 } else { MAX_RESETS } {
                (sqp, resets) = (Sqp::new(&derivatives, inequalities), resets + 1);
            } else {
                return sqp.step_inside(view, &here, &derivatives, view.best().score);
            }
            continue;
        };
        // The budget may end at any moment, so a record is made feasible as soon as that is easy.
        if distance(&next, &derivatives, inequalities) <= NEAR {
            sqp.step_inside(view, &next, &derivatives, view.search.answer().1)?;
        }
        let Some(next_derivatives) = view.derivatives(&next, differences)? else {
            return sqp.step_inside(view, &next, &derivatives, view.best().score);
        };
        let mut y = lagrangian_gradient(&next_derivatives, &multipliers);
        add_scaled(&mut y, -1.0, &lagrangian_gradient(&derivatives, &multipliers));
        sqp.hessian.update(&view.displacement(&here.point, &next.point), y);
        (here, derivatives) = (next, next_derivatives);
    }
}

fn lagrangian_gradient(derivatives: &Derivatives, multipliers: &[f64]) -> Vec<f64> {
    let mut gradient = derivatives.gradient.clone();
    derivatives.jacobian.iter().zip(multipliers).for_each(|(row, &m)| add_scaled(&mut gradient, m, row));
    gradient
}

impl Sqp {
    fn new(derivatives: &Derivatives, inequalities: usize) -> Self {
        let n = derivatives.gradient.len();
        // The first free step is a quarter of the ranges, whatever the objective's unit.
        let curvature = Some(4.0 * norm(&derivatives.gradient)).filter(|&c| c > 0.0).unwrap_or(1.0);
        let hessian = Curvature::new(n, curvature);
        Self { hessian, weights: vec![0.0; derivatives.jacobian.len()], inequalities }
    }

    fn violation(&self, i: usize, constraint: f64) -> f64 {
        if i < self.inequalities && constraint <= 0.0 { 0.0 } else { constraint.abs() }
    }

    fn touches(&self, view: &LocalView<'_, '_>, here: &Sample, derivatives: &Derivatives) -> bool {
        view.search.final_ranking().is_feasible(here.score)
            || distance(here, derivatives, self.inequalities) <= TOUCHING
    }

    /// Visits a feasible point beside `here`, if that is outside and would beat `incumbent`.
    fn step_inside(
        &self,
        view: &mut LocalView<'_, '_>,
        here: &Sample,
        derivatives: &Derivatives,
        incumbent: Score,
    ) -> Flow {
        let ranking = view.search.final_ranking();
        let would_win = !ranking.is_feasible(incumbent)
            || here.score.value < incumbent.value - NEGLIGIBLE * incumbent.value.abs();
        if would_win && !ranking.is_feasible(here.score) {
            restore(view, here, derivatives, self.inequalities, |sample| ranking.is_feasible(sample.score))?;
        }
        Ok(())
    }

    fn penalty(&self, sample: &Sample) -> f64 {
        sample.constraints.iter().enumerate().map(|(i, &c)| self.weights[i] * self.violation(i, c)).sum()
    }

    /// The step of the quadratic model, with `relaxation` times each violation of `constraints` to remove.
    fn subproblem(
        &self,
        view: &LocalView<'_, '_>,
        here: &Sample,
        derivatives: &Derivatives,
        constraints: &[f64],
        relaxation: f64,
    ) -> Option<Solution> {
        let mut rows = Vec::with_capacity(constraints.len());
        for (i, (normal, &c)) in derivatives.jacobian.iter().zip(constraints).enumerate() {
            let offset = if self.violation(i, c) > 0.0 { relaxation * c } else { c };
            rows.push(Linear { normal: normal.clone(), offset, is_equality: i >= self.inequalities });
        }
        let room: Vec<_> = (0..view.dim()).map(|k| view.room(&here.point, k)).collect();
        self.hessian.step(&derivatives.gradient, rows, &room)
    }

    /// The next iterate and the multipliers that led to it; `None` if the merit function falls no further.
    fn advance(
        &mut self,
        view: &mut LocalView<'_, '_>,
        here: &Sample,
        derivatives: &Derivatives,
    ) -> Flow<Option<(Sample, Vec<f64>)>> {
        let attempt = |&relaxation| {
            Some((relaxation, self.subproblem(view, here, derivatives, &here.constraints, relaxation)?))
        };
        let Some((relaxation, Solution { step: d, multipliers })) = RELAXATIONS.iter().find_map(attempt)
        else {
            return Ok(None);
        };
        for (weight, multiplier) in self.weights.iter_mut().zip(&multipliers) {
            let needed = 1.5 * multiplier.abs();
            *weight = needed.max((*weight + needed) / 2.0);
        }
        let merit = |sample: &Sample| sample.score.value + self.penalty(sample);
        let slope = dot(&derivatives.gradient, &d) - relaxation * self.penalty(here);
        let is_feasible = self.touches(view, here, derivatives);
        let negligible = if is_feasible { NEGLIGIBLE * here.score.value.abs() } else { 0.0 };
        if -slope <= negligible || norm(&d) < 1e-15 || !slope.is_finite() {
            return Ok(None);
        }
        // Close to the solution the merit function drowns in rounding, while the violation still shows progress.
        let accepts = |trial: &Sample, step: f64| {
            let change = merit(trial) - merit(here);
            let is_noise = change <= 1e-13 * here.score.value.abs();
            change < 1e-4 * step * slope
                || (!is_feasible && is_noise && trial.score.violation < 0.5 * here.score.violation)
        };
        let mut step = 1.0;
        for attempt in 0..MAX_BACKTRACKS {
            let Some(mut trial) = view.visit(here, step, &d)? else { break };
            // The objective may exist only inside the constraints.
            let has_value = |sample: &Sample| sample.score.value.is_finite();
            if !has_value(&trial) {
                trial = restore(view, &trial, derivatives, self.inequalities, has_value)?.unwrap_or(trial);
            }
            if accepts(&trial, step) {
                return Ok(Some((trial, multipliers)));
            }
            if attempt == 0
                && trial.score.violation > here.score.violation
                && let Some(corrected) = self.correct(view, here, derivatives, &trial, &d)?
                && accepts(&corrected, step)
            {
                return Ok(Some((corrected, multipliers)));
            }
            step = backtrack(step, step * slope, merit(&trial) - merit(here));
        }
        Ok(None)
    }

    /// The second-order correction (Fletcher 1982): the step again, knowing how the constraints bent along it.
    fn correct(
        &self,
        view: &mut LocalView<'_, '_>,
        here: &Sample,
        derivatives: &Derivatives,
        trial: &Sample,
        d: &[f64],
    ) -> Flow<Option<Sample>> {
        let bent: Vec<f64> =
            trial.constraints.iter().zip(&derivatives.jacobian).map(|(c, row)| c - dot(row, d)).collect();
        match bent.iter().all(|c| c.is_finite()).then(|| self.subproblem(view, here, derivatives, &bent, 1.0))
        {
            Some(Some(solution)) => view.visit(here, 1.0, &solution.step),
            _ => Ok(None),
        }
    }
}
