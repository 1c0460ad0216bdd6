//! Local search behind the counted evaluator: quasi-Newton in a box, SQP under constraints.

mod axes;
mod batched;
mod bend;
mod curvature;
mod eigen;
pub mod hessian;
mod lbfgs;
mod line_search;
pub mod noise;
mod projection;
mod qp;
mod quasi_newton;
mod restoration;
mod sqp;
mod variable_metric;
mod view;

use super::{Evaluator, Flow, Score};
pub use variable_metric::VariableMetric;
use view::LocalView;

/// Batches are sized for this many workers, however many there are, so that a seed fixes the result.
pub const WORKERS: usize = 8;

/// With a budget of fewer gradients than this, no value is spent on filling a batch, or on a mere suspicion.
const TIGHT_BUDGET: u64 = 25;

/// Two steps in a row that each close less than this share of the distance to the incumbent end a descent.
const SLOW_SHARE: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// The most evaluations to spend.
    pub evaluations: u64,
    /// Go on with central differences once forward differences stall.
    pub refines: bool,
    /// Give up once the steps are far too small to reach this value.
    pub incumbent: Option<f64>,
}

impl Effort {
    fn is_too_slow(self, value: f64, gain: f64) -> bool {
        self.incumbent.is_some_and(|incumbent| gain < SLOW_SHARE * (value - incumbent))
    }

    fn would_refine(self, value: f64) -> bool {
        self.refines && self.incumbent.is_none_or(|incumbent| value < incumbent)
    }
}

/// Descends from `point`, whose score is `score`, and leaves the best point found in it.
/// Integer and fixed variables stay as they are.
pub fn improve(search: &mut Evaluator<'_>, point: &mut [f64], score: Score, effort: Effort) -> Flow<Score> {
    let is_constrained = search.is_constrained();
    let mut view = LocalView::new(search, point, score, effort.evaluations);
    if score.value.is_finite() && view.dim() > 0 {
        if is_constrained {
            sqp::descend(&mut view, effort.refines)?;
        } else {
            quasi_newton::descend(&mut view, effort)?;
        }
    }
    let best = view.best();
    point.copy_from_slice(&best.point);
    Ok(best.score)
}

/// What a descent is for.
#[derive(Debug, Clone, Copy)]
pub enum Role {
    /// It opens a run, and may measure the Hessian. Where the curvature far exceeds `value_range`, the range
    /// of the values on the large scale, it would only end in a ripple, and gives up.
    Opening {
        value_range: f64,
    },
    Restart,
}

/// As [`improve`], but without constraints in fewer evaluations and larger batches.
pub fn improve_in_batches(
    search: &mut Evaluator<'_>,
    point: &mut [f64],
    score: Score,
    effort: Effort,
    role: Role,
) -> Flow<Score> {
    if search.is_constrained() {
        return improve(search, point, score, effort);
    }
    let mut view = LocalView::new(search, point, score, effort.evaluations);
    if score.value.is_finite() && view.dim() > 0 {
        batched::descend(&mut view, effort, role)?;
    }
    point.copy_from_slice(&view.best().point);
    Ok(view.best().score)
}

pub fn has_tight_budget(search: &Evaluator<'_>) -> bool {
    search.budget() < TIGHT_BUDGET * (search.dim() as u64 + 1)
}

/// The least size of a batch, from `needed` up, that keeps two thirds of the [`WORKERS`] busy.
pub fn busy_size(needed: usize) -> usize {
    needed.max((2 * needed.next_multiple_of(WORKERS)).div_ceil(3))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_packs, a_rest), (b_packs, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_packs.iter().zip(b_packs) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

fn axis(n: usize, k: usize, length: f64) -> Vec<f64> {
    (0..n).map(|j| if j == k { length } else { 0.0 }).collect()
}

fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}

fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The next, shorter step of a line search: the minimum of the parabola through what is known.
fn backtrack(step: f64, predicted: f64, observed: f64) -> f64 {
    let fraction = predicted / (2.0 * (predicted - observed));
    step * if fraction.is_finite() { fraction.clamp(0.1, 0.5) } else { 0.1 }
}
