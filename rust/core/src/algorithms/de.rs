//! Differential evolution (Storn and Price 1997).

use super::operators::{binomial, midpoint_repair};
use super::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    Rand1,
    Rand2,
    Best1,
}

struct DifferentialEvolution {
    members: Population,
    trials: Population,
    strategy: Strategy,
    weight: f64,
    crossover_rate: f64,
}

pub fn build(settings: &mut Settings) -> Built {
    let strategies = [("rand/1", Strategy::Rand1), ("rand/2", Strategy::Rand2), ("best/1", Strategy::Best1)];
    let strategy = settings.choice("strategy", "rand/1", &strategies, "mutation")?;
    let size = settings.population(50, if strategy == Strategy::Rand2 { 6 } else { 4 })?;
    Ok(Box::new(DifferentialEvolution {
        members: Population::new(size, settings.dim()),
        trials: Population::new(size, settings.dim()),
        strategy,
        weight: settings.number("f", 0.5, 0.0..=2.0, "weight of a difference")?,
        crossover_rate: settings.number("cr", 0.9, 0.0..=1.0, "crossover rate")?,
    }))
}

impl DifferentialEvolution {
    #[inline(always)]
    fn propose<S: Simd>(&mut self, search: &Evaluator<'_>, rng: &mut Rng) {
        let (points, f, mut draws) = (&self.members.points, self.weight, rng.fork::<S>());
        let (lower, upper) = search.space.bounds::<S>();
        for i in 0..points.len() {
            let (x, trial) = (points.lanes::<S>(i), self.trials.points.lanes_mut::<S>(i));
            let crossover = (self.crossover_rate, rng.below(points.dim()));
            if self.strategy == Strategy::Rand2 {
                let [a, b, c, d, e] = rng.distinct(points.len(), i).map(|k| points.lanes::<S>(k));
                binomial(
                    trial,
                    x,
                    crossover,
                    &mut draws,
                    #[inline(always)]
                    |j, _| midpoint_repair(a[j] + f * (b[j] - c[j] + d[j] - e[j]), x[j], lower[j], upper[j]),
                );
            } else {
                let [a, b, c] = rng.distinct(points.len(), i);
                let base = if self.strategy == Strategy::Best1 {
                    search.best().lanes::<S>()
                } else {
                    points.lanes(a)
                };
                let (b, c) = (points.lanes::<S>(b), points.lanes::<S>(c));
                binomial(
                    trial,
                    x,
                    crossover,
                    &mut draws,
                    #[inline(always)]
                    |j, _| midpoint_repair(base[j] + f * (b[j] - c[j]), x[j], lower[j], upper[j]),
                );
            }
        }
    }
}

impl Algorithm for DifferentialEvolution {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        vectorized!(S => self.propose::<S>(search, rng));
        search.evaluate(&mut self.trials)?;
        self.members.adopt_no_worse(&self.trials, search.ranking());
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.members.len())
    }
}
