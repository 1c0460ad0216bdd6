//! `auto`: a portfolio that gives most of the budget to the members that have done best so far.
//!
//! It opens with a search along the coordinates, a local search and a short run of CMA-ES, which settle
//! separable, smooth and unimodal problems early. It sees only values and bounds, and every start is
//! either uniform in the box or the best point so far.

mod episode;
mod ledger;
mod lines;

use super::cma_es::default_offspring;
use super::prelude::*;
use crate::search::local::{self, Effort};
use episode::Episode;
use ledger::{Ledger, Member};

/// The most numbers in one member's population.
const POPULATION_NUMBERS: usize = 1 << 22;
/// The share of the budget that one run of L-SHADE takes, and the evaluations per member of its start.
const DIFFERENTIAL_SHARE: f64 = 0.15;
const DIFFERENTIAL_PACE: u64 = 150;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Lines,
    FirstDescent,
    FirstEvolution,
    Sharing,
    Polished,
}

struct Portfolio {
    stage: Stage,
    sample: Population,
    ledger: Ledger,
    /// The episode under way, its member, and the evaluations spent before it.
    running: Option<(Episode, Member, u64)>,
    /// The offspring and the generations of the last wide run.
    last_wide: Option<(usize, u64)>,
}

pub fn build(settings: &mut Settings) -> Built {
    let dim = settings.dim();
    let sample = Population::new(settings.population((2 * dim + 5).min(50), 1)?, dim);
    Ok(Box::new(Portfolio {
        stage: Stage::Lines,
        sample,
        ledger: Ledger::default(),
        running: None,
        last_wide: None,
    }))
}

fn remaining(search: &Evaluator<'_>) -> u64 {
    search.budget().saturating_sub(search.spent())
}

/// A local search that gives up early if it cannot reach the best value so far.
fn descend(search: &mut Evaluator<'_>, point: &mut [f64], score: Score) -> Flow<Score> {
    let (dim, best) = (search.dim() as u64, search.answer().1);
    let evaluations = ((100 + 6 * dim) * (dim + 1)).min(search.budget() / 3);
    let rival = search.final_ranking().better(best, score).then_some(best.value);
    local::improve(search, point, score, Effort { evaluations, refines: true, rival })
}

fn descend_from_best(search: &mut Evaluator<'_>) -> Flow<Score> {
    let (mut point, score) = (search.answer().0.clone(), search.answer().1);
    descend(search, &mut point, score)
}

/// A start for CMA-ES in the unit cube: the best point so far, or a uniform one.
fn starting_mean(is_best: bool, search: &Evaluator<'_>, rng: &mut Rng) -> Vector {
    let best = search.answer().0;
    Vector::from_fn(best.len(), |j| if is_best { search.space.fraction(j, best[j]) } else { rng.uniform() })
}

impl Portfolio {
    fn descend_from_anywhere(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
        self.sample.resize(4);
        search.start_uniform(&mut self.sample, rng)?;
        let i = search.ranking().best(&self.sample.scores);
        descend(search, self.sample.points.row_mut(i), self.sample.scores[i])
    }

    /// Redraws one or two coordinates of the best point, or steps a few integers up or down, and descends.
    fn hop(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
        let ((best, before), space) = (search.answer(), &search.space);
        self.sample.resize(1);
        self.sample.points.set_row(0, best);
        let (point, integers) = (self.sample.points.row_mut(0), space.integers().len());
        if integers > 0 && rng.chance(0.75) {
            // Steps alternate up and down: where a resource binds, one count can rise only if another falls.
            let mut step = if rng.chance(0.5) { 1.0 } else { -1.0 };
            for _ in 0..[1, 2, 2, 2, 3, 4][rng.below(6)] {
                point[space.integers().nth(rng.below(integers)).unwrap_or(0)] += step;
                step = -step;
            }
        } else {
            for _ in 0..=rng.below(2) {
                let j = rng.below(point.len());
                point[j] = space.at(j, rng.uniform());
            }
        }
        search.evaluate(&mut self.sample)?;
        let found = descend(search, self.sample.points.row_mut(0), self.sample.scores[0])?;
        // Falling back into the same valley earns no credit.
        let clearly_lower = Score { value: before.value - 1e-6 * before.value.abs().min(f64::MAX), ..before };
        Ok(if search.final_ranking().better(found, clearly_lower) { found } else { Score::WORST })
    }

    /// Twice the last wide population, or the largest that can converge if that run would be the last.
    fn wide_offspring(&self, search: &Evaluator<'_>) -> usize {
        let least = default_offspring(search.dim());
        let (wanted, generations) =
            self.last_wide.map_or((5 * least, 200), |(last, generations)| (2 * last, generations));
        let affordable = (remaining(search) as f64 / (0.9 * generations as f64)) as usize;
        let offspring = if 2 * wanted > affordable { affordable } else { wanted };
        offspring.min(512 * least).min(POPULATION_NUMBERS / search.dim()).max(least)
    }

    /// Gives a turn to the member that is due: a whole local search, or the start of an episode.
    fn take_turn(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (dim, began) = (search.dim(), search.spent());
        let length = (DIFFERENTIAL_SHARE * search.budget() as f64) as u64;
        let member = self.ledger.next(length, search);
        let episode = match member {
            Member::Descent | Member::Hop => {
                let found = if member == Member::Hop {
                    self.hop(search, rng)?
                } else {
                    self.descend_from_anywhere(search, rng)?
                };
                self.ledger.record(member, search.spent() - began, found, search);
                return Ok(());
            }
            Member::Wide => {
                let offspring = self.wide_offspring(search);
                self.last_wide = Some((offspring, 1));
                Episode::evolution(offspring, 0.12, starting_mean(rng.chance(0.5), search, rng), search)
            }
            Member::Narrow => {
                let offspring = (default_offspring(dim) as f64 * libm::pow(3.0, rng.uniform())) as usize;
                let sigma = libm::exp10(rng.between(-2.5, -1.0));
                Episode::evolution(offspring, sigma, starting_mean(rng.chance(0.5), search, rng), search)
            }
            Member::Differential => {
                // Where L-SHADE has proved best, one long run beats several short ones.
                let runs = if self.ledger.leads(member, search) { 3 } else { 1 };
                let length = (runs * length).min(remaining(search)).max(100);
                let size =
                    ((length / DIFFERENTIAL_PACE) as usize).min(18 * dim).min(POPULATION_NUMBERS / dim);
                Episode::differential(size.max(8), length, search, rng)?
            }
        };
        self.running = Some((episode, member, began));
        Ok(())
    }

    fn advance_episode(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let Some((episode, member, began)) = &mut self.running else { return self.take_turn(search, rng) };
        let Some((mut point, mut score)) = episode.advance(search, rng)? else { return Ok(()) };
        if let (Member::Wide, Some((offspring, generations))) = (*member, &mut self.last_wide) {
            *generations = (search.spent() - *began) / *offspring as u64;
        }
        if *member == Member::Differential || search.is_constrained() {
            score = descend(search, &mut point, score)?;
        }
        self.ledger.record(*member, search.spent() - *began, score, search);
        self.running = None;
        Ok(())
    }
}

impl Algorithm for Portfolio {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.sample, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        // Only L-SHADE's episodes relax equalities.
        search.tighten(1.0);
        let polish_reserve = (search.budget() / 30).min(30 * search.dim() as u64);
        match self.stage {
            Stage::Lines => {
                self.stage = Stage::FirstDescent;
                lines::improve_best(search, rng, search.budget() / 3)
            }
            Stage::FirstDescent => {
                self.stage = Stage::FirstEvolution;
                let found = descend_from_best(search)?;
                self.ledger.record(Member::Hop, 0, found, search);
                Ok(())
            }
            Stage::FirstEvolution => {
                self.stage = Stage::Sharing;
                let (offspring, mean) = (default_offspring(search.dim()), starting_mean(true, search, rng));
                self.running =
                    Some((Episode::evolution(offspring, 0.15, mean, search), Member::Narrow, search.spent()));
                self.advance_episode(search, rng)
            }
            Stage::Sharing if remaining(search) < polish_reserve => {
                self.stage = Stage::Polished;
                descend_from_best(search).map(drop)
            }
            Stage::Sharing | Stage::Polished => self.advance_episode(search, rng),
        }
    }
}
