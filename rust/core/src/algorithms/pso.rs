//! Particle swarm optimisation (Kennedy and Eberhart 1995) with an inertia weight (Shi and Eberhart 1998).

use super::operators::Inertia;
use super::prelude::*;

/// As a share of each range.
const SPEED_LIMIT: f64 = 0.2;

struct Swarm {
    particles: Population,
    personal_bests: Population,
    velocities: Matrix,
    inertia: Inertia,
    cognitive: f64,
    social: f64,
}

pub fn build(settings: &mut Settings) -> Built {
    let particles = Population::new(settings.population(30, 1)?, settings.dim());
    Ok(Box::new(Swarm {
        personal_bests: particles.clone(),
        velocities: particles.points.clone(),
        particles,
        inertia: Inertia::read(settings, 0.9, 0.4)?,
        cognitive: settings.number("c1", 2.0, 0.0..=10.0, "pull of the particle's own best")?,
        social: settings.number("c2", 2.0, 0.0..=10.0, "pull of the swarm's best")?,
    }))
}

impl Swarm {
    #[inline(always)]
    fn fly<S: Simd>(&mut self, search: &Evaluator<'_>, rng: &mut Rng) {
        let (w, c1, c2) = (self.inertia.at(search.tau()), self.cognitive, self.social);
        let (lower, upper) = search.space.bounds::<S>();
        let (width, mut draws) = (self.velocities.width(), rng.fork::<S>());
        // Slices of one known length need no index checks.
        let [lower, upper, span, best] =
            [lower, upper, search.space.span.lanes(), search.best().lanes()].map(|row| &row[..width]);
        for i in 0..self.particles.len() {
            let x = &mut self.particles.points.lanes_mut::<S>(i)[..width];
            let v = &mut self.velocities.lanes_mut::<S>(i)[..width];
            let own_best = &self.personal_bests.points.lanes::<S>(i)[..width];
            for j in 0..width {
                let ((u1, u2), limit) = (draws.uniforms(), SPEED_LIMIT * span[j]);
                let velocity = w * v[j] + u1 * (c1 * (own_best[j] - x[j])) + u2 * (c2 * (best[j] - x[j]));
                let velocity = velocity.clamp(-limit, limit);
                // The evaluator clamps x.
                x[j] += velocity;
                v[j] = (x[j].ge(lower[j]) & x[j].le(upper[j])).keep(velocity);
            }
        }
    }
}

impl Algorithm for Swarm {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.particles, rng)?;
        self.personal_bests.clone_from(&self.particles);
        Ok(())
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        vectorized!(S => self.fly::<S>(search, rng));
        search.evaluate(&mut self.particles)?;
        self.personal_bests.adopt_better(&self.particles, search.ranking());
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.particles.len())
    }
}
