//! Grey wolf optimiser (Mirjalili, Mirjalili and Lewis 2014).

use super::prelude::*;
use crate::search::Ranking;

struct Wolves {
    wolves: Population,
    leaders: Leaders,
}

/// Leaders kept as in the authors' program: a displaced leader is dropped, not demoted.
pub(super) struct Leaders(Population);

impl Leaders {
    pub fn new(count: usize, dim: usize) -> Self {
        Self(Population::new(count, dim))
    }

    /// Leader `k`, counted from the best. One that is not yet set is stood in for by the best.
    #[inline(always)]
    pub fn lanes<S: Simd>(&self, k: usize) -> &[Lanes<S>] {
        self.0.points.lanes(if self.0.scores[k] == Score::WORST { 0 } else { k })
    }

    /// A member replaces the first leader that it beats, if it is strictly behind the one before.
    pub fn update(&mut self, members: &Population, ranking: Ranking) {
        for (i, &score) in members.scores.iter().enumerate() {
            let scores = &self.0.scores;
            if let Some(k) = scores.iter().position(|&leader| ranking.better(score, leader))
                && (k == 0 || ranking.better(scores[k - 1], score))
            {
                self.0.adopt(k, members, i);
            }
        }
    }
}

pub fn build(settings: &mut Settings) -> Built {
    let dim = settings.dim();
    Ok(Box::new(Wolves {
        wolves: Population::new(settings.population(30, 1)?, dim),
        leaders: Leaders::new(3, dim),
    }))
}

impl Wolves {
    /// x = the mean over the leaders P of P − a (2u − 1) |2u' P − x|.
    #[inline(always)]
    fn hunt<S: Simd>(&mut self, a: f64, rng: &mut Rng) {
        let leaders = [self.leaders.lanes::<S>(0), self.leaders.lanes(1), self.leaders.lanes(2)];
        let mut draws = rng.fork::<S>();
        for i in 0..self.wolves.len() {
            for (j, x) in self.wolves.points.lanes_mut::<S>(i).iter_mut().enumerate() {
                let (mut centre, mut scatter) = (Lanes::ZERO, Lanes::ZERO);
                for leader in leaders {
                    let ((u, u_prime), p) = (draws.uniforms(), leader[j]);
                    centre += p;
                    scatter += (u - 0.5) * (u_prime * (p + p) - *x).abs();
                }
                *x = (centre - 2.0 * a * scatter) * (1.0 / 3.0);
            }
        }
    }
}

impl Algorithm for Wolves {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.wolves, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.leaders.update(&self.wolves, search.ranking());
        vectorized!(S => self.hunt::<S>(2.0 * (1.0 - search.tau()), rng));
        search.evaluate(&mut self.wolves)
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.wolves.len())
    }
}
