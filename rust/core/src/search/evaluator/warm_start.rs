//! A warm start from the evaluations of an earlier run that this one cannot repeat point by point.
//!
//! They count as spent, the best of them take the place of the method's first batch, and none is paid for
//! again.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::Evaluator;
use super::memory::key;
use crate::math::Vector;
use crate::random::split_mix;
use crate::search::{Flow, Population, Record, Score, Stop, is_not_called};

/// The first evaluations stand for a first batch, from which the scales of the problem are taken.
const FIRST_BATCH: usize = 50;

pub(super) struct Earlier {
    records: Vec<Record>,
    scores: Vec<Score>,
    /// The number of each point's record; empty where a point may have another value the next time.
    numbers: HashMap<[u64; 2], usize>,
    /// Whether a record has been asked for. Only the first time is free, so that every method comes to an
    /// end.
    was_asked: Vec<bool>,
    fills_next_batch: bool,
}

impl Evaluator<'_> {
    pub(super) fn start_from(&mut self, records: Vec<Record>) {
        let mut values: Vec<f64> = records.iter().map(Record::value).collect();
        self.problem.add_noise(&mut values, &mut self.rng);
        let (mut scores, mut numbers) = (Vec::with_capacity(records.len()), HashMap::new());
        for (number, (record, value)) in records.iter().zip(values).enumerate() {
            let (point, constraints) = (record.point(), record.constraints());
            let score = self.scoring.score(value, constraints);
            let is_feasible = self.scoring.is_feasible(constraints) && !is_not_called(value);
            self.calls += u64::from(!is_not_called(value));
            self.has_seen_constraints |= constraints.iter().any(|&c| c != 0.0);
            if self.offer(score, value, self.scoring.violation(constraints), is_feasible) {
                self.found.x.copy_from_slice(point);
            }
            if let Some(memory) = &mut self.memory {
                memory.remember(point, score);
            } else if !self.plan.is_noisy {
                numbers.insert(key(point), number);
            }
            scores.push(score);
        }
        self.spent = self.plan.budget(self.dim()).unwrap_or(u64::MAX).min(records.len() as u64);
        self.start_afresh(&self.plan.log_scaled.clone(), &self.found.clone());
        self.calibrate(&scores[..scores.len().min(FIRST_BATCH)]);
        self.plan.x0 = vec![self.found.x.clone()];
        // The earlier run's random numbers would lead to its points again.
        self.plan.seed = split_mix(self.plan.seed, records.len());
        let was_asked = vec![false; records.len()];
        self.earlier =
            Some(Box::new(Earlier { records, scores, numbers, was_asked, fills_next_batch: true }));
    }

    /// Leaves the next batch as it is, for a method whose points must keep their own values.
    pub(super) fn keep_earlier_apart(&mut self) -> Flow {
        if let Some(earlier) = &mut self.earlier {
            earlier.fills_next_batch = false;
        }
        if self.has_reached_target() { Err(Stop::Target) } else { Ok(()) }
    }

    /// Puts the best distinct earlier points into the first rows of a run's first batch, and says how many.
    pub(super) fn adopt_earlier(&mut self, population: &mut Population, rows: Range<usize>) -> Flow<usize> {
        let Some(earlier) =
            self.earlier.as_ref().filter(|earlier| earlier.fills_next_batch && !rows.is_empty())
        else {
            return Ok(0);
        };
        let (mut order, mut seen, mut count) = (Vec::new(), HashSet::new(), 0);
        self.final_ranking().sort(&earlier.scores, &mut order);
        let distinct = order.into_iter().filter(|&k| seen.insert(key(earlier.records[k].point())));
        for (i, k) in rows.zip(distinct) {
            population.points.set_row(i, earlier.records[k].point());
            self.space.encode(population.points.row_mut(i));
            population.scores[i] = earlier.scores[k];
            count += 1;
        }
        self.keep_earlier_apart()?;
        Ok(count)
    }

    /// The record of a point of the space, if it is an earlier one.
    fn earlier_number(&self, earlier: &Earlier, point: &[f64]) -> Option<usize> {
        let mut x = Vector::from(point);
        self.space.decode(&mut x);
        earlier.numbers.get(&key(&x)).copied()
    }

    /// Scores the rows, and hands the problem only those that the earlier run did not evaluate.
    pub(super) fn evaluate_unstored(&mut self, population: &mut Population, rows: Range<usize>) -> Flow {
        let Some(earlier) = &self.earlier else { return self.evaluate_each(population, rows) };
        self.space.clamp(&mut population.points.slice_mut(rows.clone()));
        let numbers: Vec<_> =
            rows.clone().map(|i| self.earlier_number(earlier, population.points.row(i))).collect();
        if numbers.iter().all(Option::is_none) {
            return self.evaluate_each(population, rows);
        }
        if self.spent >= self.limit {
            return Err(Stop::Evaluations);
        }
        let new: Vec<usize> = rows.clone().filter(|i| numbers[i - rows.start].is_none()).collect();
        let mut batch = Population::new(new.len(), self.dim());
        batch.adopt_in_order(population, &new);
        if !new.is_empty() {
            self.evaluate_each(&mut batch, 0..new.len())?;
        }
        let Some(earlier) = &mut self.earlier else { return Ok(()) };
        // Local searches read the constraints of the last batch, row by row.
        let (width, mut constraints, mut next, mut repeats) = (self.scoring.width, Vec::new(), 0, 0);
        for (i, number) in rows.clone().zip(numbers) {
            if let Some(k) = number {
                population.scores[i] = earlier.scores[k];
                constraints.extend_from_slice(earlier.records[k].constraints());
                repeats += usize::from(std::mem::replace(&mut earlier.was_asked[k], true));
            } else {
                population.adopt(i, &batch, next);
                constraints.extend_from_slice(&self.constraints[next * width..][..width]);
                next += 1;
            }
        }
        self.constraints = constraints;
        self.values.resize(rows.len(), 0.0);
        self.charge(repeats);
        self.count_work(rows.len() - new.len())
    }
}
