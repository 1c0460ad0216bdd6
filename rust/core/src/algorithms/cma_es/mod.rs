//! CMA-ES (Hansen 2016), restarted with a doubled population (Auger and Hansen 2005).

mod covariance;
mod strategy;

pub use strategy::{Design, Strategy, default_offspring};

use super::prelude::*;
use crate::require;

/// The covariance matrix and its factor hold 2 D² numbers, and factoring takes D³/3 operations.
const MAX_VARIABLES: usize = 2000;
const MAX_DOUBLINGS: u32 = 9;

struct Restarts {
    strategy: Strategy,
    design: Design,
    most_offspring: usize,
}

pub fn build(settings: &mut Settings) -> Built {
    let dim = settings.dim();
    require!(dim <= MAX_VARIABLES, "cma-es takes at most {MAX_VARIABLES} variables, got {dim}; use auto");
    let offspring = settings.population(default_offspring(dim), 4)?;
    let sigma = settings.number("sigma", 0.3, 1e-9..=10.0, "first step size, as a share of each range")?;
    let design = Design { offspring, sigma, is_active: false, is_diagonal: false };
    let most_offspring = offspring.max(default_offspring(dim) << MAX_DOUBLINGS);
    Ok(Box::new(Restarts { strategy: Strategy::new(design, Vector::zeros(dim)), design, most_offspring }))
}

impl Algorithm for Restarts {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let mut mean = Population::new(1, search.dim());
        search.start_uniform(&mut mean, rng)?;
        let fractions = Vector::from_fn(search.dim(), |j| search.space.fraction(j, mean.points.row(0)[j]));
        self.strategy = Strategy::new(self.design, fractions);
        Ok(())
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.strategy.generation(search, rng)?;
        if self.strategy.has_ended() {
            self.design.offspring = self.most_offspring.min(2 * self.design.offspring);
            self.strategy = Strategy::new(self.design, Vector::from_fn(search.dim(), |_| rng.uniform()));
        }
        Ok(())
    }
}
