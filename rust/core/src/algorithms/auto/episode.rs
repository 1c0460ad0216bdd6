//! One run of a population method inside the portfolio, a generation at a time.

use crate::algorithms::cma_es::{Design, Strategy};
use crate::algorithms::l_shade::LShade;
use crate::algorithms::l_srtde::LSrtde;
use crate::algorithms::prelude::*;

/// Beyond this, a full covariance matrix takes too long to learn.
const MAX_FULL_COVARIANCE: usize = 100;
/// A population whose values are within this share of each other has nothing more to find.
const AGREEMENT: f64 = 1e-9;

pub enum Episode {
    CmaEs(Box<CmaRun>),
    LShade { shade: Box<LShade>, began: u64, length: u64 },
    LSrtde { srtde: Box<LSrtde>, began: u64, length: u64 },
}

pub struct CmaRun {
    strategy: Strategy,
    best: Population,
    /// The best value of the whole search when this run began.
    incumbent: f64,
    /// Generations that it may go without a new best point, and how many it has gone.
    patience: usize,
    idle: usize,
}

impl Episode {
    pub fn cma_es(offspring: usize, sigma: f64, mean: Vector, search: &Evaluator<'_>) -> Self {
        let dim = mean.len();
        let design = Design { offspring, sigma, is_active: true, is_diagonal: dim > MAX_FULL_COVARIANCE };
        let (answer, score) = search.answer();
        Self::CmaEs(Box::new(CmaRun {
            strategy: Strategy::new(design, mean),
            best: Population::new(1, answer.len()),
            incumbent: if search.final_ranking().is_feasible(score) { score.value } else { f64::INFINITY },
            // Along constraints, new best points come seldom.
            patience: (50 + 30 * dim / offspring) * if search.is_constrained() { 3 } else { 1 },
            idle: 0,
        }))
    }

    pub fn l_shade(size: usize, length: u64, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Self> {
        let (mut shade, began) = (Box::new(LShade::new(size, search.dim())), search.spent());
        search.start_uniform(&mut shade.members, rng)?;
        Ok(Self::LShade { shade, began, length })
    }

    pub fn l_srtde(size: usize, length: u64, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Self> {
        let (mut srtde, began) = (Box::new(LSrtde::new(size, search.dim())), search.spent());
        search.start_uniform(&mut srtde.top, rng)?;
        Ok(Self::LSrtde { srtde, began, length })
    }

    /// Keeps evaluations that others have made meanwhile out of its schedule.
    pub fn delay(&mut self, evaluations: u64) {
        if let Self::LShade { began, .. } | Self::LSrtde { began, .. } = self {
            *began += evaluations;
        }
    }

    /// One generation. After the last, it gives the run's best point and score.
    pub fn advance(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Option<(Vec<f64>, Score)>> {
        let (members, has_ended) = match self {
            Self::CmaEs(run) => {
                let has_ended = run.advance(search, rng)?;
                (&run.best, has_ended)
            }
            Self::LShade { shade, began, length } => {
                let tau = (search.spent() - *began) as f64 / *length as f64;
                search.tighten(tau);
                shade.generation(search, rng, tau)?;
                (&shade.members, tau >= 1.0 || has_agreed(&shade.members, search))
            }
            Self::LSrtde { srtde, began, length } => {
                let tau = (search.spent() - *began) as f64 / *length as f64;
                srtde.generation(search, rng, tau)?;
                (&srtde.top, tau >= 1.0 || has_agreed(&srtde.top, search))
            }
        };
        Ok(has_ended.then(|| {
            let i = search.ranking().best(&members.scores);
            (members.points.row(i).to_vec(), members.scores[i])
        }))
    }
}

fn has_agreed(members: &Population, search: &Evaluator<'_>) -> bool {
    let first = members.scores[0].value;
    let slack = AGREEMENT * first.abs().max(search.value_unit());
    members.scores.iter().all(|&s| search.final_ranking().is_feasible(s) && (s.value - first).abs() <= slack)
}

impl CmaRun {
    /// One generation; true if it was the last.
    fn advance(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<bool> {
        let strategy = &mut self.strategy;
        strategy.generation(search, rng)?;
        let (point, score) = strategy.latest_best();
        self.idle += 1;
        if strategy.generations() == 1 || search.ranking().better(score, self.best.scores[0]) {
            self.best.points.set_row(0, point);
            (self.best.scores[0], self.idle) = (score, 0);
        }
        // Settling precisely into a worse valley would take a third of the run.
        let is_in_worse_valley = strategy.generations() > 10
            && strategy.reach() < 0.01
            && strategy.spread() < 0.1 * (score.value - self.incumbent);
        // Along an equality it would creep for ever; SQP takes over from here.
        let is_creeping = search.has_equalities() && strategy.generations() > self.patience;
        // Its offspring would nearly all round to one point.
        let is_frozen = super::is_all_integer(search)
            && search.space.span.iter().all(|span| strategy.reach() * span < 0.3);
        Ok(strategy.has_ended()
            || is_creeping
            || is_frozen
            || is_in_worse_valley
            || self.idle > self.patience)
    }
}
