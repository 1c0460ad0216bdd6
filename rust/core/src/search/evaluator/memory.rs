//! Where every variable is whole or fixed, a point is paid for once, and a small space can be exhausted.

use std::collections::HashMap;
use std::ops::Range;

use super::Evaluator;
use crate::search::digest::digest;
use crate::search::{Domain, Flow, Population, Score, Stop};

/// The most points to remember, in about 35 MB. A full memory starts again empty.
const CAPACITY: usize = 900_000;
/// Each new point earns this many free repeats, up to a store of the second figure. Further repeats are
/// charged to the budget, so that a method which has converged still comes to an end.
const REPEATS_PER_POINT: u32 = 100;
const MOST_FREE_REPEATS: u32 = 2000;
/// A space of up to this many points is gone through in order once the method only repeats itself.
const SMALL_SPACE: f64 = 4096.0;

pub(super) struct Memory {
    scores: HashMap<[u64; 2], Score>,
    /// The first value of each variable, and how many it has.
    axes: Vec<(f64, f64)>,
    size: f64,
    free_repeats: u32,
    charged_repeats: u64,
    unseen: Population,
}

pub(super) fn key(x: &[f64]) -> [u64; 2] {
    [1, 2].map(|salt| digest(salt, x))
}

impl Memory {
    pub fn of(domain: &Domain) -> Option<Self> {
        if domain.integers.is_empty() {
            return None;
        }
        let bounds = domain.lower.iter().zip(&domain.upper);
        let mut axes: Vec<_> =
            bounds.map(|(&lower, &upper)| (lower == upper).then_some((lower, 1.0))).collect();
        for &j in &domain.integers {
            let first = domain.lower[j].ceil() + 0.0;
            axes[j] = Some((first, domain.upper[j].floor() - first + 1.0));
        }
        let axes: Vec<_> = axes.into_iter().collect::<Option<_>>()?;
        Some(Self {
            scores: HashMap::new(),
            size: axes.iter().map(|axis| axis.1).product(),
            axes,
            free_repeats: MOST_FREE_REPEATS,
            charged_repeats: 0,
            unseen: Population::new(0, domain.dim()),
        })
    }

    pub fn remember(&mut self, x: &[f64], score: Score) {
        self.scores.insert(key(x), score);
    }

    /// Point number `index` of the space.
    fn write_point(&self, mut index: usize, x: &mut [f64]) {
        for (x, &(first, count)) in x.iter_mut().zip(&self.axes) {
            (*x, index) = (first + (index % count as usize) as f64, index / count as usize);
        }
    }
}

impl Evaluator<'_> {
    pub(in crate::search) fn remembers_points(&self) -> bool {
        self.memory.is_some()
    }

    /// Whether some of the budget went on points that had been evaluated before.
    pub(in crate::search) fn has_charged_repeats(&self) -> bool {
        self.memory.as_ref().is_some_and(|memory| memory.charged_repeats > 0)
    }

    /// Scores the rows, and hands the problem only those that it has not seen.
    pub(super) fn evaluate_unseen(&mut self, population: &mut Population, rows: Range<usize>) -> Flow {
        let Some(mut memory) = self.memory.take() else { return self.evaluate_each(population, rows) };
        let flow = self.look_up_or_evaluate(&mut memory, population, rows).and_then(|()| {
            let (unseen, room) = (memory.size - memory.scores.len() as f64, self.limit - self.spent);
            if memory.free_repeats == 0 && memory.size <= SMALL_SPACE && 0.0 < unseen && unseen <= room as f64
            {
                self.sweep(&mut memory)?;
            }
            Ok(())
        });
        let is_exhausted = memory.scores.len() as f64 >= memory.size;
        self.memory = Some(memory);
        if is_exhausted && matches!(flow, Ok(()) | Err(Stop::Evaluations)) {
            Err(Stop::Exhausted)
        } else {
            flow
        }
    }

    fn look_up_or_evaluate(
        &mut self,
        memory: &mut Memory,
        population: &mut Population,
        rows: Range<usize>,
    ) -> Flow {
        self.space.clamp(&mut population.points.slice_mut(rows.clone()));
        if memory.scores.len() + rows.len() > CAPACITY {
            memory.scores.clear();
        }
        let (mut room, mut charged) = (self.limit - self.spent, 0);
        // In a small space, repeats must leave the budget for a sweep.
        let can_sweep = memory.size <= SMALL_SPACE && memory.size - memory.scores.len() as f64 <= room as f64;
        let (mut x, mut keys, mut places) = (vec![0.0; self.dim()], Vec::new(), HashMap::new());
        memory.unseen.resize(0);
        for i in rows.clone() {
            if room == 0 {
                break;
            }
            x.copy_from_slice(population.points.row(i));
            self.space.decode(&mut x);
            let (key, place) = (key(&x), memory.unseen.len());
            keys.push(key);
            if !memory.scores.contains_key(&key) && *places.entry(key).or_insert(place) == place {
                memory.unseen.resize(place + 1);
                memory.unseen.adopt(place, population, i);
                memory.free_repeats = MOST_FREE_REPEATS.min(memory.free_repeats + REPEATS_PER_POINT);
                room -= 1;
            } else if memory.free_repeats > 0 {
                memory.free_repeats -= 1;
            } else if !can_sweep {
                (room, charged) = (room - 1, charged + 1);
            }
        }
        let count = memory.unseen.len();
        if count > 0 {
            self.evaluate_each(&mut memory.unseen, 0..count)?;
        }
        memory.scores.extend(places.into_iter().map(|(key, place)| (key, memory.unseen.scores[place])));
        keys.iter().zip(rows.clone()).for_each(|(key, i)| population.scores[i] = memory.scores[key]);
        self.spent += charged;
        memory.charged_repeats += charged;
        self.count_work(keys.len() - count)?;
        if keys.len() < rows.len() { Err(Stop::Evaluations) } else { Ok(()) }
    }

    /// Evaluates every point that is still unseen.
    fn sweep(&mut self, memory: &mut Memory) -> Flow {
        let mut all = Population::new(memory.size as usize, self.dim());
        for i in 0..all.len() {
            memory.write_point(i, all.points.row_mut(i));
            self.space.encode(all.points.row_mut(i));
        }
        self.look_up_or_evaluate(memory, &mut all, 0..memory.size as usize)
    }
}
