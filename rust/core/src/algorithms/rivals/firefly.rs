//! Firefly algorithm (Yang 2010). Distances and random steps are measured in the unit cube.

use super::prelude::*;
use crate::math::LANES;

struct Fireflies {
    flies: Population,
    /// Where the flies were when the iteration began.
    lights: Matrix,
    order: Vec<usize>,
    inverse_span: Vector,
    /// For each fly, its squared distance from the present light and then the light's pull.
    pulls: Vector,
    alpha: f64,
    decay: f64,
    gamma: f64,
    beta_0: f64,
    beta_min: f64,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(20, 2)?, settings.dim());
    Ok(Box::new(Fireflies {
        flies: Population::new(size, dim),
        lights: Matrix::zeros(size, dim),
        order: Vec::with_capacity(size),
        inverse_span: Vector::default(),
        pulls: Vector::zeros(size),
        alpha: settings.number(
            "alpha",
            0.2,
            0.0..=10.0,
            "random step at the start, as a share of each range",
        )?,
        decay: settings.number(
            "decay",
            1e-4 / 0.9,
            0.0..=1.0,
            "share of alpha left at the end; 1 keeps it fixed",
        )?,
        gamma: settings.number("gamma", 1.0, 0.0..=1e6, "absorption of light")?,
        beta_0: settings.number("beta0", 1.0, 0.0..=2.0, "attraction at distance 0")?,
        beta_min: settings.number("beta_min", 0.2, 0.0..=2.0, "attraction from afar")?,
    }))
}

impl Fireflies {
    /// For each light o, best first, every dimmer fly moves by β(‖o − x‖)(o − x) + α(**u** − 0.5).
    #[inline(always)]
    fn attract<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (alpha, mut draws) = (self.alpha * libm::pow(self.decay, search.tau()), rng.fork::<S>());
        let (Population { points, scores }, ranking) = (&mut self.flies, search.ranking());
        for (k, &brightness) in scores.iter().enumerate() {
            let (o, span) = (self.lights.lanes::<S>(k), search.space.span.lanes::<S>());
            let dimmer = scores.partition_point(|&score| !ranking.better(brightness, score))..scores.len();
            for i in dimmer.clone() {
                let mut sum = Lanes::<S>::ZERO;
                for ((&o, &x), &scale) in
                    o.iter().zip(points.lanes::<S>(i)).zip(self.inverse_span.lanes::<S>())
                {
                    sum += square((o - x) * scale);
                }
                self.pulls[i] = sum.sum();
            }
            for pull in &mut self.pulls.lanes_mut::<S>()[dimmer.start / LANES..] {
                *pull = self.beta_min + (self.beta_0 - self.beta_min) * (-self.gamma * *pull).exp();
            }
            for i in dimmer {
                for ((x, &o), &span) in points.lanes_mut::<S>(i).iter_mut().zip(o).zip(span) {
                    *x += self.pulls[i] * (o - *x) + alpha * span * (draws.uniform() - 0.5);
                }
            }
            search.poll()?;
        }
        Ok(())
    }
}

impl Algorithm for Fireflies {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.inverse_span = inverse_span(&search.space);
        search.start_uniform(&mut self.flies, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        sort_members(&mut self.flies, search.ranking(), &mut self.order);
        self.flies.points.rows().enumerate().for_each(|(i, x)| self.lights.set_row(i, x));
        vectorized!(S => self.attract::<S>(search, rng))?;
        search.evaluate(&mut self.flies)
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.flies.len())
    }
}
