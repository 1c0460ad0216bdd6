//! The global optimum of a dispatch, by spatial branch and bound on a Lagrangian relaxation.
//!
//! Each unit's objective is under-estimated piece by piece ([`curve`]), the balance is made separable
//! ([`balance`]) and priced ([`relaxation`]), and what is left of the gap is closed by branching
//! ([`tree`]) and, where ties hold that up, by a pass over the totals that the fleet can reach ([`sweep`]).
//! The ratio of emission to cost is a sequence of such searches.

mod arch;
mod assignment;
mod balance;
mod branching;
mod corners;
mod curve;
mod incumbent;
mod mixture;
mod narrowing;
mod node;
mod relaxation;
mod sweep;
#[cfg(test)]
mod tests;
mod totals;
mod tree;
mod twins;

use super::feasible::{Obstacle, feasible_point};
use super::model::Case;
use crate::power::tolerances::{DISPATCH_BOUND_MARGIN, FINEST_GAP};
pub(super) use arch::Arch;
pub use arch::Weights;
use balance::Split;
pub(super) use curve::arches;
use tree::{Searched, Tolerance, Tree};

/// How far a search has come.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// The best value so far; infinite if there is none.
    pub value: f64,
    pub bound: f64,
    pub nodes: u64,
}

impl Progress {
    pub const UNKNOWN: Self = Self { value: f64::INFINITY, bound: f64::NEG_INFINITY, nodes: 0 };
}

/// Called often during a search, which ends soon after it returns true.
pub type StopTest<'a> = &'a mut dyn FnMut(Progress) -> bool;

/// Why a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The gap that was asked for is proven.
    Closed,
    /// The caller stopped it.
    Stopped,
    OutOfMemory,
    /// What is left of the gap cannot be closed in double precision.
    Stalled,
    /// The cost is not positive for every dispatch, so the ratio has no bound.
    CostNotPositive,
}

/// A feasible dispatch and a value that no dispatch is below.
#[derive(Debug, Clone)]
pub struct Proof {
    pub output: Vec<f64>,
    pub value: f64,
    pub bound: Option<f64>,
    pub nodes: u64,
    pub ending: Ending,
}

/// Minimises the case's objective to the relative `gap`.
pub fn solve(case: &Case, gap: f64, should_stop: StopTest) -> Result<Proof, Obstacle> {
    let start = feasible_point(case, &mut |progress| should_stop(unrelated(progress)))?;
    let narrower = narrowing::narrowed(case);
    let case = narrower.as_ref().unwrap_or(case);
    let split = Split::new(case, &mut || should_stop(Progress::UNKNOWN));
    let gap = gap.max(FINEST_GAP);
    let safety = DISPATCH_BOUND_MARGIN.min(0.25 * gap);
    // Leaves room for the safety margins, and for a gap that is taken relative to a value that still falls.
    let relative = (0.9 * gap - 2.0 * safety) / (1.0 + gap);
    let mut proof = match case.objective.weights() {
        Some(weights) => minimise_sum(case, &split, weights, relative, start, should_stop),
        None => minimise_ratio(case, &split, relative, start, should_stop),
    };
    proof.bound = proof.bound.map(|bound| bound - safety * proof.value.abs());
    let is_open = proof.bound.is_some_and(|bound| proof.value - bound > gap * proof.value.abs());
    if is_open && proof.ending == Ending::Closed {
        proof.ending = Ending::Stalled;
    }
    Ok(proof)
}

/// The first feasible dispatch that the search meets.
pub(super) fn first_point(case: &Case, should_stop: StopTest) -> Result<Vec<f64>, Obstacle> {
    let any = Tolerance { absolute: f64::MAX, relative: 1.0 };
    let split = Split::new(case, &mut || should_stop(Progress::UNKNOWN));
    // A search that is cut short should still have a dispatch to show, and the first comes quickly.
    let patient = &mut |progress: Progress| {
        should_stop(progress) && progress.nodes > 2 * case.units.len().min(100) as u64
    };
    let Searched { output, ending, .. } = Tree::new(case, &split, Weights::COST, any).search(None, patient);
    output.ok_or(if ending == Ending::Closed { Obstacle::Exhausted } else { Obstacle::Undecided })
}

/// The progress of a preliminary search, whose values are not those of the objective.
fn unrelated(progress: Progress) -> Progress {
    Progress { nodes: progress.nodes, ..Progress::UNKNOWN }
}

fn minimise_sum(
    case: &Case,
    split: &Split,
    weights: Weights,
    relative: f64,
    start: Vec<f64>,
    should_stop: StopTest,
) -> Proof {
    let tree = Tree::new(case, split, weights, Tolerance { absolute: 0.0, relative });
    let Searched { output, bound, nodes, ending } = tree.search(Some(&start), should_stop);
    let output = output.unwrap_or(start);
    Proof { value: case.value(&output), output, bound: Some(bound), nodes, ending }
}

/// Dinkelbach's iteration. If `emission − r cost ≥ −ε` and `cost ≥ c > 0`, no ratio is below `r − ε / c`.
fn minimise_ratio(
    case: &Case,
    split: &Split,
    relative: f64,
    start: Vec<f64>,
    should_stop: StopTest,
) -> Proof {
    let cheapest = minimise_sum(case, split, Weights::COST, 0.1, start, &mut |progress| {
        should_stop(unrelated(progress))
    });
    let Some(least_cost) = cheapest.bound.filter(|&cost| cost > 0.0) else {
        let ending =
            if cheapest.ending == Ending::Closed { Ending::CostNotPositive } else { cheapest.ending };
        return Proof { bound: None, ending, ..cheapest };
    };
    let (mut best, mut proven) = (cheapest, f64::NEG_INFINITY);
    // Early rounds only have to find a better ratio, so they are not proven to the last digit.
    let mut precision = relative.max(1e-3);
    loop {
        let ratio = best.value;
        let implied = |bound: f64| proven.max(ratio + bound.min(0.0) / least_cost);
        let tolerance = Tolerance { absolute: 0.5 * precision * ratio.abs() * least_cost, relative: 0.0 };
        let tree = Tree::new(case, split, Weights { cost: -ratio, emission: 1.0 }, tolerance);
        let searched = tree.search(Some(&best.output), &mut |progress| {
            should_stop(Progress {
                value: ratio,
                bound: implied(progress.bound),
                nodes: best.nodes + progress.nodes,
            })
        });
        proven = implied(searched.bound);
        (best.nodes, best.ending, best.bound) = (best.nodes + searched.nodes, searched.ending, Some(proven));
        if let Some(output) = searched.output.filter(|output| case.value(output) < ratio) {
            (best.value, best.output) = (case.value(&output), output);
        }
        if best.value - proven <= relative * best.value.abs() {
            return Proof { ending: Ending::Closed, ..best };
        }
        if best.ending != Ending::Closed {
            return best;
        }
        if ratio - best.value <= precision * ratio.abs() {
            if precision == relative && best.value == ratio {
                return Proof { ending: Ending::Stalled, ..best };
            }
            precision = relative;
        }
    }
}
