//! Limited-memory BFGS (Nocedal 1980) on the variables that no bound holds, along the clamped path.

use std::collections::VecDeque;

use super::probe::{Differences, Probe, Sample};
use super::{Effort, add_scaled, backtrack, dot, norm};
use crate::search::Flow;

const MEMORY: usize = 30;
/// The length of a step without curvature information, as a share of the ranges.
const FIRST_STEP: f64 = 0.05;
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Two steps in a row that each close less than this share of the distance to the rival end the descent.
const HOPELESS_SHARE: f64 = 0.01;
const MAX_BACKTRACKS: usize = 14;

/// A step `s` and the change `y` of the gradient along it.
struct Secant {
    s: Vec<f64>,
    y: Vec<f64>,
    sy: f64,
    yy: f64,
}

pub fn descend(probe: &mut Probe<'_, '_>, effort: Effort) -> Flow {
    let mut here = probe.best().clone();
    let mut memory = VecDeque::with_capacity(MEMORY);
    here = stage(probe, here, &mut memory, Differences::Forward, 1e-12, effort.rival)?;
    if effort.refines && effort.rival.is_none_or(|rival| here.score.value < rival) {
        stage(probe, here, &mut memory, Differences::Central, 1e-15, effort.rival)?;
    }
    Ok(())
}

/// Iterates until the relative decrease falls below `tolerance`.
fn stage(
    probe: &mut Probe<'_, '_>,
    mut here: Sample,
    memory: &mut VecDeque<Secant>,
    differences: Differences,
    tolerance: f64,
    rival: Option<f64>,
) -> Flow<Sample> {
    let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
    let mut slow_steps = 0;
    while let Some(derivatives) = probe.derivatives(&here, differences)? {
        let gradient = derivatives.gradient;
        let is_held: Vec<bool> = (0..probe.dim())
            .map(|k| {
                let (down, up) = probe.room(&here, k);
                if gradient[k] > 0.0 { down <= 0.0 } else { up <= 0.0 }
            })
            .collect();
        if let Some((s, old_gradient)) = last.take() {
            let change =
                |k: usize| if s[k] == 0.0 && is_held[k] { 0.0 } else { gradient[k] - old_gradient[k] };
            let y = (0..s.len()).map(change).collect();
            remember(memory, s, y);
        }
        let mut next = line_search(probe, &here, &gradient, &direction(memory, &gradient, &is_held))?;
        if next.is_none() && !memory.is_empty() && is_held.contains(&true) {
            // Curvature that was learnt before a bound was met can point outwards.
            memory.clear();
            next = line_search(probe, &here, &gradient, &direction(memory, &gradient, &is_held))?;
        }
        let Some(next) = next else { break };
        let decrease = here.score.value - next.score.value;
        last = Some((probe.displacement(&here, &next), gradient));
        here = next;
        let is_slow = rival.is_some_and(|rival| decrease < HOPELESS_SHARE * (here.score.value - rival));
        slow_steps = if is_slow { slow_steps + 1 } else { 0 };
        if decrease < tolerance * here.score.value.abs().max(probe.search.value_unit()) || slow_steps == 2 {
            break;
        }
    }
    Ok(here)
}

fn remember(memory: &mut VecDeque<Secant>, s: Vec<f64>, y: Vec<f64>) {
    let (sy, yy) = (dot(&s, &y), dot(&y, &y));
    if sy > 1e-10 * norm(&s) * yy.sqrt() {
        if memory.len() == MEMORY {
            memory.pop_front();
        }
        memory.push_back(Secant { s, y, sy, yy });
    }
}

/// The two-loop recursion, with the held variables left out.
fn direction(memory: &VecDeque<Secant>, gradient: &[f64], is_held: &[bool]) -> Vec<f64> {
    let release =
        |d: &mut [f64]| d.iter_mut().zip(is_held).filter(|pair| *pair.1).for_each(|(d, _)| *d = 0.0);
    let mut d: Vec<f64> = gradient.iter().map(|g| -g).collect();
    release(&mut d);
    let mut alphas = [0.0; MEMORY];
    for (i, secant) in memory.iter().enumerate().rev() {
        alphas[i] = dot(&secant.s, &d) / secant.sy;
        add_scaled(&mut d, -alphas[i], &secant.y);
    }
    // BFGS mends too long a step much sooner than too short a one, so start from the flattest curvature
    // seen, as long as the memory can hold every direction.
    let mut inverse_curvatures = memory.iter().map(|secant| secant.sy / secant.yy);
    let scale =
        if d.len() <= MEMORY { inverse_curvatures.reduce(f64::max) } else { inverse_curvatures.next_back() };
    let scale = scale.unwrap_or_else(|| FIRST_STEP / norm(&d));
    d.iter_mut().for_each(|d| *d *= scale);
    for (secant, alpha) in memory.iter().zip(alphas) {
        let beta = dot(&secant.y, &d) / secant.sy;
        add_scaled(&mut d, alpha - beta, &secant.s);
    }
    release(&mut d);
    d
}

/// A sufficiently lower point along the clamped path, if there is one.
fn line_search(
    probe: &mut Probe<'_, '_>,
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
        let Some(mut trial) = probe.visit(here, step, direction)? else { break };
        let predicted = dot(gradient, &probe.displacement(here, &trial));
        let observed = trial.score.value - here.score.value;
        if observed < 0.0 && observed <= SUFFICIENT_DECREASE * predicted {
            // While the function still falls almost as a straight line, the step was too short.
            while attempt == 0 && trial.score.value - here.score.value < 0.75 * step * slope {
                step *= 4.0;
                match probe.visit(here, step, direction)? {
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
