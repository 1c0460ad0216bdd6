//! Artemisinin optimisation (Yuan et al. 2024).

use super::prelude::*;

struct Artemisinin {
    members: Population,
    trial: Population,
    /// B as it was when the iteration began.
    best: Vector,
    fitness: Vec<f64>,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(50, 3)?, settings.dim());
    Ok(Box::new(Artemisinin {
        members: Population::new(size, dim),
        trial: Population::new(1, dim),
        best: Vector::zeros(dim),
        fitness: Vec::with_capacity(size),
    }))
}

impl Artemisinin {
    /// Where member `i` lies between the best (0) and the worst (1).
    fn normalised_fitness(&self, i: usize) -> f64 {
        let (mut least, mut most) = (self.fitness[i], self.fitness[i]);
        for &f in &self.fitness {
            (least, most) = (if f < least { f } else { least }, if f > most { f } else { most });
        }
        if most > least { (self.fitness[i] - least) / (most - least) } else { 0.0 }
    }

    /// The three phases, each overriding the one before, coordinate by coordinate.
    #[inline(always)]
    fn propose<S: Simd>(
        &mut self,
        i: usize,
        (elimination, dose): (f64, f64),
        search: &Evaluator<'_>,
        (rng, draws): (&mut Rng, &mut VectorRng<S>),
    ) {
        let (clearance, points) = (self.normalised_fitness(i), &self.members.points);
        let (x, best, (lower, upper)) =
            (points.lanes::<S>(i), self.best.lanes::<S>(), search.space.bounds::<S>());
        for (j, trial) in self.trial.points.lanes_mut::<S>(0).iter_mut().enumerate() {
            let ((u1, u2), (u3, u4)) = (draws.uniforms(), draws.uniforms());
            let dosed = x[j] + dose * u1.lt(0.5 * elimination).select(x[j], best[j]);
            let mut y = u1.lt(elimination).select(dosed, x[j]).to_array();
            let (takes_own, takes_best) = (u3.lt(0.05), u4.lt(0.2));
            let mut cleared = (u2.lt(clearance) & !takes_own & !takes_best).bits();
            while cleared != 0 {
                let (lane, a) = (cleared.trailing_zeros() as usize, rng.below(points.len()));
                let [b, d] = rng.distinct(points.len(), a);
                let [a, b, d] =
                    [a, b, d].map(|k| bytemuck::cast_slice::<_, f64>(&points.lanes::<S>(k)[j..])[lane]);
                y[lane] = a + rng.between(0.1, 0.6) * (b - d);
                cleared &= cleared - 1;
            }
            let y = takes_own.select(x[j], Lanes::from_array(y));
            *trial = (y.ge(lower[j]) & y.le(upper[j]) & !takes_best).select(y, best[j]);
        }
    }

    #[inline(always)]
    fn treat<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (elimination, decay) = (1.0 - libm::pow(search.tau(), 1.0 / 6.0), libm::exp(-4.0 * search.tau()));
        let mut draws = rng.fork::<S>();
        self.best.copy_from_slice(search.best());
        search.ranking().fitness(&self.members.scores, &mut self.fitness);
        for i in 0..self.members.len() {
            let dose = if search.spent().is_multiple_of(2) { decay } else { -decay };
            self.propose::<S>(i, (elimination, dose), search, (rng, &mut draws));
            if beats(search, &mut self.trial, self.members.scores[i])? {
                self.members.adopt(i, &self.trial, 0);
                update_fitness(search, &self.members.scores, i, &mut self.fitness);
            }
        }
        Ok(())
    }
}

impl Algorithm for Artemisinin {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        vectorized!(S => self.treat::<S>(search, rng))
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.members.len())
    }
}
