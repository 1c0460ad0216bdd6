//! Biogeography-based optimisation (Simon 2008), real-coded.

use super::prelude::*;
use crate::require;

struct Archipelago {
    habitats: Population,
    next: Population,
    order: Vec<usize>,
    mutation: f64,
    elites: usize,
}

pub fn build(settings: &mut Settings) -> Built {
    let size = settings.population(50, 3)?;
    let elites = settings.count("elites", 2, 0..=1_000_000, "best habitats that survive unchanged")?;
    require!(elites < size, "option elites of bbo must be below the population, {size}, got {elites}");
    Ok(Box::new(Archipelago {
        habitats: Population::new(size, settings.dim()),
        next: Population::new(size, settings.dim()),
        order: Vec::with_capacity(size),
        mutation: settings.number("mutation", 0.01, 0.0..=1.0, "chance that a coordinate is redrawn")?,
        elites,
    }))
}

/// A rank k, counted from 0, drawn in proportion to its emigration rate (N − k)/(N + 1).
#[inline(always)]
fn emigrant(size: usize, rng: &mut Rng) -> usize {
    let rank = rng.below(size);
    if rng.below(size + 1) > rank { rank } else { size - 1 - rank }
}

impl Algorithm for Archipelago {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.habitats, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (size, ranking) = (self.habitats.len(), search.ranking());
        ranking.sort(&self.habitats.scores, &mut self.order);
        for (rank, &i) in self.order.iter().enumerate() {
            let immigration = (rank + 1) as f64 / (size + 1) as f64;
            for (j, y) in self.next.points.row_mut(rank).iter_mut().enumerate() {
                let donors = [i, self.order[emigrant(size, rng)]];
                *y = self.habitats.points.row(donors[usize::from(rng.chance(immigration))])[j];
                if rng.chance(self.mutation) {
                    *y = search.space.at(j, rng.uniform());
                }
            }
        }
        search.evaluate(&mut self.next)?;
        let elites = &self.order[..self.elites];
        for (k, &elite) in elites.iter().enumerate() {
            self.next.swap(k, k + ranking.worst(&self.next.scores[k..]));
            self.next.adopt(k, &self.habitats, elite);
        }
        std::mem::swap(&mut self.habitats, &mut self.next);
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.habitats.len())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn emigrants_are_drawn_in_proportion_to_their_rates() {
        let (mut counts, mut rng) = ([0_i32; 4], crate::random::Rng::new(0));
        (0..100_000).for_each(|_| counts[super::emigrant(4, &mut rng)] += 1);
        assert!(
            counts.iter().zip([40_000, 30_000, 20_000, 10_000]).all(|(found, due)| (found - due).abs() < 600)
        );
    }
}
