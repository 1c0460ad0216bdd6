//! The relaxed solution of a node: a weighted mixture of the responses seen there.
//!
//! Its true value caps what finer pieces and a better tangent of the loss could still add to the bound.
//! With losses, its mean is also the next point of tangency. Simply moving the tangent to the last
//! response would oscillate whenever costs are flatter than losses, so the weights minimise the
//! Lagrangian with the true loss (simplicial decomposition).

use super::super::losses::dot;
use super::super::model::{Case, sum};
use super::balance::Split;
use super::curve::Curve;
use super::relaxation::{Clearing, Response};
use crate::power::tolerances::LEAST_STEP;

const MAX_EXCHANGES: usize = 400;

/// A clearing, and the means over its two responses.
struct Ingredient {
    clearing: Clearing,
    weight: f64,
    value: f64,
    output: Vec<f64>,
    /// `B` times the output; empty without losses.
    product: Vec<f64>,
}

#[derive(Default)]
pub struct Mixture {
    ingredients: Vec<Ingredient>,
}

impl Mixture {
    /// Takes in a clearing, weighs everything anew at its price, and returns the mixture's Lagrangian.
    pub fn add(&mut self, case: &Case, split: &Split, curves: &[Curve], clearing: Clearing) -> f64 {
        let price = clearing.best().price;
        let true_value =
            |response: &Response| sum(curves.iter().zip(&response.offers).map(|(c, o)| c.value(o)));
        let value = clearing.parts().iter().map(|(response, weight)| weight * true_value(response)).sum();
        let output: Vec<f64> = (clearing.lower.offers.iter().zip(&clearing.upper.offers))
            .map(|(low, high)| low.output + clearing.share * (high.output - low.output))
            .collect();
        let Some(losses) = &case.losses else {
            self.ingredients = vec![Ingredient { clearing, weight: 1.0, value, output, product: Vec::new() }];
            return value;
        };
        let weight = if self.ingredients.is_empty() { 1.0 } else { 0.0 };
        self.ingredients.push(Ingredient { clearing, weight, value, product: losses.times(&output), output });

        // The Lagrangian is Σ weight × separable + weights' coupling weights.
        let diagonal = split.diagonal(price);
        let (mut separable, mut coupling) = (Vec::new(), Vec::new());
        for one in &self.ingredients {
            let squares = |response: &Response| -> f64 {
                response.offers.iter().zip(diagonal).map(|(offer, d)| d * offer.output * offer.output).sum()
            };
            let squares: f64 = one.clearing.parts().iter().map(|(part, weight)| weight * squares(part)).sum();
            let loss = squares + dot(&losses.b0, &one.output) + losses.b00;
            separable.push(one.value + price * (case.demand + loss - sum(one.output.iter().copied())));
            let rest: Vec<f64> =
                (0..diagonal.len()).map(|i| one.product[i] - diagonal[i] * one.output[i]).collect();
            coupling.push(self.ingredients.iter().map(|other| price * dot(&rest, &other.output)).collect());
        }
        let mut weights: Vec<f64> = self.ingredients.iter().map(|one| one.weight).collect();
        let lagrangian = minimise_on_simplex(&separable, &coupling, &mut weights);
        self.ingredients.iter_mut().zip(weights).for_each(|(one, weight)| one.weight = weight);
        self.ingredients.retain(|one| one.weight > 0.0);
        lagrangian
    }

    /// Each unit's mean output.
    pub fn mean(&self) -> Vec<f64> {
        let mut mean = self.ingredients[0].output.clone();
        // Adding differences keeps a unit that never moves exactly where it is.
        for one in &self.ingredients[1..] {
            for ((mean, p), first) in mean.iter_mut().zip(&one.output).zip(&self.ingredients[0].output) {
                *mean += one.weight * (p - first);
            }
        }
        mean
    }

    /// Every response with weight; the weights add up to 1.
    pub fn parts(&self) -> Vec<(&Response, f64)> {
        (self.ingredients.iter())
            .flat_map(|one| one.clearing.parts().map(|(response, weight)| (response, weight * one.weight)))
            .filter(|(_, weight)| *weight > 0.0)
            .collect()
    }
}

/// Minimises `linear·w + w' quadratic w` by moving weight from the worst entry to the best.
fn minimise_on_simplex(linear: &[f64], quadratic: &[Vec<f64>], weights: &mut [f64]) -> f64 {
    let count = weights.len();
    let mut slopes: Vec<f64> = (0..count).map(|i| linear[i] + 2.0 * dot(&quadratic[i], weights)).collect();
    for _ in 0..MAX_EXCHANGES {
        let by_slope = |a: &usize, b: &usize| slopes[*a].total_cmp(&slopes[*b]);
        let worst = (0..count).filter(|&i| weights[i] > 0.0).max_by(by_slope);
        let (Some(from), Some(to)) = (worst, (0..count).min_by(by_slope)) else { break };
        let gain = slopes[from] - slopes[to];
        if gain <= LEAST_STEP * slopes[from].abs() {
            break;
        }
        let curvature = quadratic[from][from] + quadratic[to][to] - 2.0 * quadratic[from][to];
        let moved = weights[from].min(0.5 * gain / curvature.max(f64::MIN_POSITIVE));
        weights[from] -= moved;
        weights[to] += moved;
        for (slope, row) in slopes.iter_mut().zip(quadratic) {
            *slope += 2.0 * moved * (row[to] - row[from]);
        }
    }
    (0..count).map(|i| weights[i] * (linear[i] + dot(&quadratic[i], weights))).sum()
}
