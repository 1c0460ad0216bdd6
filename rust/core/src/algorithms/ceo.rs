//! Chaotic evolution (Dong et al. 2025), and its improvement by self-learning and a local search
//! (Dong et al. 2026).

use super::operators::binomial;
use super::prelude::*;
use crate::math::LANES;
use crate::random::{Levy, VectorRng, memristive};
use crate::search::{Space, local};

struct ChaoticEvolution {
    members: Population,
    /// `samples` consecutive rows for each member. They hold its chaotic samples, then its trials.
    trials: Population,
    samples: usize,
    order: Vec<usize>,
    /// The population's least value and span in each coordinate.
    least: Vector,
    span: Vector,
    /// The memristive map's state, padded to pairs of vectors, and the sample being crossed.
    p: Vector,
    q: Vector,
    sample: Vector,
    improvement: Option<Improvement>,
}

struct Improvement {
    levy: Levy,
    threshold: f64,
    last_mean: f64,
    /// Where the last local search ended.
    searched: Vec<f64>,
}

pub fn plain(settings: &mut Settings) -> Built {
    build(settings, None)
}

pub fn improved(settings: &mut Settings) -> Built {
    let levy = Levy::new(settings.number("beta", 1.5, 0.1..=1.99, "exponent of the Lévy step")?)?;
    let meaning = "relative change of the mean value below which the local search runs";
    let threshold = settings.number("threshold", 1e-3, 0.0..=1.0, meaning)?;
    build(settings, Some(Improvement { levy, threshold, last_mean: f64::NAN, searched: Vec::new() }))
}

fn build(settings: &mut Settings, improvement: Option<Improvement>) -> Built {
    let (size, dim) = (settings.even_population(50, 4)?, settings.dim());
    let samples = settings.count("samples", 20, 1..=1_000_000, "chaotic samples per member, M")?;
    settings.require_room(size * samples)?;
    let row = Vector::zeros(dim);
    Ok(Box::new(ChaoticEvolution {
        members: Population::new(size, dim),
        trials: Population::new(size * samples, dim),
        samples,
        order: (0..size).collect(),
        least: row.clone(),
        span: row.clone(),
        p: Vector::zeros(dim.next_multiple_of(2 * LANES)),
        q: Vector::zeros(dim.next_multiple_of(2 * LANES)),
        sample: row,
        improvement,
    }))
}

impl ChaoticEvolution {
    #[inline(always)]
    fn measure_population<S: Simd>(&mut self) {
        let points = &self.members.points;
        for (j, (least, span)) in
            self.least.lanes_mut::<S>().iter_mut().zip(self.span.lanes_mut()).enumerate()
        {
            let (mut low, mut high) = (points.lanes::<S>(0)[j], points.lanes::<S>(0)[j]);
            for i in 1..points.len() {
                (low, high) = (low.min(points.lanes::<S>(i)[j]), high.max(points.lanes::<S>(i)[j]));
            }
            (*least, *span) = (low, high - low);
        }
    }

    /// Iterates the map from a pair of members, and leaves each one's samples in its rows.
    #[inline(always)]
    fn sample_pair<S: Simd>(&mut self, first: usize, second: usize) {
        let (x, y) = (self.members.points.lanes::<S>(first), self.members.points.lanes::<S>(second));
        let (least, span) = (self.least.lanes::<S>(), self.span.lanes::<S>());
        let (p, q) = (self.p.lanes_mut::<S>(), self.q.lanes_mut::<S>());
        for j in 0..x.len() {
            p[j] = (x[j] - least[j]) / (span[j] + f64::EPSILON) - 0.5;
            q[j] = 0.5 * (y[j] - least[j]) / (span[j] + f64::EPSILON) - 0.25;
        }
        for k in 0..self.samples {
            let (c_x, c_y) =
                self.trials.points.lanes_pair::<S>(first * self.samples + k, second * self.samples + k);
            for (p, q) in p.as_chunks_mut().0.iter_mut().zip(q.as_chunks_mut().0) {
                let next = memristive(Lanes::join(*p), Lanes::join(*q));
                (*p, *q) = (next.0.split(), next.1.split());
            }
            for j in 0..x.len() {
                c_x[j] = least[j] + (p[j] + 0.5) * span[j];
                c_y[j] = least[j] + (2.0 * q[j] + 0.5) * span[j];
            }
        }
    }

    /// Turns the samples of member `i` into trials: v = base + u (c − x), or B + n B + u L for iceo's best.
    #[inline(always)]
    fn mutate<S: Simd>(
        &mut self,
        i: usize,
        best: usize,
        space: &Space,
        rng: &mut Rng,
        draws: &mut VectorRng<S>,
    ) {
        let (lower, upper) = space.bounds::<S>();
        let x = self.members.points.lanes::<S>(i);
        let base = self.members.points.lanes::<S>(if rng.chance(0.5) { i } else { best });
        let rate = rng.uniform();
        let self_learning =
            self.improvement.as_ref().filter(|_| i == best).map(|improvement| improvement.levy);
        let v = self.sample.lanes_mut::<S>();
        for k in 0..self.samples {
            let (u, row) = (rng.uniform(), self.trials.points.lanes_mut::<S>(i * self.samples + k));
            if let Some(levy) = self_learning {
                draws.fill_normal(v);
                for (v, &b) in v.iter_mut().zip(x) {
                    *v = b + *v * b + u * levy.draw(draws);
                }
            } else {
                for j in 0..x.len() {
                    let c = row[j].is_finite().select(row[j].reflect(lower[j], upper[j]), x[j]);
                    v[j] = base[j] + u * (c - x[j]);
                }
            }
            let crossover = (rate, rng.below(space.dim()));
            binomial(
                row,
                x,
                crossover,
                draws,
                #[inline(always)]
                |j, _| v[j].reflect(lower[j], upper[j]),
            );
        }
    }

    #[inline(always)]
    fn propose<S: Simd>(&mut self, search: &Evaluator<'_>, rng: &mut Rng) {
        let best = search.ranking().best(&self.members.scores);
        let mut draws = rng.fork::<S>();
        self.measure_population::<S>();
        for pair in 0..self.order.len() / 2 {
            let (first, second) = (self.order[2 * pair], self.order[2 * pair + 1]);
            self.sample_pair::<S>(first, second);
            for i in [first, second] {
                self.mutate(i, best, &search.space, rng, &mut draws);
            }
        }
    }
}

impl Improvement {
    /// Runs a local search from the best member once the population's mean value has stalled.
    fn search_if_stalled(&mut self, members: &mut Population, search: &mut Evaluator<'_>) -> Flow {
        let mean = members.scores.iter().map(|score| score.value).sum::<f64>() / members.len() as f64;
        let has_stalled = (self.last_mean - mean).abs() < self.threshold * self.last_mean.abs();
        self.last_mean = mean;
        let best = search.ranking().best(&members.scores);
        if has_stalled && members.points.row(best) != self.searched {
            let effort =
                local::Effort { evaluations: 100 * search.dim() as u64, refines: false, rival: None };
            members.scores[best] =
                local::improve(search, members.points.row_mut(best), members.scores[best], effort)?;
            members.points.row(best).clone_into(&mut self.searched);
        }
        Ok(())
    }
}

impl Algorithm for ChaoticEvolution {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        rng.shuffle(&mut self.order);
        vectorized!(S => self.propose::<S>(search, rng));
        search.evaluate(&mut self.trials)?;
        let ranking = search.ranking();
        for (i, scores) in self.trials.scores.chunks(self.samples).enumerate() {
            let k = ranking.best(scores);
            if ranking.better(scores[k], self.members.scores[i]) {
                self.members.adopt(i, &self.trials, i * self.samples + k);
            }
        }
        match &mut self.improvement {
            Some(improvement) => improvement.search_if_stalled(&mut self.members, search),
            None => Ok(()),
        }
    }
}
