//! Holistic swarm optimisation (Akbari, Rahimnejad and Gadsden 2025). It presumes positive values.

use super::prelude::*;

struct Swarm {
    /// The members, and then their trials.
    pool: Population,
    fitness: Vec<f64>,
    /// How strongly each member attracts (above 0) or repels the others.
    pulls: Vec<f64>,
    displacement: Vector,
    alpha: f64,
    temperature: f64,
    cooling: f64,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(30, 2)?, settings.dim());
    Ok(Box::new(Swarm {
        pool: Population::new(2 * size, dim),
        fitness: Vec::with_capacity(2 * size),
        pulls: Vec::with_capacity(size),
        displacement: Vector::zeros(dim),
        alpha: settings.number("alpha", 3.0, 0.0..=100.0, "scale of a move")?,
        temperature: settings.number("temperature", 1e4, 0.0..=1e15, "first temperature of the annealing")?,
        cooling: settings.number("cooling", 0.995, 0.0..=1.0, "factor on the temperature per iteration")?,
    }))
}

/// Turns each fitness f into (rms − f) / Σ |rms − f|.
fn to_pulls(fitness: &mut [f64]) {
    // The result does not depend on the scale, and scaled squares cannot overflow.
    let scale = fitness.iter().fold(f64::MIN_POSITIVE, |largest, f| largest.max(f.abs()));
    let rms = (fitness.iter().map(|f| square(f / scale)).sum::<f64>() / fitness.len() as f64).sqrt();
    fitness.iter_mut().for_each(|f| *f = rms - *f / scale);
    let total = fitness.iter().map(|d| d.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
    fitness.iter_mut().for_each(|d| *d /= total);
}

impl Swarm {
    fn size(&self) -> usize {
        self.pool.len() / 2
    }

    /// y = x + α Σ_k **u** c_k (x_k − x), now and then with a normal step.
    #[inline(always)]
    fn propose<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (size, tau, mut draws) = (self.size(), search.tau(), rng.fork::<S>());
        for i in 0..size {
            let (x, step) = (self.pool.points.lanes::<S>(i), self.displacement.lanes_mut::<S>());
            step.fill(Lanes::ZERO);
            if rng.chance(0.5 - 0.4 * tau) {
                draws.fill_normal(step);
                for n in step.iter_mut() {
                    *n *= 0.3 - 0.2 * tau;
                }
            }
            for (k, pull) in self.pulls.iter().enumerate() {
                for ((step, &other), &x) in step.iter_mut().zip(self.pool.points.lanes::<S>(k)).zip(x) {
                    *step += self.alpha * pull * draws.uniform() * (other - x);
                }
            }
            let (x, y) = self.pool.points.lanes_pair::<S>(i, size + i);
            for j in 0..y.len() {
                y[j] = x[j] + step[j];
            }
            search.poll()?;
        }
        Ok(())
    }
}

impl Algorithm for Swarm {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let size = self.size();
        search.space.scatter(&mut self.pool.points, rng);
        search.evaluate_rows(&mut self.pool, 0..size)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (size, ranking) = (self.size(), search.ranking());
        ranking.fitness(&self.pool.scores[..size], &mut self.pulls);
        to_pulls(&mut self.pulls);
        vectorized!(S => self.propose::<S>(search, rng))?;
        search.evaluate_rows(&mut self.pool, size..2 * size)?;
        ranking.fitness(&self.pool.scores, &mut self.fitness);
        for i in 0..size {
            let (old, new, loss) =
                (self.pool.scores[i], self.pool.scores[size + i], self.fitness[size + i] - self.fitness[i]);
            if ranking.no_worse(new, old)
                || (new != Score::WORST && rng.chance(libm::exp(-loss / self.temperature)))
            {
                self.pool.swap(i, size + i);
            }
        }
        self.temperature *= self.cooling;
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.size())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn members_below_the_root_mean_square_attract() {
        let (mut positive, mut negative, mut flat) = ([1e300, 7e300], [-1.0, -7.0], [0.0, 0.0]);
        [&mut positive, &mut negative, &mut flat].into_iter().for_each(|fitness| super::to_pulls(fitness));
        let expected = [2.0 / 3.0, -1.0 / 3.0, 1.0 / 3.0, 2.0 / 3.0, 0.0, 0.0];
        assert!(
            [positive, negative, flat].concat().iter().zip(expected).all(|(c, due)| (c - due).abs() < 1e-15)
        );
    }
}
