//! The memory of limited-memory BFGS (Nocedal 1980).

use std::collections::VecDeque;

use super::{add_scaled, dot, norm};

/// The length of a step without curvature information, as a share of the ranges.
const FIRST_STEP: f64 = 0.05;

/// A step `s` and the change `y` of the gradient along it.
struct Secant {
    s: Vec<f64>,
    y: Vec<f64>,
    sy: f64,
    yy: f64,
}

pub struct Lbfgs {
    pairs: VecDeque<Secant>,
    capacity: usize,
    /// How many times flatter than the flattest curvature seen the unexplored directions are taken to be.
    initial_scaling: f64,
}

impl Lbfgs {
    pub fn new(capacity: usize, initial_scaling: f64) -> Self {
        Self { pairs: VecDeque::new(), capacity, initial_scaling }
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    /// The greatest curvature seen, or 0.
    pub fn steepest(&self) -> f64 {
        self.pairs.iter().map(|secant| secant.yy / secant.sy).fold(0.0, f64::max)
    }

    /// A lower bound on the Hessian's condition number, from the last step.
    pub fn condition(&self) -> f64 {
        self.pairs.back().map_or(1.0, |Secant { s, sy, yy, .. }| (yy / sy) * (dot(s, s) / sy))
    }

    /// Learns from a step `s` between two gradients, leaving out the variables that a bound held throughout.
    pub fn remember(&mut self, s: Vec<f64>, before: &[f64], after: &[f64], is_held: &[bool]) {
        let change = |k: usize| if s[k] == 0.0 && is_held[k] { 0.0 } else { after[k] - before[k] };
        let y = (0..s.len()).map(change).collect();
        self.keep(s, y);
    }

    /// Takes a unit vector for an axis of the Hessian, with half the curvature that was measured along it.
    pub fn assume(&mut self, axis: Vec<f64>, curvature: f64) {
        let y = axis.iter().map(|a| 0.5 * curvature * a).collect();
        self.keep(axis, y);
    }

    fn keep(&mut self, s: Vec<f64>, y: Vec<f64>) {
        let (sy, yy) = (dot(&s, &y), dot(&y, &y));
        if sy > 1e-10 * norm(&s) * yy.sqrt() {
            if self.pairs.len() == self.capacity {
                self.pairs.pop_front();
            }
            self.pairs.push_back(Secant { s, y, sy, yy });
        }
    }

    /// The two-loop recursion, with the held variables left out.
    pub fn direction(&self, gradient: &[f64], is_held: &[bool]) -> Vec<f64> {
        let release =
            |d: &mut [f64]| d.iter_mut().zip(is_held).filter(|pair| *pair.1).for_each(|(d, _)| *d = 0.0);
        let mut d: Vec<f64> = gradient.iter().map(|g| -g).collect();
        release(&mut d);
        let mut alphas = vec![0.0; self.pairs.len()];
        for (i, secant) in self.pairs.iter().enumerate().rev() {
            alphas[i] = dot(&secant.s, &d) / secant.sy;
            add_scaled(&mut d, -alphas[i], &secant.y);
        }
        // BFGS mends too long a step much sooner than too short a one, so start from the flattest curvature
        // seen, as long as the memory can hold every direction.
        let mut inverse_curvatures = self.pairs.iter().map(|secant| secant.sy / secant.yy);
        let scale = if d.len() <= self.capacity {
            inverse_curvatures.reduce(f64::max).map(|flattest| self.initial_scaling * flattest)
        } else {
            inverse_curvatures.next_back()
        };
        let scale = scale.unwrap_or_else(|| FIRST_STEP / norm(&d));
        d.iter_mut().for_each(|d| *d *= scale);
        for (secant, alpha) in self.pairs.iter().zip(alphas) {
            let beta = dot(&secant.y, &d) / secant.sy;
            add_scaled(&mut d, alpha - beta, &secant.s);
        }
        release(&mut d);
        d
    }
}
