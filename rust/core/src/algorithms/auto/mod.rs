//! `auto`: an algorithm portfolio (Gomes and Selman 2001) that gives most of the budget to the members that
//! have done best so far.
//!
//! It opens with the cheapest steps, which settle separable, smooth and unimodal problems early, and the
//! budget decides how far down the list it gets. It sees only values and bounds, and every start is uniform
//! in the box or made of good points found so far.

mod allocation;
mod brent_step;
mod descents;
mod episode;
mod integer_de;
mod lines;
mod opening;
mod valleys;

use super::cma_es::default_offspring;
use super::prelude::*;
use crate::search::local::WORKERS;
use allocation::{Allocation, Member};
use episode::Episode;
use integer_de::IntegerDe;
use valleys::Valleys;

/// The most numbers in one member's population.
const POPULATION_NUMBERS: usize = 1 << 22;
/// The share of the budget that one run of L-SHADE takes, and the evaluations per member of its start.
const SHADE_SHARE: f64 = 0.15;
const SHADE_PER_MEMBER: u64 = 150;
/// The first step of CMA-ES, as a share of the ranges, in all but the local runs.
const IPOP_STEP: f64 = 0.12;
/// CMA-ES is not worth starting on a smooth objective with fewer evaluations per variable than this.
const CMA_EFFORT: u64 = 100;

/// The long run of L-SRTDE begins after this many evaluations, and leaves the other members about this many
/// in all.
const LONG_RUN_START: u64 = 15_000;
const PORTFOLIO_RESERVE: u64 = 50_000;
/// Its least and greatest length in evaluations per variable, and the evaluations per member of its start.
const LONG_RUN_LENGTHS: [u64; 2] = [5_000, 30_000];
const LONG_RUN_PER_MEMBER: u64 = 475;
const LONG_RUN_VARIABLES: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    SeparabilityTest,
    FirstDescent,
    Lines,
    /// What is left of a small budget goes to descents from random points.
    Restarts,
    FirstCma,
    Sharing,
    Polished,
}

struct Portfolio {
    stage: Stage,
    sample: Population,
    allocation: Allocation,
    /// The episode under way, its member, and the evaluations spent before it.
    running: Option<(Episode, Member, u64)>,
    /// The offspring and the generations of the last IPOP run.
    last_ipop: Option<(usize, u64)>,
    integer_de: Option<IntegerDe>,
    valleys: Option<Valleys>,
    has_begun_long_run: bool,
    /// Whether the first descent went on for long.
    seems_smooth: bool,
}

pub fn build(settings: &mut Settings) -> Built {
    let sample = Population::new(settings.population(WORKERS, 1)?, settings.dim());
    let has_conjugate_lines = settings.flag(
        "conjugate_lines",
        true,
        "whether to try to separate variables that a linear map has mixed",
    )?;
    Ok(Box::new(Portfolio {
        stage: Stage::SeparabilityTest,
        sample,
        allocation: Allocation::new(has_conjugate_lines),
        running: None,
        last_ipop: None,
        integer_de: None,
        valleys: None,
        has_begun_long_run: false,
        seems_smooth: false,
    }))
}

fn remaining(search: &Evaluator<'_>) -> u64 {
    search.budget().saturating_sub(search.spent())
}

fn is_all_integer(search: &Evaluator<'_>) -> bool {
    search.space.integers().len() == search.dim()
}

/// A run of CMA-ES from the best point so far or a uniform one, with offspring for whole rounds of the
/// workers.
fn cma_es(
    offspring: usize,
    sigma: f64,
    is_from_best: bool,
    search: &Evaluator<'_>,
    rng: &mut Rng,
) -> Episode {
    let best = search.answer().0;
    let fraction = |j: usize| if is_from_best { search.space.fraction(j, best[j]) } else { rng.uniform() };
    let rounds = ((offspring + WORKERS / 2) / WORKERS).max(1);
    Episode::cma_es(rounds * WORKERS, sigma, Vector::from_fn(best.len(), fraction), search)
}

/// The length of the one long run of L-SRTDE, if the budget has room for it. Its population agrees on a point
/// well before that length, so the plan may overlap the reserve.
fn long_run_length(search: &Evaluator<'_>) -> Option<u64> {
    let [least, most] = LONG_RUN_LENGTHS.map(|length| length * search.dim() as u64);
    let spare = search.budget().saturating_sub(PORTFOLIO_RESERVE);
    let length = spare.saturating_add(spare / 5).min(most).min(remaining(search));
    let is_plain = !search.is_constrained() && search.space.integers().len() == 0;
    (is_plain && search.dim() <= LONG_RUN_VARIABLES && length >= least).then_some(length)
}

impl Portfolio {
    /// Twice the last IPOP population, or the largest that can converge if that run would be the last.
    fn ipop_offspring(&self, search: &Evaluator<'_>) -> usize {
        let least = default_offspring(search.dim());
        let (wanted, generations) =
            self.last_ipop.map_or((5 * least, 200), |(last, generations)| (2 * last, generations));
        let affordable = (remaining(search) as f64 / (0.9 * generations as f64)) as usize;
        let offspring = if 2 * wanted > affordable { affordable } else { wanted };
        offspring.min(512 * least).min(POPULATION_NUMBERS / search.dim()).max(least)
    }

    /// Gives a turn to the member that is due: a whole local search, or the start of an episode.
    fn take_turn(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (dim, began) = (search.dim(), search.spent());
        let length = (SHADE_SHARE * search.budget() as f64) as u64;
        let member = self.allocation.next(length, search);
        let episode = match member {
            Member::Multistart | Member::BasinHopping | Member::ConjugateLines | Member::IntegerDe => {
                let found = match member {
                    Member::Multistart => descents::from_anywhere(search, rng)?,
                    Member::BasinHopping => descents::basin_hop(search, rng)?,
                    Member::ConjugateLines => descents::conjugate_lines(search, rng)?,
                    _ => self.integer_de.get_or_insert_with(|| IntegerDe::new(dim)).advance(search, rng)?,
                };
                self.allocation.record(member, (search.spent() - began).max(1), found, search);
                return Ok(());
            }
            Member::IpopCma => {
                let offspring = self.ipop_offspring(search);
                self.last_ipop = Some((offspring, 1));
                cma_es(offspring, IPOP_STEP, rng.chance(0.5), search, rng)
            }
            Member::LocalCma => {
                let offspring = (default_offspring(dim) as f64 * libm::exp10(rng.uniform())) as usize;
                let sigma = libm::exp10(rng.between(-2.8, -1.8));
                cma_es(offspring.min(POPULATION_NUMBERS / dim), sigma, rng.chance(0.5), search, rng)
            }
            Member::Shade => {
                // Where L-SHADE has proved best, one long run beats several short ones.
                let runs = if self.allocation.leads(member, search) { 3 } else { 1 };
                let length = (runs * length).min(remaining(search)).max(100);
                let size = ((length / SHADE_PER_MEMBER) as usize).min(18 * dim).min(POPULATION_NUMBERS / dim);
                Episode::l_shade(size.max(8), length, search, rng)?
            }
        };
        self.running = Some((episode, member, began));
        Ok(())
    }

    fn advance_episode(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        if !self.has_begun_long_run && search.spent() >= LONG_RUN_START {
            self.has_begun_long_run = true;
            if let Some(length) = long_run_length(search) {
                let began = search.spent();
                let long_run =
                    Episode::l_srtde((length / LONG_RUN_PER_MEMBER) as usize, length, search, rng)?;
                (self.running, self.last_ipop) = (Some((long_run, Member::Shade, began)), None);
            }
        }
        let Some((episode, member, began)) = &mut self.running else { return self.take_turn(search, rng) };
        let Some((mut point, mut score)) = episode.advance(search, rng)? else { return Ok(()) };
        if let (Member::IpopCma, Some((offspring, generations))) = (*member, &mut self.last_ipop) {
            *generations = (search.spent() - *began) / *offspring as u64;
        }
        if *member == Member::Shade || search.is_constrained() {
            score = descents::descend(search, &mut point, score)?;
        }
        self.allocation.record(*member, search.spent() - *began, score, search);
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
        let (dim, began) = (search.dim() as u64, search.spent());
        if let Some(valleys) = &mut self.valleys
            && valleys.is_due(search)
        {
            valleys.take_turn(search, rng)?;
            if let Some((episode, _, start)) = &mut self.running {
                episode.delay(search.spent() - began);
                *start += search.spent() - began;
            }
            return Ok(());
        }
        match self.stage {
            Stage::SeparabilityTest => {
                self.stage = Stage::FirstDescent;
                opening::test_separability(&self.sample, search, rng)?;
            }
            Stage::FirstDescent => {
                let (found, was_long) = opening::descend(&self.sample, search)?;
                self.allocation.record(Member::BasinHopping, 0, found, search);
                self.seems_smooth = !search.is_constrained() && was_long;
                self.stage = Stage::Lines;
                self.valleys = Valleys::open(self.seems_smooth, search)?;
            }
            Stage::Restarts => _ = descents::from_anywhere(search, rng)?,
            Stage::Lines => {
                let restarts = self.seems_smooth && remaining(search) < CMA_EFFORT * dim;
                self.stage = if restarts { Stage::Restarts } else { Stage::FirstCma };
                if let Some(found) = opening::search_lines(search, rng)? {
                    self.allocation.record(Member::BasinHopping, 0, found, search);
                }
            }
            Stage::FirstCma => {
                self.stage = Stage::Sharing;
                let episode = cma_es(default_offspring(search.dim()), IPOP_STEP, true, search, rng);
                self.running = Some((episode, Member::LocalCma, began));
                self.advance_episode(search, rng)?;
            }
            Stage::Sharing if remaining(search) < (search.budget() / 3).min(30 * dim) => {
                self.stage = Stage::Polished;
                descents::from_best(search)?;
            }
            Stage::Sharing | Stage::Polished => self.advance_episode(search, rng)?,
        }
        Ok(())
    }
}
