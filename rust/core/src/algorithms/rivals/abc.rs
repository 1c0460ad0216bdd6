//! Artificial bee colony (Karaboga and Basturk 2007).

use super::prelude::*;

struct Colony {
    sources: Population,
    trial: Population,
    /// For each source, the visits since it last improved.
    failures: Vec<u64>,
    limit: f64,
    /// The running sum of the sources' appeal to onlookers.
    wheel: Vec<f64>,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(25, 2)?, settings.dim());
    let meaning = "failed visits after which a source is abandoned; by default sources × variables";
    Ok(Box::new(Colony {
        sources: Population::new(size, dim),
        trial: Population::new(1, dim),
        failures: vec![0; size],
        limit: settings.optional_number("limit", 0.0..=1e12, meaning)?.unwrap_or((size * dim) as f64),
        wheel: Vec::with_capacity(size),
    }))
}

impl Colony {
    /// y_j = x_j + (2u − 1)(x_j − a_j) in one coordinate.
    fn visit(&mut self, i: usize, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (j, a) = (rng.below(search.dim()), self.sources.points.row(rng.other(self.sources.len(), &[i])));
        self.trial.adopt(0, &self.sources, i);
        let y = self.trial.points.row_mut(0);
        y[j] += rng.between(-1.0, 1.0) * (y[j] - a[j]);
        self.failures[i] += 1;
        if beats(search, &mut self.trial, self.sources.scores[i])? {
            self.sources.adopt(i, &self.trial, 0);
            self.failures[i] = 0;
        }
        Ok(())
    }

    /// Fills the wheel and returns its total.
    fn weigh_sources(&mut self, search: &Evaluator<'_>) -> f64 {
        search.ranking().fitness(&self.sources.scores, &mut self.wheel);
        let mut total = 0.0;
        for f in &mut self.wheel {
            total += if *f < 0.0 { 1.0 - *f } else { 1.0 / (1.0 + *f) };
            *f = total;
        }
        total
    }
}

impl Algorithm for Colony {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.sources, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let size = self.sources.len();
        for employed in 0..size {
            self.visit(employed, search, rng)?;
        }
        let total = self.weigh_sources(search);
        for _onlooker in 0..size {
            let mark = rng.uniform() * total;
            self.visit(self.wheel[..size - 1].partition_point(|&sum| sum <= mark), search, rng)?;
        }
        let stalest = (0..size).rev().max_by_key(|&i| self.failures[i]).unwrap_or(0);
        if self.failures[stalest] as f64 > self.limit {
            search.start_uniform(&mut self.trial, rng)?;
            self.sources.adopt(stalest, &self.trial, 0);
            self.failures[stalest] = 0;
        }
        Ok(())
    }
}
