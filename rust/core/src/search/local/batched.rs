//! L-BFGS (Nocedal 1980) for costly values: few of them, in batches that keep workers busy.
//!
//! A gradient costs a value per variable, so it pays to search each line well. Lines are searched several
//! steps at a time, and every new point goes into one batch with its differences.

use super::lbfgs::Lbfgs;
use super::line_search::Line;
use super::view::{Differences, LocalView, Sample};
use super::{Effort, Role, TIGHT_BUDGET, axes, busy_size, dot, hessian};
use crate::search::{Flow, Score};

const MEMORY: usize = 100;
const INITIAL_SCALING: f64 = 3.0;
/// The longest move of a variable in one step, as a share of its range.
const LONGEST_MOVE: f64 = 0.5;
/// The steps in one batch of a line search.
const STEPS_PER_BATCH: usize = 5;
/// A curvature of this many times the range of the values, met within the first two steps, belongs to a
/// ripple.
const RIPPLE: f64 = 100.0;
/// The Hessian is measured if the first steps show this condition number, and the budget holds this many
/// Hessians.
const ILL_CONDITION: f64 = 10.0;
const AFFORDABLE_HESSIANS: u64 = 3;

/// A point, its value, and the gradient in shares of the ranges.
struct Iterate {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

struct Descent<'p, 's, 'a> {
    view: &'p mut LocalView<'s, 'a>,
    lbfgs: Lbfgs,
    differences: Differences,
    is_tight: bool,
    last_gain: f64,
}

pub fn descend(view: &mut LocalView<'_, '_>, effort: Effort, role: Role) -> Flow {
    let (start, n) = (view.best().clone(), view.dim());
    let mut descent = Descent {
        is_tight: view.search.budget() < TIGHT_BUDGET * (n as u64 + 1),
        lbfgs: Lbfgs::new(MEMORY, INITIAL_SCALING),
        differences: Differences::Forward,
        last_gain: f64::INFINITY,
        view,
    };
    let Some(mut here) = descent.visit(start.point.clone(), Some(start.score.value))? else { return Ok(()) };
    let (mut may_measure, value_range) = match role {
        Role::Opening { value_range } => (n <= hessian::MAX_VARIABLES, value_range),
        Role::Restart => (false, f64::INFINITY),
    };
    let (mut steps, mut slow_steps) = (0, 0);
    while slow_steps < 2 {
        let next = descent.advance(&here)?;
        let gain = next.as_ref().map_or(0.0, |next| here.value - next.value);
        if let Some(next) = next {
            descent.learn(&here, &next);
            (here, descent.last_gain, steps) = (next, gain, steps + 1);
        }
        if steps <= 2 && descent.lbfgs.steepest() > RIPPLE * value_range {
            break;
        }
        slow_steps = if effort.is_too_slow(here.value, gain) { slow_steps + 1 } else { 0 };
        let is_refining = descent.differences == Differences::Central;
        let tolerance = if is_refining { 1e-15 } else { 1e-13 };
        if gain <= tolerance * here.value.abs().max(descent.view.search.value_unit()) {
            if is_refining || !effort.would_refine(here.value) || here.gradient.iter().all(|&g| g == 0.0) {
                break;
            }
            (descent.differences, descent.last_gain) = (Differences::Central, f64::INFINITY);
            let Some(finer) = descent.visit(here.point, Some(here.value))? else { break };
            here = finer;
        } else if may_measure && steps <= n && descent.needs_hessian() {
            may_measure = false;
            here = descent.descend_along_axes(&start.point, here.value)?.unwrap_or(here);
        }
    }
    Ok(())
}

impl Descent<'_, '_, '_> {
    fn learn(&mut self, from: &Iterate, to: &Iterate) {
        let is_held = self.view.held(&to.point, &to.gradient);
        let s = self.view.displacement(&from.point, &to.point);
        self.lbfgs.remember(s, &from.gradient, &to.gradient, &is_held);
    }

    fn needs_hessian(&self) -> bool {
        let left = self.view.search.budget().saturating_sub(self.view.search.spent());
        self.lbfgs.condition() > ILL_CONDITION && left >= AFFORDABLE_HESSIANS * hessian::cost(self.view.dim())
    }

    /// Descends along the axes of the Hessian at `start`. If that gains more on `value` than the last step
    /// did, BFGS goes on from there with their curvatures.
    fn descend_along_axes(&mut self, start: &[f64], value: f64) -> Flow<Option<Iterate>> {
        let axes = axes::descend(self.view, start, self.last_gain)?;
        let best = self.view.best().clone();
        if axes.is_empty() || value - best.score.value <= self.last_gain {
            return Ok(None);
        }
        self.lbfgs.clear();
        for axis in axes {
            self.lbfgs.assume(axis.direction, axis.curvature);
        }
        self.visit(best.point, Some(best.score.value))
    }

    /// A lower point, if one is found.
    fn advance(&mut self, here: &Iterate) -> Flow<Option<Iterate>> {
        let is_held = self.view.held(&here.point, &here.gradient);
        let next = self.search_line(here, &is_held)?;
        if next.is_some() || self.lbfgs.is_empty() || !is_held.contains(&true) {
            return Ok(next);
        }
        // Curvature that was learnt before a bound was met can point outwards.
        self.lbfgs.clear();
        self.search_line(here, &is_held)
    }

    fn search_line(&mut self, here: &Iterate, is_held: &[bool]) -> Flow<Option<Iterate>> {
        let direction = self.lbfgs.direction(&here.gradient, is_held);
        let slope = dot(&here.gradient, &direction);
        if slope >= 0.0 || !slope.is_finite() {
            return Ok(None);
        }
        let longest_step = LONGEST_MOVE / direction.iter().fold(0.0, |longest, d| d.abs().max(longest));
        let point_at = |view: &LocalView<'_, '_>, step| view.moved(&here.point, step, &direction);
        let line = Line { point_at: &point_at, value: here.value, slope, longest_step };
        // The step at which a parabola would gain as much as the last one did (Fletcher 1987).
        let guess = (2.0 * self.last_gain / -slope).min(1.0);
        let width = if self.is_tight { 1 } else { STEPS_PER_BATCH };
        let Some(minimum) = line.search(self.view, guess, width)? else { return Ok(None) };
        let enough = here.value - 0.1 * (here.value - minimum.lowest.value);
        match self.visit(self.view.moved(&here.point, minimum.estimate, &direction), None)? {
            Some(next) if next.value < enough => Ok(Some(next)),
            _ => self.visit(
                self.view.moved(&here.point, minimum.lowest.step, &direction),
                Some(minimum.lowest.value),
            ),
        }
    }

    /// Evaluates a point, unless its value is known, and its differences.
    fn visit(&mut self, point: Vec<f64>, known: Option<f64>) -> Flow<Option<Iterate>> {
        let (n, own) = (self.view.dim(), usize::from(known.is_none()));
        // Near this step, rounding and curvature spoil a forward difference equally.
        let rounding = (f64::EPSILON * self.view.best().score.value.abs()).max(self.view.noise());
        let balanced = 4.0 * (rounding / self.lbfgs.steepest()).sqrt();
        // Spare places in the batch make some differences central.
        let (central, wanted) = match self.differences {
            Differences::Central => (n, 10.0 * balanced),
            _ if self.is_tight => (0, balanced),
            _ => (busy_size(n + own) - (n + own), balanced),
        };
        let mut terms = Vec::with_capacity(2 * n);
        for k in 0..n {
            let differences = if k < central { Differences::Central } else { Differences::Forward };
            terms.extend(self.view.difference_terms(&point, k, wanted, differences));
        }
        let values = self.view.values_of(own + terms.len(), |i, row| {
            row.copy_from_slice(&point);
            if let Some(term) = i.checked_sub(own).map(|i| &terms[i]) {
                row[term.coordinate] = term.to;
            }
        })?;
        let Some(values) = values else { return Ok(None) };
        let value = known.unwrap_or(values[0]);
        if !value.is_finite() {
            return Ok(None);
        }
        let mut gradient = vec![0.0; n];
        for (term, shifted) in terms.iter().zip(&values[own..]) {
            gradient[term.variable] += term.weight * (shifted - value);
        }
        if !gradient.iter().all(|g| g.is_finite()) {
            let at = Sample {
                point: point.clone(),
                score: Score { value, violation: 0.0 },
                constraints: Vec::new(),
            };
            let Some(derivatives) = self.view.derivatives(&at, Differences::Backward)? else {
                return Ok(None);
            };
            gradient = derivatives.gradient;
        }
        Ok(Some(Iterate { point, value, gradient }))
    }
}
