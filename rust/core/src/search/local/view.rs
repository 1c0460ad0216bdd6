//! A local search's view of the problem: the free variables, each measured in shares of its range.

use crate::search::{Evaluator, Flow, Population, Score};

const FORWARD_STEP: f64 = 1.5e-8;
const CENTRAL_STEP: f64 = 2e-7;
/// The share of those steps that a great curvature may shorten them to.
const LEAST_STEP: f64 = 1e-3;
/// The most numbers in one batch of differences.
const BATCH_NUMBERS: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Differences {
    Forward,
    Backward,
    Central,
}

/// An evaluated point.
#[derive(Clone)]
pub struct Sample {
    pub point: Vec<f64>,
    pub score: Score,
    /// Inequalities, then equalities; empty in an unconstrained search.
    pub constraints: Vec<f64>,
}

pub struct Derivatives {
    pub gradient: Vec<f64>,
    /// One row per constraint.
    pub jacobian: Vec<Vec<f64>>,
}

/// One term of a finite difference: `weight` times the change of the value when a coordinate moves.
pub struct DifferenceTerm {
    /// Its number among the free variables, and among all.
    pub variable: usize,
    pub coordinate: usize,
    pub to: f64,
    pub weight: f64,
}

pub struct LocalView<'s, 'a> {
    pub search: &'s mut Evaluator<'a>,
    free: Vec<usize>,
    batch: Population,
    best: Sample,
    deadline: u64,
}

impl<'s, 'a> LocalView<'s, 'a> {
    pub fn new(search: &'s mut Evaluator<'a>, point: &[f64], score: Score, evaluations: u64) -> Self {
        let mut is_free: Vec<bool> = search.space.span.iter().map(|&span| span > 0.0).collect();
        search.space.integers().for_each(|j| is_free[j] = false);
        Self {
            free: (0..point.len()).filter(|&j| is_free[j]).collect(),
            batch: Population::new(0, point.len()),
            best: Sample { point: point.to_vec(), score, constraints: Vec::new() },
            deadline: search.spent().saturating_add(evaluations),
            search,
        }
    }

    /// The number of free variables.
    pub fn dim(&self) -> usize {
        self.free.len()
    }

    /// The best point visited, which at first is the start, without its constraints.
    pub fn best(&self) -> &Sample {
        &self.best
    }

    /// The size of the noise at the best point, if any has been measured.
    pub fn noise(&self) -> f64 {
        self.search.noise.map_or(0.0, |noise| noise.at(self.best.score.value))
    }

    pub fn can_afford(&self, evaluations: usize) -> bool {
        self.search.spent() + evaluations as u64 <= self.deadline
    }

    /// How far free variable `k` can move down and up.
    pub fn room(&self, point: &[f64], k: usize) -> (f64, f64) {
        let (space, j) = (&self.search.space, self.free[k]);
        ((point[j] - space.lower[j]) / space.span[j], (space.upper[j] - point[j]) / space.span[j])
    }

    /// How many times `direction` a point can move backwards and forwards.
    pub fn room_along(&self, point: &[f64], direction: &[f64]) -> (f64, f64) {
        let moving = direction.iter().enumerate().filter(|pair| *pair.1 != 0.0);
        moving.fold((f64::INFINITY, f64::INFINITY), |(back, ahead), (k, &d)| {
            let (down, up) = self.room(point, k);
            let (behind, before) = if d > 0.0 { (down, up) } else { (up, down) };
            (back.min(behind / d.abs()), ahead.min(before / d.abs()))
        })
    }

    /// Which free variables a bound keeps from going downhill.
    pub fn held(&self, point: &[f64], gradient: &[f64]) -> Vec<bool> {
        let is_held = |k: usize| {
            let (down, up) = self.room(point, k);
            if gradient[k] > 0.0 { down <= 0.0 } else { up <= 0.0 }
        };
        (0..self.dim()).map(is_held).collect()
    }

    /// The move from one point to another.
    pub fn displacement(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&j| (to[j] - from[j]) / self.search.space.span[j]).collect()
    }

    /// A move of the free variables, as a move of all coordinates in their own units.
    pub fn in_coordinates(&self, shares: &[f64]) -> Vec<f64> {
        let mut direction = vec![0.0; self.search.dim()];
        self.free.iter().zip(shares).for_each(|(&j, share)| direction[j] = share * self.search.space.span[j]);
        direction
    }

    /// `from + step × direction`, clamped.
    pub fn moved(&self, from: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
        let (space, mut point) = (&self.search.space, from.to_vec());
        for (&j, d) in self.free.iter().zip(direction) {
            point[j] = (point[j] + step * d * space.span[j]).clamp(space.lower[j], space.upper[j]);
        }
        point
    }

    /// `base` with its free variables at the shares of their ranges that have these logits.
    pub fn at_logits(&self, base: &[f64], logits: &[f64]) -> Vec<f64> {
        let (space, mut point) = (&self.search.space, base.to_vec());
        for (&j, &logit) in self.free.iter().zip(logits) {
            // Measured from the nearer bound, so that a point close to it keeps its digits.
            let distance = space.span[j] / (1.0 + libm::exp(logit.abs()));
            point[j] = if logit < 0.0 { space.lower[j] + distance } else { space.upper[j] - distance };
        }
        point
    }

    /// The terms of a difference by free variable `k`. Its step is `wanted`, in shares of the range, as far
    /// as that is shorter than the usual one and still well above the rounding of the variable.
    pub fn difference_terms(
        &self,
        point: &[f64],
        k: usize,
        wanted: f64,
        differences: Differences,
    ) -> impl Iterator<Item = DifferenceTerm> + use<> {
        let j = self.free[k];
        let (x, span) = (point[j], self.search.space.span[j]);
        let [a, b] = self.stencil(j, x, differences).map(|usual| match wanted * span / (usual - x).abs() {
            share if share < 1.0 => x + share.max(LEAST_STEP) * (usual - x),
            _ => usual,
        });
        let weight = span / (b - a);
        let term = move |(to, weight)| DifferenceTerm { variable: k, coordinate: j, to, weight };
        [(a, -weight), (b, weight)].into_iter().filter(move |term| term.0 != x).map(term)
    }

    /// As [`Self::values_of`], for a few whole points.
    pub fn values_at(&mut self, points: &[Vec<f64>]) -> Flow<Option<Vec<f64>>> {
        self.values_of(points.len(), |i, row| row.copy_from_slice(&points[i]))
    }

    /// Evaluates `count` points, each written by `fill`; `None` once the effort is spent. An infeasible point
    /// has no finite value.
    pub fn values_of(&mut self, count: usize, fill: impl Fn(usize, &mut [f64])) -> Flow<Option<Vec<f64>>> {
        if count == 0 || !self.can_afford(count) {
            return Ok(None);
        }
        let mut values = Vec::with_capacity(count);
        while values.len() < count {
            self.batch.resize((count - values.len()).min(BATCH_NUMBERS.div_ceil(self.search.dim())));
            (0..self.batch.len()).for_each(|i| fill(values.len() + i, self.batch.points.row_mut(i)));
            self.search.evaluate(&mut self.batch)?;
            let (ranking, scores) = (self.search.final_ranking(), &self.batch.scores);
            let i = ranking.best(scores);
            if ranking.better(scores[i], self.best.score) {
                self.best.point.copy_from_slice(self.batch.points.row(i));
                self.best.score = scores[i];
            }
            values
                .extend(scores.iter().map(|&s| if ranking.is_feasible(s) { s.value } else { f64::INFINITY }));
        }
        Ok(Some(values))
    }

    fn constraints(&self, i: usize) -> impl Iterator<Item = f64> {
        let (inequalities, equalities) = self.search.constraints_of(i);
        let count = if self.search.is_constrained() { usize::MAX } else { 0 };
        inequalities.iter().chain(equalities).copied().take(count)
    }

    /// Evaluates `from + step × direction`, clamped; `None` once the effort is spent.
    pub fn visit(&mut self, from: &Sample, step: f64, direction: &[f64]) -> Flow<Option<Sample>> {
        if !self.can_afford(1) {
            return Ok(None);
        }
        self.batch.resize(1);
        let point = self.batch.points.row_mut(0);
        point.copy_from_slice(&from.point);
        for (&j, d) in self.free.iter().zip(direction) {
            point[j] += step * d * self.search.space.span[j];
        }
        self.search.evaluate(&mut self.batch)?;
        let (point, score) = (self.batch.points.row(0).to_vec(), self.batch.scores[0]);
        let sample = Sample { point, score, constraints: self.constraints(0).collect() };
        if self.search.final_ranking().better(score, self.best.score) {
            self.best = sample.clone();
        }
        Ok(Some(sample))
    }

    /// For each constraint, the summed sizes of its terms at a sample, which set the size of its rounding.
    pub fn sizes_of_terms(&self, at: &Sample, derivatives: &Derivatives) -> Vec<f64> {
        let term = |(&j, slope): (&usize, &f64)| (slope * at.point[j] / self.search.space.span[j]).abs();
        derivatives.jacobian.iter().map(|row| self.free.iter().zip(row).map(term).sum()).collect()
    }

    /// Makes a sample feasible if its equalities miss by rounding alone.
    pub fn accept_rounding(&mut self, sample: &mut Sample, derivatives: &Derivatives) {
        if self.search.has_equalities() {
            let sizes = self.sizes_of_terms(sample, derivatives);
            self.search.accept_rounding(&sample.point, &mut sample.score, &sample.constraints, &sizes);
            if self.search.final_ranking().better(sample.score, self.best.score) {
                self.best = sample.clone();
            }
        }
    }

    /// The two values of coordinate `j` between which to take a difference. The first may be `x` itself.
    fn stencil(&self, j: usize, x: f64, differences: Differences) -> [f64; 2] {
        let space = &self.search.space;
        let size = x.abs().max(space.span[j].min(1.0));
        let [forward, central] =
            self.search.noise.map_or([0.0; 2], |noise| noise.steps(self.best.score.value));
        let h = (CENTRAL_STEP * size).max(central * space.span[j]);
        if differences == Differences::Central && space.lower[j] <= x - h && x + h <= space.upper[j] {
            return [x - h, x + h];
        }
        let h = (FORWARD_STEP * size).max(forward * space.span[j]).min(space.span[j] / 2.0);
        let goes_up = if differences == Differences::Backward {
            x - h < space.lower[j]
        } else {
            x + h <= space.upper[j]
        };
        [x, if goes_up { x + h } else { x - h }]
    }

    /// Finite differences at a sample; `None` once the effort is spent or if they are not finite. Where the
    /// objective has no value on one side, they are taken on the other.
    pub fn derivatives(&mut self, at: &Sample, differences: Differences) -> Flow<Option<Derivatives>> {
        let n = self.dim();
        let mut found =
            Derivatives { gradient: vec![0.0; n], jacobian: vec![vec![0.0; n]; at.constraints.len()] };
        let mut missing: Vec<usize> = (0..n).collect();
        let fallbacks =
            [Differences::Backward, Differences::Forward].into_iter().filter(|&d| d != differences);
        for differences in std::iter::once(differences).chain(fallbacks) {
            if !self.take_differences(at, differences, &missing, &mut found)? {
                return Ok(None);
            }
            missing.retain(|&k| !found.gradient[k].is_finite());
        }
        // In a corner of the constraints a variable may be stuck both ways, while the others can move.
        if !at.constraints.is_empty() && missing.len() < n {
            missing.iter().for_each(|&k| found.gradient[k] = 0.0);
        }
        let is_finite = found.gradient.iter().chain(found.jacobian.iter().flatten()).all(|d| d.is_finite());
        Ok(is_finite.then_some(found))
    }

    /// Sets the derivatives by some of the free variables; false if the effort does not allow it.
    fn take_differences(
        &mut self,
        at: &Sample,
        differences: Differences,
        variables: &[usize],
        found: &mut Derivatives,
    ) -> Flow<bool> {
        let Derivatives { gradient, jacobian } = found;
        let mut terms = Vec::with_capacity(2 * variables.len());
        for &k in variables {
            terms.extend(self.difference_terms(&at.point, k, f64::INFINITY, differences));
            gradient[k] = 0.0;
            jacobian.iter_mut().for_each(|row| row[k] = 0.0);
        }
        if !terms.is_empty() && !self.can_afford(terms.len()) {
            return Ok(false);
        }
        for terms in terms.chunks(BATCH_NUMBERS.div_ceil(at.point.len())) {
            self.batch.resize(terms.len());
            for (i, term) in terms.iter().enumerate() {
                self.batch.points.set_row(i, &at.point);
                self.batch.points.row_mut(i)[term.coordinate] = term.to;
            }
            self.search.evaluate(&mut self.batch)?;
            for (i, &DifferenceTerm { variable: k, weight, .. }) in terms.iter().enumerate() {
                gradient[k] += weight * (self.batch.scores[i].value - at.score.value);
                for ((row, c), c_at) in jacobian.iter_mut().zip(self.constraints(i)).zip(&at.constraints) {
                    row[k] += weight * (c - c_at);
                }
            }
        }
        Ok(true)
    }
}
