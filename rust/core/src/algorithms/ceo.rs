//! Chaotic evolution (Dong et al. 2025), and its improvement by self-learning and a local search
//! (Dong et al. 2026).

use super::operators::Crossover;
use super::prelude::*;
use crate::random::{Levy, memristive};
use crate::search::{Space, local};

struct ChaoticEvolution {
    members: Population,
    /// `samples` consecutive rows for each member. They hold its orbit of the map, then its trials.
    trials: Population,
    samples: usize,
    order: Vec<usize>,
    /// The middle and the length of the population's range in each coordinate.
    middle: Vector,
    span: Vector,
    /// The (p, q) at which the present pair's orbit starts.
    start: Matrix,
    crossover: Crossover,
    improvement: Option<Improvement>,
}

struct Improvement {
    levy: Supply<Levy>,
    normals: Supply<Normal>,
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
    build(
        settings,
        Some(Improvement {
            levy: Supply::new(levy),
            normals: Supply::default(),
            threshold,
            last_mean: f64::NAN,
            searched: Vec::new(),
        }),
    )
}

fn build(settings: &mut Settings, improvement: Option<Improvement>) -> Built {
    let (size, dim) = (settings.even_population(50, 4)?, settings.dim());
    let samples = settings.count("samples", 20, 1..=1_000_000, "chaotic samples per member, M")?;
    settings.require_room(size * samples)?;
    Ok(Box::new(ChaoticEvolution {
        members: Population::new(size, dim),
        trials: Population::new(size * samples, dim),
        samples,
        order: (0..size).collect(),
        middle: Vector::zeros(dim),
        span: Vector::zeros(dim),
        start: Matrix::zeros(2, dim),
        crossover: Crossover::default(),
        improvement,
    }))
}

impl ChaoticEvolution {
    #[inline(always)]
    fn measure_population<S: Simd>(&mut self) {
        let points = &self.members.points;
        for (j, (middle, span)) in
            self.middle.lanes_mut::<S>().iter_mut().zip(self.span.lanes_mut()).enumerate()
        {
            let (mut low, mut high) = (points.lanes::<S>(0)[j], points.lanes::<S>(0)[j]);
            for i in 1..points.len() {
                (low, high) = (low.min(points.lanes::<S>(i)[j]), high.max(points.lanes::<S>(i)[j]));
            }
            (*middle, *span) = (low + 0.5 * (high - low), high - low);
        }
    }

    /// Iterates the map from a pair of members, and leaves the p in the first one's rows and the q in the other's.
    #[inline(always)]
    fn trace_orbit<S: Simd>(&mut self, first: usize, second: usize) {
        let (x, y) = (self.members.points.lanes::<S>(first), self.members.points.lanes::<S>(second));
        let (middle, span) = (self.middle.lanes::<S>(), self.span.lanes::<S>());
        let (p, q) = self.start.lanes_pair::<S>(0, 1);
        for j in 0..x.len() {
            let scale = 1.0 / (span[j] + f64::EPSILON);
            p[j] = (x[j] - middle[j] + 0.5 * span[j]) * scale - 0.5;
            q[j] = 0.5 * (y[j] - middle[j] + 0.5 * span[j]) * scale - 0.25;
        }
        let (width, length) = (x.len(), self.samples * x.len());
        let rows = [first, second].map(|i| i * length..(i + 1) * length);
        let Ok([all_p, all_q]) = self.trials.points.all_lanes_mut::<S>().get_disjoint_mut(rows) else {
            return;
        };
        let (mut rest_p, mut rest_q, mut last) = (&mut *all_p, &mut *all_q, (&*p, &*q));
        while let (Some(p), Some(q)) = (rest_p.split_off_mut(..width), rest_q.split_off_mut(..width)) {
            iterate_map(last, p, q);
            last = (p, q);
        }
        // An orbit that overflows never returns, and its start stands in for it.
        if !last.1.iter().zip(last.0).all(|(&q, &p)| (p + q).is_finite().all()) {
            for (orbit, start) in [(all_p, p), (all_q, q)] {
                for (state, &start) in orbit.iter_mut().zip(start.iter().cycle()) {
                    *state = state.is_finite().select(*state, start);
                }
            }
        }
    }

    /// Turns the orbit of member `i` into trials v = base + u (c − x), where the sample c lies `reach` times
    /// the orbit's value, in spans, from the population's middle.
    #[inline(always)]
    fn mutate<S: Simd>(&mut self, i: usize, best: usize, reach: f64, space: &Space, rng: &mut Rng) {
        let (points, width) = (self.members.points.view(), self.members.points.width());
        let (lower, upper) = space.bounds::<S>();
        let [lower, upper, middle, span] = cut(width, [lower, upper, self.middle.lanes(), self.span.lanes()]);
        let (x, base) = (points.lanes::<S>(i), points.lanes::<S>(if rng.chance(0.5) { i } else { best }));
        let rate = rng.uniform();
        let mut trials = self.trials.points.slice_mut(i * self.samples..(i + 1) * self.samples);
        for row in trials.each_mut::<S>(width) {
            let u = rng.uniform();
            let lots = self.crossover.lots::<S>(width, rng.below(points.dim()), rng);
            for j in 0..width {
                row[j] = (middle[j] + row[j] * (reach * span[j])).reflect(lower[j], upper[j]);
            }
            for j in 0..width {
                let v = base[j] + u * (row[j] - x[j]);
                row[j] = lots[j].lt(rate).select(v.mirror(lower[j], upper[j]), x[j]);
            }
        }
    }

    /// The trials of iceo's best member are v = B + n B + u L.
    #[inline(always)]
    fn learn_from_self<S: Simd>(&mut self, best: usize, space: &Space, rng: &mut Rng) {
        let Some(Improvement { levy, normals, .. }) = &mut self.improvement else { return };
        let (b, (lower, upper), rate) =
            (self.members.points.lanes::<S>(best), space.bounds::<S>(), rng.uniform());
        for k in 0..self.samples {
            let (u, n, steps) = (rng.uniform(), normals.row::<S>(b.len(), rng), levy.row::<S>(b.len(), rng));
            self.crossover.binomial(
                self.trials.points.lanes_mut(best * self.samples + k),
                b,
                (rate, rng.below(space.dim())),
                rng,
                #[inline(always)]
                |j| (b[j] + n[j] * b[j] + u * steps[j]).mirror(lower[j], upper[j]),
            );
        }
    }

    fn propose(&mut self, search: &Evaluator<'_>, rng: &mut Rng) {
        let best = search.ranking().best(&self.members.scores);
        vectorized!(S => self.measure_population::<S>());
        for pair in 0..self.order.len() / 2 {
            let (first, second) = (self.order[2 * pair], self.order[2 * pair + 1]);
            vectorized!(S => self.trace_orbit::<S>(first, second));
            // The map's nominal ranges are ±1/2 for p and ±1/4 for q.
            for (i, reach) in [(first, 1.0), (second, 2.0)] {
                if i == best && self.improvement.is_some() {
                    vectorized!(S => self.learn_from_self::<S>(best, &search.space, rng));
                } else {
                    vectorized!(S => self.mutate::<S>(i, best, reach, &search.space, rng));
                }
            }
        }
    }
}

/// One step of the map in every coordinate, two vectors at a time.
#[inline(always)]
fn iterate_map<S: Simd>(
    (p, q): (&[Lanes<S>], &[Lanes<S>]),
    next_p: &mut [Lanes<S>],
    next_q: &mut [Lanes<S>],
) {
    let (width, last) = (next_p.len(), next_p.len() - 1);
    let (p, q, next_q) = (&p[..width], &q[..width], &mut next_q[..width]);
    for j in 0..width / 2 {
        let next = memristive(Lanes::join(p.as_chunks().0[j]), Lanes::join(q.as_chunks().0[j]));
        (next_p.as_chunks_mut().0[j], next_q.as_chunks_mut().0[j]) = (next.0.split(), next.1.split());
    }
    if width % 2 == 1 {
        (next_p[last], next_q[last]) = memristive(p[last], q[last]);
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
                local::Effort { evaluations: 100 * search.dim() as u64, refines: false, incumbent: None };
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
        self.propose(search, rng);
        search.evaluate(&mut self.trials)?;
        let ranking = search.ranking();
        for (i, scores) in self.trials.scores.chunks(self.samples).enumerate() {
            for (k, &score) in scores.iter().enumerate() {
                if ranking.better(score, self.members.scores[i]) {
                    self.members.adopt(i, &self.trials, i * self.samples + k);
                }
            }
        }
        match &mut self.improvement {
            Some(improvement) => improvement.search_if_stalled(&mut self.members, search),
            None => Ok(()),
        }
    }
}
