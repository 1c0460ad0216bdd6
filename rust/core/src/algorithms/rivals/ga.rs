//! A real-coded genetic algorithm: simulated binary crossover and polynomial mutation (Deb and Agrawal 1995).

use super::prelude::*;

struct Genetic {
    /// The parents, best first, and then their children.
    pool: Population,
    order: Vec<usize>,
    crossover: f64,
    mutation: f64,
    /// 1/(η + 1) for each operator's distribution index η.
    crossover_exponent: f64,
    mutation_exponent: f64,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.even_population(50, 2)?, settings.dim());
    let mutation = "chance that a coordinate mutates; by default 1 / variables";
    Ok(Box::new(Genetic {
        pool: Population::new(2 * size, dim),
        order: Vec::with_capacity(2 * size),
        crossover: settings.number("crossover", 0.9, 0.0..=1.0, "chance that a pair is crossed")?,
        mutation: settings.optional_number("mutation", 0.0..=1.0, mutation)?.unwrap_or(1.0 / dim as f64),
        crossover_exponent: 1.0
            / (1.0 + settings.number("eta_c", 15.0, 0.0..=1e3, "distribution index of crossover")?),
        mutation_exponent: 1.0
            / (1.0 + settings.number("eta_m", 20.0, 0.0..=1e3, "distribution index of mutation")?),
    }))
}

/// (2u)^exponent for u below a half, and (2 − 2u)^exponent above.
#[inline(always)]
fn folded_power<S: Simd>(u: Lanes<S>, exponent: impl Into<Lanes<S>>) -> Lanes<S> {
    ((2.0 * u.min(1.0 - u)).max(f64::EPSILON).ln_positive() * exponent).exp()
}

impl Genetic {
    fn size(&self) -> usize {
        self.pool.len() / 2
    }

    #[inline(always)]
    fn breed<S: Simd>(&mut self, search: &Evaluator<'_>, rng: &mut Rng) {
        let (size, mut draws) = (self.size(), rng.fork::<S>());
        for child in size..2 * size {
            // A binary tournament, as the parents are sorted.
            self.pool.points.copy_row(rng.below(size).min(rng.below(size)), child);
        }
        for child in (size..2 * size).step_by(2) {
            let (first, second) = self.pool.points.lanes_pair::<S>(child, child + 1);
            if rng.chance(self.crossover) {
                for (p, q) in first.iter_mut().zip(second) {
                    let ((u, choice), exponent) = (draws.uniforms(), self.crossover_exponent);
                    let beta = folded_power(u, u.le(0.5).select(exponent, -exponent));
                    let (middle, half) =
                        (0.5 * (*p + *q), choice.lt(0.25).select(0.5, -0.5) * beta * (*p - *q));
                    (*p, *q) =
                        (choice.lt(0.5).select(middle + half, *p), choice.lt(0.5).select(middle - half, *q));
                }
            }
        }
        for child in size..2 * size {
            for (y, &span) in
                self.pool.points.lanes_mut::<S>(child).iter_mut().zip(search.space.span.lanes::<S>())
            {
                let mutates = draws.uniform().lt(self.mutation);
                if mutates.any() {
                    let u = draws.uniform();
                    let step = span * (1.0 - folded_power(u, self.mutation_exponent));
                    *y += mutates.keep(u.lt(0.5).select(-step, step));
                }
            }
        }
    }
}

impl Algorithm for Genetic {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let size = self.size();
        search.space.scatter(&mut self.pool.points, rng);
        search.evaluate_rows(&mut self.pool, 0..size)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let size = self.size();
        sort_members(&mut self.pool, search.ranking(), &mut self.order);
        vectorized!(S => self.breed::<S>(search, rng));
        search.evaluate_rows(&mut self.pool, size..2 * size)
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.size())
    }
}
