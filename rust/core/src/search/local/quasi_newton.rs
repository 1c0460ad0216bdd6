//! Limited-memory BFGS (Nocedal 1980) on the variables that no bound holds, along the clamped path.

use super::lbfgs::Lbfgs;
use super::view::{Differences, LocalView, Sample};
use super::{Effort, backtrack, dot};
use crate::search::Flow;

const MEMORY: usize = 30;
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_BACKTRACKS: usize = 14;

pub fn descend(view: &mut LocalView<'_, '_>, effort: Effort) -> Flow {
    let mut here = view.best().clone();
    let mut memory = Lbfgs::new(MEMORY, 1.0);
    here = stage(view, here, &mut memory, Differences::Forward, 1e-12, effort)?;
    if effort.would_refine(here.score.value) {
        stage(view, here, &mut memory, Differences::Central, 1e-15, effort)?;
    }
    Ok(())
}

/// Iterates until the relative decrease falls below `tolerance`.
fn stage(
    view: &mut LocalView<'_, '_>,
    mut here: Sample,
    memory: &mut Lbfgs,
    differences: Differences,
    tolerance: f64,
    effort: Effort,
) -> Flow<Sample> {
    let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
    let mut slow_steps = 0;
    while let Some(derivatives) = view.derivatives(&here, differences)? {
        let gradient = derivatives.gradient;
        let is_held = view.held(&here.point, &gradient);
        if let Some((s, old_gradient)) = last.take() {
            memory.remember(s, &old_gradient, &gradient, &is_held);
        }
        let mut next = line_search(view, &here, &gradient, &memory.direction(&gradient, &is_held))?;
        if next.is_none() && !memory.is_empty() && is_held.contains(&true) {
            // Curvature that was learnt before a bound was met can point outwards.
            memory.clear();
            next = line_search(view, &here, &gradient, &memory.direction(&gradient, &is_held))?;
        }
        let Some(next) = next else { break };
        let decrease = here.score.value - next.score.value;
        last = Some((view.displacement(&here.point, &next.point), gradient));
        here = next;
        slow_steps = if effort.is_too_slow(here.score.value, decrease) { slow_steps + 1 } else { 0 };
        if decrease < tolerance * here.score.value.abs().max(view.search.value_unit()) || slow_steps == 2 {
            break;
        }
    }
    Ok(here)
}

/// A sufficiently lower point along the clamped path, if there is one.
fn line_search(
    view: &mut LocalView<'_, '_>,
    here: &Sample,
    gradient: &[f64],
    direction: &[f64],
) -> Flow<Option<Sample>> {
    let slope = dot(gradient, direction);
    if slope >= 0.0 || !slope.is_finite() {
        return Ok(None);
    }
    let mut step = (1.0 / direction.iter().fold(0.0, |longest, d| d.abs().max(longest))).min(1.0);
    for attempt in 0..MAX_BACKTRACKS {
        let Some(mut trial) = view.visit(here, step, direction)? else { break };
        let predicted = dot(gradient, &view.displacement(&here.point, &trial.point));
        let observed = trial.score.value - here.score.value;
        if observed < 0.0 && observed <= SUFFICIENT_DECREASE * predicted {
            // While the function still falls almost as a straight line, the step was too short.
            while attempt == 0 && trial.score.value - here.score.value < 0.75 * step * slope {
                step *= 4.0;
                match view.visit(here, step, direction)? {
                    Some(further) if further.score.value < trial.score.value => trial = further,
                    _ => break,
                }
            }
            return Ok(Some(trial));
        }
        step = backtrack(step, predicted, observed);
    }
    Ok(None)
}
