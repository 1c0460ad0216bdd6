//! The member for long curved valleys, such as those of fits: variable-metric descents from several starts.
//!
//! A range that begins at zero, or near it, mostly says that the size of a variable is unknown. Its starting
//! values are therefore spread evenly over its decades.
//!
//! CMA-ES creeps along such a valley for as long as it is let, so this member does not wait for a run to end.
//! It takes its turns between generations, at a rate that depends on how well descents serve.

use super::descents::is_clearly_lower;
use super::remaining;
use crate::algorithms::prelude::*;
use crate::search::local::VariableMetric;

/// The evaluations per variable from which the member joins: where the sizes are open, and elsewhere.
const LEAST_BUDGETS: [u64; 2] = [300, 1000];
const MAX_VARIABLES: usize = 30;
/// A range on one side of zero whose ends differ by this factor leaves the size open.
const OPEN_SIZE: f64 = 10.0;
/// Starting values reach down to this share of the far end.
const LEAST_START: f64 = 0.01;
/// A descent starts from the best of this many points per variable.
const SAMPLE: usize = 16;
/// The length of a turn, in about that many iterations per variable.
const TURN: u64 = 20;
/// The evaluations that it may make for each one of the other members, and how many once it has missed so
/// often.
const FULL_RATE: f64 = 5.0;
const LOW_RATE: f64 = 0.05;
const MISSES: u32 = 2;
/// A descent misses if it leaves more than this share of the way from its start down to the best value.
const SHORTFALL: f64 = 0.02;

pub struct Valleys {
    /// The best descent that has not yet ended.
    paused: Option<VariableMetric>,
    turns: u64,
    /// Turns in a row in which a local descent proved to be the wrong tool.
    misses: u32,
    /// After its last turn: the best score, the evaluations spent, and how many it had taken ahead of its
    /// rate.
    best: Score,
    spent: u64,
    debt: f64,
}

fn suits(search: &Evaluator<'_>) -> bool {
    let (dim, least) = (search.dim(), LEAST_BUDGETS[usize::from(!has_open_sizes(search))]);
    let is_plain = !search.is_constrained() && search.space.integers().len() == 0;
    is_plain
        && !search.follows_0_2()
        && (2..=MAX_VARIABLES).contains(&dim)
        && search.budget() >= least * dim as u64
}

/// The ends of a variable's range, the one nearer to zero first, if they leave its size open.
fn open_range(j: usize, search: &Evaluator<'_>) -> Option<(f64, f64)> {
    let (lower, upper) = (search.space.lower[j], search.space.upper[j]);
    let (near, far) = if lower >= 0.0 { (lower, upper) } else { (upper, lower) };
    let is_open = (lower >= 0.0 || upper <= 0.0) && far.abs() >= OPEN_SIZE * near.abs() && far != 0.0;
    (is_open && !search.space.is_logarithm(j)).then_some((near, far))
}

/// Whether the box leaves the size of at least half of the variables open.
fn has_open_sizes(search: &Evaluator<'_>) -> bool {
    let is_open = |&j: &usize| search.space.is_logarithm(j) || open_range(j, search).is_some();
    2 * (0..search.dim()).filter(is_open).count() >= search.dim()
}

fn draw(j: usize, search: &Evaluator<'_>, rng: &mut Rng) -> f64 {
    let Some((near, far)) = open_range(j, search) else { return search.space.at(j, rng.uniform()) };
    let least = (near / far).max(LEAST_START);
    far * libm::pow(least, rng.uniform())
}

fn turn_length(search: &Evaluator<'_>) -> u64 {
    let dim = search.dim() as u64;
    (TURN * dim * (dim + 2)).min(search.budget() / 6)
}

impl Valleys {
    /// Follows the first descent further. The member stays if that proves long, or if the sizes are open.
    pub fn open(seems_smooth: bool, search: &mut Evaluator<'_>) -> Flow<Option<Self>> {
        if !suits(search) {
            return Ok(None);
        }
        let mut valleys = Self {
            paused: None,
            turns: 0,
            misses: u32::from(!seems_smooth),
            best: Score::WORST,
            spent: 0,
            debt: 0.0,
        };
        if seems_smooth {
            valleys.follow_best(search)?;
        }
        (valleys.best, valleys.spent) = (search.answer().1, search.spent());
        Ok((valleys.is_in_valley() || has_open_sizes(search)).then_some(valleys))
    }

    fn is_in_valley(&self) -> bool {
        self.paused.as_ref().is_some_and(VariableMetric::is_in_valley)
    }

    /// What is left of its debt, now that the other members have had their turns.
    fn debt_now(&self, search: &Evaluator<'_>) -> f64 {
        let rate = if self.is_in_valley() || self.misses < MISSES { FULL_RATE } else { LOW_RATE };
        self.debt - rate * (search.spent() - self.spent) as f64
    }

    pub fn is_due(&self, search: &Evaluator<'_>) -> bool {
        self.debt_now(search) < 0.0
    }

    pub fn take_turn(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        // Credit is not saved up beyond one turn.
        let (debt, began) = (self.debt_now(search).max(-(turn_length(search) as f64)), search.spent());
        if is_clearly_lower(search.answer().1, self.best, search) {
            // A paused descent has learnt its valley, and soon makes up for what others gained in it.
            if let Some(paused) = self.paused.take() {
                self.advance(Some(paused), search)?;
            }
            if self
                .paused
                .as_ref()
                .is_none_or(|paused| is_clearly_lower(search.answer().1, paused.score(), search))
            {
                self.paused = None;
                self.follow_best(search)?;
            }
            self.misses += u32::from(!self.is_in_valley());
        } else {
            self.resume_or_restart(search, rng)?;
        }
        (self.best, self.spent) = (search.answer().1, search.spent());
        self.debt = debt + (self.spent - began).max(1) as f64;
        Ok(())
    }

    fn follow_best(&mut self, search: &mut Evaluator<'_>) -> Flow {
        let descent = VariableMetric::start(search, &search.answer().0.clone())?;
        self.advance(descent, search).map(drop)
    }

    /// Alternates between the paused descent and a new one, which could not catch up late in the run.
    fn resume_or_restart(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.turns += 1;
        let is_late = remaining(search) < search.budget() / 2;
        if self.paused.is_some() && (is_late || self.turns.is_multiple_of(2)) {
            let descent = self.paused.take();
            return self.advance(descent, search).map(drop);
        }
        let mut sample = Population::new(SAMPLE * search.dim(), search.dim());
        for i in 0..sample.len() {
            sample.points.row_mut(i).iter_mut().enumerate().for_each(|(j, x)| *x = draw(j, search, rng));
        }
        search.evaluate(&mut sample)?;
        let i = search.ranking().best(&sample.scores);
        let descent = VariableMetric::start(search, sample.points.row(i))?;
        let (found, best) = (self.advance(descent, search)?.value, search.answer().1.value);
        let has_served = found - best < SHORTFALL * (sample.scores[i].value - best);
        self.misses = if has_served { 0 } else { self.misses + 1 };
        Ok(())
    }

    fn advance(&mut self, descent: Option<VariableMetric>, search: &mut Evaluator<'_>) -> Flow<Score> {
        let Some(mut descent) = descent else { return Ok(Score::WORST) };
        descent.advance(search, turn_length(search), Some(search.answer().1.value))?;
        let found = descent.score();
        if !descent.has_ended && self.paused.as_ref().is_none_or(|paused| found.value < paused.score().value)
        {
            self.paused = Some(descent);
        }
        Ok(found)
    }
}
