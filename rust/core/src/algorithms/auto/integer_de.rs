//! Differential evolution (Storn and Price 1997) on whole numbers that never returns to a point.
//!
//! Its members are the best distinct points that it has found, so they cannot collapse onto one, and the search
//! spreads along a valley floor instead.

use crate::algorithms::prelude::*;
use crate::algorithms::success_history::keep_best;

const TRIALS: usize = 32;
const GENERATIONS: usize = 8;
/// The evaluations of the budget per member.
const BUDGET_PER_MEMBER: u64 = 250;
/// A little over half a step, so that a value on which all members agree can still change.
const JITTER: f64 = 0.55;
/// The draws for a trial, after which a known point will do.
const ATTEMPTS: usize = 20;
/// The record of visits has 2^this marks, and is wiped when an eighth are set.
const RECORD_BITS: u32 = 22;

pub struct IntegerDe {
    members: Population,
    trials: Population,
    marks: Vec<u64>,
    visits: usize,
}

impl IntegerDe {
    pub fn new(dim: usize) -> Self {
        let marks = vec![0; (1 << RECORD_BITS) / 64];
        Self { members: Population::new(0, dim), trials: Population::new(TRIALS, dim), marks, visits: 0 }
    }

    /// Marks a trial as visited; false if it, or a point with the same mark, has been already.
    fn mark(&mut self, trial: usize) -> bool {
        let mix = |hash: u64, x: &f64| {
            (hash.rotate_left(29) ^ x.to_bits().rotate_left(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let mark = (self.trials.points.row(trial).iter().fold(0, mix) >> (64 - RECORD_BITS)) as usize;
        if self.visits == 1 << (RECORD_BITS - 3) {
            self.marks.fill(0);
            self.visits = 0;
        }
        let is_new = self.marks[mark / 64] >> (mark % 64) & 1 == 0;
        self.marks[mark / 64] |= 1 << (mark % 64);
        self.visits += usize::from(is_new);
        is_new
    }

    /// v = x + F (a − b), rounded at random; a uniform point while there are few members.
    fn propose(&mut self, trial: usize, size: usize, search: &Evaluator<'_>, rng: &mut Rng) {
        let (points, space, point) = (&self.members.points, &search.space, self.trials.points.row_mut(trial));
        if points.len() < size {
            point.iter_mut().enumerate().for_each(|(j, v)| *v = space.at(j, rng.uniform()));
        } else {
            let x = rng.below(size);
            let ([a, b], weight) = (rng.distinct(size, x), 0.5 * rng.uniform());
            for (j, v) in point.iter_mut().enumerate() {
                *v = points.row(x)[j]
                    + weight * (points.row(a)[j] - points.row(b)[j])
                    + rng.between(-JITTER, JITTER);
            }
        }
        space.round(point);
    }

    /// Runs a few generations, and gives the best score so far.
    pub fn advance(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow<Score> {
        let size = (search.budget() / BUDGET_PER_MEMBER).clamp(16, 256) as usize;
        for _ in 0..GENERATIONS {
            let mut is_new = [false; TRIALS];
            for (trial, is_new) in is_new.iter_mut().enumerate() {
                *is_new = (0..ATTEMPTS).any(|_| {
                    self.propose(trial, size, search, rng);
                    self.mark(trial)
                });
            }
            search.evaluate(&mut self.trials)?;
            for trial in (0..TRIALS).filter(|&trial| is_new[trial]) {
                let last = self.members.len();
                self.members.resize(last + 1);
                self.members.adopt(last, &self.trials, trial);
            }
            keep_best(&mut self.members, size, search.ranking(), &mut Vec::new());
        }
        Ok(self.members.scores[search.ranking().best(&self.members.scores)])
    }
}
