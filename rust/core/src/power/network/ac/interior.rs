//! A primal-dual interior-point method for a local optimum, with predictor and corrector steps (Mehrotra 1992).
//!
//! Each inequality `h ≤ 0` has a slack `s` and a multiplier `z`, and Newton's method drives `s z` to a falling
//! target. There is no line search. The inertia of the KKT matrix is corrected as by Wächter and Biegler (2006).

use super::lagrangian::Evaluation;
use super::programme::{ANGLE, PRICE, Programme};
use super::{Model, Solution};
use crate::math::square;
use crate::power::network::blocks::BlockMatrix;
use crate::power::network::pivots::Diagonalised;
use crate::power::tolerances::{AC_COMPLEMENTARITY, AC_FEASIBILITY, AC_STATIONARITY};

const MOST_ITERATIONS: usize = 150;
/// These regularisations keep the KKT matrix within what double precision can factorise: the least inverse
/// curvature of an inequality, the least curvature of an unknown, and the least response to a price.
const DUAL_REGULARISATION: f64 = 1e-8;
const PRIMAL_REGULARISATION: f64 = 1e-9;
const PRICE_REGULARISATION: f64 = 1e-12;
/// The curvature that is added the first time that the inertia is wrong, and the most that is ever added.
const FIRST_CORRECTION: f64 = 1e-4;
const LARGEST_CORRECTION: f64 = 1e20;
/// The target stays above this share of the complementarity that ends the method.
const LEAST_TARGET: f64 = 0.2;
/// Scaled. Tolerances that are shares of the objective are shares of this where it is smaller.
const LEAST_OBJECTIVE: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    /// The point misses a balance or a limit.
    Infeasible,
    Feasible,
    /// It is a local optimum.
    Converged,
    /// The iterations are used up, or rounding has won.
    Failed,
}

/// A point, or a change in one.
struct Step {
    x: Vec<f64>,
    slack: Vec<f64>,
    z: Vec<f64>,
}

pub struct Interior {
    programme: Programme,
    point: Step,
    evaluation: Evaluation,
    /// The gradient of the whole Lagrangian. For an unknown that is held, the pull back to its value.
    residual: Vec<f64>,
    matrix: BlockMatrix<4, Diagonalised>,
    last_correction: f64,
    iterations: usize,
}

impl Interior {
    pub fn new(model: Model) -> Self {
        let (programme, mut evaluation) = (Programme::new(model), Evaluation::default());
        let x = programme.start.clone();
        programme.evaluate(&x, &mut evaluation);
        let slack: Vec<f64> = evaluation
            .inequalities
            .iter()
            .zip(programme.least_slacks())
            .map(|(h, least)| least.max(-h.value))
            .collect();
        let z = slack.iter().map(|slack| 1.0 / slack).collect();
        let matrix = BlockMatrix::new(x.len() / 4, programme.links.iter().copied());
        let (point, residual) = (Step { x, slack, z }, Vec::new());
        let mut method =
            Self { programme, point, evaluation, residual, matrix, last_correction: 0.0, iterations: 0 };
        method.find_residual();
        method
    }

    pub fn solution(&self) -> Solution {
        let (Step { x, z, .. }, scale) = (&self.point, self.programme.scale);
        let on_balances: f64 = self.prices().map(|at| (x[at] * self.residual[at]).abs()).sum();
        let on_limits: f64 =
            self.evaluation.inequalities.iter().zip(z).map(|(h, z)| z * h.value.max(0.0)).sum();
        Solution {
            objective: self.evaluation.objective / scale,
            allowance: (on_balances + on_limits) / scale,
            ..self.programme.solution(x, z)
        }
    }

    pub fn advance(&mut self) -> Progress {
        self.iterations += 1;
        if self.iterations > MOST_ITERATIONS || !self.factorise() {
            return Progress::Failed;
        }
        let (Step { slack, z, .. }, total) = (&self.point, self.complementarity());
        let predictor = self.newton(|k| -slack[k] * z[k]);
        let (primal, dual) = (longest(slack, &predictor.slack).min(1.0), longest(z, &predictor.z).min(1.0));
        let left: f64 = (0..z.len())
            .map(|k| (slack[k] + primal * predictor.slack[k]) * (z[k] + dual * predictor.z[k]))
            .sum();
        let wanted =
            (total * square(left / total).clamp(0.01, 1.0)).max(LEAST_TARGET * self.final_complementarity());
        let target = wanted / z.len().max(1) as f64;
        let step =
            self.newton(|k| target - slack[k] * z[k] - primal * dual * predictor.slack[k] * predictor.z[k]);

        let to_boundary = (1.0 - target).clamp(0.99, 0.9999);
        let primal = (to_boundary * longest(slack, &step.slack)).min(1.0);
        let dual = (to_boundary * longest(z, &step.z)).min(1.0);
        add_scaled(&mut self.point.x, primal, &step.x);
        add_scaled(&mut self.point.slack, primal, &step.slack);
        add_scaled(&mut self.point.z, dual, &step.z);
        self.programme.evaluate(&self.point.x, &mut self.evaluation);
        self.find_residual();
        self.progress()
    }

    /// Where the prices are in a point, and so the balances in a gradient.
    fn prices(&self) -> impl Iterator<Item = usize> + use<> {
        (self.programme.at(0, 0)..self.point.x.len()).filter(|at| at % 4 >= PRICE)
    }

    fn complementarity(&self) -> f64 {
        self.point.slack.iter().zip(&self.point.z).map(|(slack, z)| slack * z).sum()
    }

    fn final_complementarity(&self) -> f64 {
        AC_COMPLEMENTARITY * self.evaluation.objective.abs().max(LEAST_OBJECTIVE)
    }

    fn find_residual(&mut self) {
        self.residual.clone_from(&self.evaluation.gradient);
        for (h, z) in self.evaluation.inequalities.iter().zip(&self.point.z) {
            h.slopes().iter().for_each(|&(at, slope)| self.residual[at] += z * slope);
        }
        for own in self.programme.unknowns.iter().filter(|own| own.is_held()) {
            self.residual[own.at] = (self.point.x[own.at] - own.start) / DUAL_REGULARISATION;
        }
    }

    fn progress(&self) -> Progress {
        if !self.residual.iter().all(|residual| residual.is_finite()) {
            return Progress::Failed;
        }
        let x = &self.point.x;
        let mut held = self.programme.unknowns.iter().filter(|own| own.is_held());
        let is_feasible = self.prices().all(|at| self.residual[at].abs() <= AC_FEASIBILITY)
            && self.evaluation.inequalities.iter().all(|h| h.value <= AC_FEASIBILITY)
            && held.all(|own| own.range.distance(x[own.at]) <= AC_FEASIBILITY);
        let largest_price = self.prices().map(|at| x[at].abs()).fold(1.0, f64::max);
        let is_stationary =
            self.residual.iter().all(|residual| residual.abs() <= AC_STATIONARITY * largest_price);
        if !is_feasible {
            Progress::Infeasible
        } else if is_stationary && self.complementarity() <= self.final_complementarity() {
            Progress::Converged
        } else {
            Progress::Feasible
        }
    }

    /// How much an inequality's multiplier moves with its value.
    fn weight(&self, k: usize) -> f64 {
        self.point.z[k] / (self.point.slack[k] + DUAL_REGULARISATION * self.point.z[k])
    }

    /// Adds curvature until the step leads to a minimum, which takes one negative eigenvalue for each balance.
    fn factorise(&mut self) -> bool {
        let (mut correction, balances) = (0.0, 2 * self.programme.model.demand.len());
        while correction <= LARGEST_CORRECTION {
            self.assemble(correction);
            self.matrix.factorise();
            let pivots = self.matrix.pivots();
            let negative: usize = pivots.iter().map(Diagonalised::negative_eigenvalues).sum();
            if negative == balances && pivots.iter().all(Diagonalised::is_finite) {
                if correction > 0.0 {
                    self.last_correction = correction;
                }
                return true;
            }
            correction = match (correction > 0.0, self.last_correction > 0.0) {
                (false, false) => FIRST_CORRECTION,
                (true, false) => 100.0 * correction,
                (false, true) => self.last_correction / 3.0,
                (true, true) => 8.0 * correction,
            };
        }
        false
    }

    /// The KKT matrix, with each inequality folded into the Hessian.
    fn assemble(&mut self, correction: f64) {
        self.matrix.clear();
        self.programme.hessian(&self.point.x, &self.point.z, |i, j, value| self.matrix.add(i, j, value));
        for (k, h) in self.evaluation.inequalities.iter().enumerate() {
            let (weight, slopes) = (self.weight(k), h.slopes());
            for (place, &(i, one)) in slopes.iter().enumerate() {
                slopes[..=place].iter().for_each(|&(j, other)| self.matrix.add(i, j, weight * one * other));
            }
        }
        for own in &self.programme.unknowns {
            let least = if own.is_held() { 1.0 / DUAL_REGULARISATION } else { PRIMAL_REGULARISATION };
            self.matrix.add(own.at, own.at, least + correction);
        }
        for at in 0..self.point.x.len() {
            match (at / 4 < self.programme.first_bus, at % 4) {
                (true, 1..) => self.matrix.add(at, at, 1.0), // the unused figures of a node
                (false, ANGLE) => self.matrix.add(at, at, correction),
                (false, PRICE..) => self.matrix.add(at, at, -PRICE_REGULARISATION),
                _ => {}
            }
        }
    }

    /// The step that removes the residuals, and changes the product `s z` of inequality `k` by `wanted(k)`.
    fn newton(&self, wanted: impl Fn(usize) -> f64) -> Step {
        let (Step { slack, z, .. }, inequalities) = (&self.point, &self.evaluation.inequalities);
        let mut x: Vec<f64> = self.residual.iter().map(|residual| -residual).collect();
        let mut step_z = Vec::with_capacity(z.len());
        for (k, h) in inequalities.iter().enumerate() {
            let at_rest = self.weight(k) * (h.value + slack[k] + wanted(k) / z[k]);
            h.slopes().iter().for_each(|&(at, slope)| x[at] -= slope * at_rest);
            step_z.push(at_rest);
        }
        self.matrix.solve(x.as_chunks_mut().0);
        for (k, h) in inequalities.iter().enumerate() {
            step_z[k] += self.weight(k) * h.slopes().iter().map(|&(at, slope)| slope * x[at]).sum::<f64>();
        }
        let slack = (0..z.len()).map(|k| (wanted(k) - slack[k] * step_z[k]) / z[k]).collect();
        Step { x, slack, z: step_z }
    }
}

/// The multiple of a step at which the first of some positive values reaches 0.
fn longest(values: &[f64], step: &[f64]) -> f64 {
    let falling = values.iter().zip(step).filter(|(_, step)| **step < 0.0);
    falling.map(|(value, step)| -value / step).fold(f64::INFINITY, f64::min)
}

fn add_scaled(values: &mut [f64], share: f64, step: &[f64]) {
    values.iter_mut().zip(step).for_each(|(value, step)| *value += share * step);
}
