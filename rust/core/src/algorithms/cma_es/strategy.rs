//! One run of CMA-ES (Hansen 2016) in the unit cube, from its start until it has converged or stalled.

use std::collections::VecDeque;

use super::covariance::Covariance;
use crate::algorithms::prelude::*;
use crate::math::{LANES, add_scaled, dot, square};
use crate::search::Space;

pub fn default_offspring(dim: usize) -> usize {
    4 + (3.0 * libm::log(dim as f64)) as usize
}

#[derive(Debug, Clone, Copy)]
pub struct Design {
    /// λ.
    pub offspring: usize,
    pub sigma: f64,
    /// Also learn from the worse half, with negative weights (Jastrebski and Arnold 2006).
    pub is_active: bool,
    /// Learn only the variances, in time linear in D (Ros and Hansen 2008).
    pub is_diagonal: bool,
}

/// The constants of Hansen (2016), table 1.
struct Rates {
    /// By rank: positive for the `parents` best, then negative in an active design.
    weights: Vec<f64>,
    parents: usize,
    /// μ_eff.
    mass: f64,
    c_s: f64,
    d_s: f64,
    c_c: f64,
    c_1: f64,
    c_mu: f64,
    /// The expected length of a standard normal vector.
    chi: f64,
}

impl Rates {
    fn new(design: Design, dim: usize) -> Self {
        let (d, parents) = (dim as f64, design.offspring / 2);
        let weight = |rank: usize| libm::log((design.offspring + 1) as f64 / (2 * rank) as f64);
        let mut weights: Vec<f64> =
            (1..=if design.is_active { design.offspring } else { parents }).map(weight).collect();
        let total = |weights: &[f64]| weights.iter().sum::<f64>();
        let mass_of = |weights: &[f64]| square(total(weights)) / weights.iter().map(|w| w * w).sum::<f64>();
        let (positive, negative) = weights.split_at_mut(parents);
        let mass = mass_of(positive);
        let speed_up = if design.is_diagonal { (d + 2.0) / 3.0 } else { 1.0 };
        let c_1 = speed_up * 2.0 / (square(d + 1.3) + mass);
        let c_mu = (speed_up * 2.0 * (mass - 2.0 + 1.0 / mass) / (square(d + 2.0) + mass)).min(1.0 - c_1);
        // The last of these limits keeps C positive definite.
        let negative_total = (1.0 + c_1 / c_mu)
            .min(1.0 + 2.0 * mass_of(negative) / (mass + 2.0))
            .min((1.0 - c_1 - c_mu) / (d * c_mu));
        for (part, wanted) in [(positive, 1.0), (negative, -negative_total)] {
            let scale = wanted / total(part);
            part.iter_mut().for_each(|weight| *weight *= scale);
        }
        let c_s = (mass + 2.0) / (d + mass + 5.0);
        Self {
            d_s: 1.0 + c_s + 2.0 * (((mass - 1.0) / (d + 1.0)).sqrt() - 1.0).max(0.0),
            c_c: (4.0 + mass / d) / (d + 4.0 + 2.0 * mass / d),
            chi: d.sqrt() * (1.0 - 1.0 / (4.0 * d) + 1.0 / (21.0 * d * d)),
            weights,
            parents,
            mass,
            c_s,
            c_1,
            c_mu,
        }
    }
}

pub struct Strategy {
    design: Design,
    rates: Rates,
    mean: Vector,
    sigma: f64,
    covariance: Covariance,
    path_sigma: Vector,
    path_c: Vector,
    supply: Supply<Normal>,
    /// For each offspring, its standard normal z and its step y ~ N(0, C), with zero rows up to a multiple of four.
    normals: Matrix,
    steps: Matrix,
    offspring: Population,
    order: Vec<usize>,
    /// The directions that C learns from in this generation, and their weights.
    lessons: Matrix,
    lesson_weights: Vec<f64>,
    /// Four rows of scratch space.
    panel: Matrix,
    generations: usize,
    /// (1 − c_s)^(2 generations).
    path_decay: f64,
    factor_age: f64,
    recent_bests: VecDeque<Score>,
    has_ended: bool,
}

impl Strategy {
    pub fn new(design: Design, mean: Vector) -> Self {
        let (dim, rates) = (mean.len(), Rates::new(design, mean.len()));
        Self {
            sigma: design.sigma,
            covariance: Covariance::identity(dim, design.is_diagonal),
            path_sigma: Vector::zeros(dim),
            path_c: Vector::zeros(dim),
            supply: Supply::default(),
            normals: Matrix::zeros(design.offspring.next_multiple_of(LANES), dim),
            steps: Matrix::zeros(design.offspring.next_multiple_of(LANES), dim),
            offspring: Population::new(design.offspring, dim),
            order: Vec::with_capacity(design.offspring),
            lessons: Matrix::zeros(rates.weights.len() + 1, dim),
            lesson_weights: vec![0.0; rates.weights.len() + 1],
            panel: Matrix::zeros(LANES, dim),
            generations: 0,
            path_decay: 1.0,
            factor_age: 0.0,
            recent_bests: VecDeque::new(),
            has_ended: false,
            design,
            rates,
            mean,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The best point of the last generation, and its score.
    pub fn latest_best(&self) -> (&[f64], Score) {
        (self.offspring.points.row(self.order[0]), self.offspring.scores[self.order[0]])
    }

    /// The range of the last generation's better half and of the recent best values.
    pub fn spread(&self) -> f64 {
        let median = self.offspring.scores[self.order[self.order.len() / 2]].value;
        let values = self.recent_bests.iter().rev().take(10).map(|score| score.value);
        values.clone().fold(median, f64::max) - values.fold(median, f64::min)
    }

    pub fn generations(&self) -> usize {
        self.generations
    }

    /// σ times the largest standard deviation, as a share of the ranges.
    pub fn reach(&self) -> f64 {
        self.sigma * self.covariance.largest_deviation()
    }

    pub fn generation(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        vectorized!(S => self.sample::<S>(&search.space, rng));
        search.evaluate(&mut self.offspring)?;
        search.ranking().sort(&self.offspring.scores, &mut self.order);
        self.generations += 1;
        vectorized!(S => self.adapt::<S>());
        let is_sound = self.covariance.condition() <= 1e14 && (1e-12..=1e4).contains(&self.reach());
        self.has_ended = self.has_flattened(search.value_unit()) || !is_sound;
        Ok(())
    }

    /// m + σ y is folded into the cube to be evaluated; the strategy itself learns from the unfolded y.
    #[inline(always)]
    fn sample<S: Simd>(&mut self, space: &Space, rng: &mut Rng) {
        let (lower, span, mean) = (space.lower.lanes::<S>(), space.span.lanes::<S>(), self.mean.lanes::<S>());
        let (count, sigma, width, last) = (self.offspring.len(), self.sigma, mean.len(), mean.len() - 1);
        let is_variable = Lanes::positions(last).lt(space.dim() as f64);
        for first in (0..count).step_by(LANES) {
            for i in first..count.min(first + LANES) {
                let z = self.normals.lanes_mut::<S>(i);
                z.copy_from_slice(self.supply.row(z.len(), rng));
                z[last] = is_variable.keep(z[last]);
            }
            self.covariance.shape::<S>(&mut self.steps, &self.normals, first);
        }
        let [lower, span, mean] = cut(width, [lower, span, mean]);
        for (x, y) in self.offspring.points.each_mut::<S>(width).zip(self.steps.each::<S>(width)) {
            for j in 0..width {
                let t = mean[j] + sigma * y[j];
                x[j] = lower[j] + (t - 2.0 * (0.5 * t).round()).abs() * span[j];
            }
        }
    }

    #[inline(always)]
    fn adapt<S: Simd>(&mut self) {
        let Rates { ref weights, parents, mass, c_s, d_s, c_c, c_1, c_mu, chi } = self.rates;
        let d = self.mean.len() as f64;
        let parents = || self.order.iter().copied().zip(&weights[..parents]);

        let p_s = self.path_sigma.lanes_mut::<S>();
        scale(p_s, 1.0 - c_s);
        for (i, w) in parents() {
            add_scaled(p_s, w * (c_s * (2.0 - c_s) * mass).sqrt(), self.normals.lanes(i));
        }
        let path_length = dot(p_s, p_s).sqrt();
        self.path_decay *= square(1.0 - c_s);
        let h = f64::from(path_length / (1.0 - self.path_decay).sqrt() < (1.4 + 2.0 / (d + 1.0)) * chi);

        // ȳ, the parents' weighted mean step.
        let mean_step = self.panel.lanes_mut::<S>(0);
        mean_step.fill(Lanes::ZERO);
        for (i, w) in parents() {
            add_scaled(mean_step, *w, self.steps.lanes(i));
        }
        let p_c = self.path_c.lanes_mut::<S>();
        scale(p_c, 1.0 - c_c);
        add_scaled(p_c, h * (c_c * (2.0 - c_c) * mass).sqrt(), mean_step);
        add_scaled(self.mean.lanes_mut::<S>(), self.sigma, mean_step);
        self.sigma *= libm::exp(c_s / d_s * (path_length / chi - 1.0));

        for (rank, (&i, &w)) in self.order.iter().zip(weights).enumerate() {
            let z = self.normals.lanes::<S>(i);
            self.lessons.adopt_row(rank, &self.steps, i);
            self.lesson_weights[rank] = c_mu * w * if w < 0.0 { d / dot(z, z) } else { 1.0 };
        }
        self.lessons.set_row(weights.len(), &self.path_c);
        self.lesson_weights[weights.len()] = c_1;
        let decay = 1.0 - c_1 - c_mu * weights.iter().sum::<f64>() + (1.0 - h) * c_1 * c_c * (2.0 - c_c);
        self.covariance.update::<S>(decay, &self.lessons, &self.lesson_weights);

        self.factor_age += 10.0 * d * (c_1 + c_mu);
        if self.factor_age >= 1.0 {
            self.factor_age = 0.0;
            self.covariance.factorise::<S>(&mut self.panel);
        }
    }

    /// Whether the best scores of the last 10 + 30 D/λ generations are all but equal.
    fn has_flattened(&mut self, unit: f64) -> bool {
        let window = 10 + (30 * self.mean.len()).div_ceil(self.design.offspring);
        let latest = self.latest_best().1;
        if self.recent_bests.len() == window {
            self.recent_bests.pop_front();
        }
        self.recent_bests.push_back(latest);
        let is_close = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-12 * a.abs().min(b.abs()).max(unit);
        self.recent_bests.len() == window
            && self
                .recent_bests
                .iter()
                .all(|s| is_close(s.value, latest.value) && is_close(s.violation, latest.violation))
    }
}

#[inline(always)]
fn scale<S: Simd>(row: &mut [Lanes<S>], factor: f64) {
    for x in row {
        *x *= factor;
    }
}
