//! A global search along one line, after Brent-STEP (Baudiš and Pošík 2015).

use crate::math::square;

/// Unless a round is greedy, a valley is deepened only for a gain of this share of the range of the values.
const WORTHWHILE_GAIN: f64 = 0.002;
/// Goals from bold to timid, as shares of that range, stand in by turns for the depth of the next valley.
const GOALS: [f64; 3] = [0.2, 0.02, 0.002];
/// An interval this share of the line away from the best position counts as twice as difficult.
const NEIGHBOURHOOD: f64 = 0.1;

/// How a round chooses its positions.
#[derive(Clone, Copy)]
pub struct Round {
    pub number: usize,
    /// Deepen the known valleys, however little that gains.
    pub is_greedy: bool,
    /// Do not prefer the neighbourhood of the best position.
    pub roams: bool,
}

/// A position and the value there.
pub type Sample = (f64, f64);

/// What is known along one line.
pub struct Line {
    /// Its coordinate, or the number of its direction.
    pub index: usize,
    /// In order of position.
    samples: Vec<Sample>,
    /// Their finite values, in rising order.
    values: Vec<f64>,
    pub best: Sample,
    pub ends: [f64; 2],
    /// The shortest interval worth splitting.
    resolution: f64,
}

/// Half the second derivative of the parabola through three samples, and its vertex.
fn parabola([(a, f_a), (b, f_b), (c, f_c)]: [Sample; 3]) -> (f64, Sample) {
    let (left, right) = ((f_b - f_a) / (b - a), (f_c - f_b) / (c - b));
    let curvature = (right - left) / (c - a);
    let vertex = (a + b) / 2.0 - left / (2.0 * curvature);
    (curvature, (vertex, f_b - curvature * square(vertex - b)))
}

impl Line {
    pub fn new(index: usize, through: Sample, ends: [f64; 2], resolution: f64) -> Self {
        Self { index, samples: vec![through], values: vec![through.1], best: through, ends, resolution }
    }

    pub fn record(&mut self, x: f64, value: f64) {
        let place = self.samples.partition_point(|sample| sample.0 < x);
        if self.samples.get(place).is_none_or(|sample| sample.0 != x) {
            self.samples.insert(place, (x, value));
            if value.is_finite() {
                self.values.insert(self.values.partition_point(|&lower| lower < value), value);
            }
            if value < self.best.1 {
                self.best = (x, value);
            }
        }
    }

    pub fn value_at(&self, x: f64) -> f64 {
        self.samples.iter().find(|sample| sample.0 == x).map_or(f64::NAN, |sample| sample.1)
    }

    /// Moves all values alike, so that the one at `x` becomes `value`.
    pub fn level(&mut self, x: f64, value: f64) {
        let old = self.value_at(x);
        let samples = self.samples.iter_mut().chain([&mut self.best]);
        samples.for_each(|sample| sample.1 = (sample.1 - old) + value);
        self.values.iter_mut().for_each(|known| *known = (*known - old) + value);
    }

    /// Where the parabola through the first three samples is lowest.
    pub fn trend(&self) -> f64 {
        let &[a, b, c] = &self.samples[..] else { return self.best.0 };
        match parabola([a, b, c]) {
            (curvature, _) if !curvature.is_finite() => self.best.0,
            (curvature, (x, _)) if curvature > 0.0 => x.clamp(self.ends[0], self.ends[1]),
            _ if a.1 == c.1 => self.best.0,
            _ => self.ends[usize::from(c.1 < a.1)],
        }
    }

    fn valleys(&self) -> impl Iterator<Item = usize> {
        let values = |i: usize| [i - 1, i, i + 1].map(|k| self.samples[k].1);
        (1..self.samples.len() - 1).filter(move |&i| matches!(values(i), [a, b, c] if b < a && b < c))
    }

    /// The bottom of the valley around sample `i`, by a parabola through the three lowest samples near it.
    fn bottom(&self, i: usize) -> Sample {
        let (samples, (left, right)) = (&self.samples, (self.samples[i - 1], self.samples[i + 1]));
        let one_sided = match (i.checked_sub(2).map(|k| samples[k]), samples.get(i + 2)) {
            (Some(far), _) if left.1 < far.1 && far.1 < right.1 => Some([far, left, samples[i]]),
            (_, Some(&far)) if right.1 < far.1 && far.1 < left.1 => Some([samples[i], right, far]),
            _ => None,
        };
        let inside = |&(curvature, (x, _)): &(f64, Sample)| curvature > 0.0 && left.0 < x && x < right.0;
        one_sided.map(parabola).filter(inside).unwrap_or_else(|| parabola([left, samples[i], right])).1
    }

    /// The lowest bottom of a valley, if it promises to get below `goal`.
    fn promising_bottom(&self, goal: f64) -> Option<f64> {
        let is_new = |&(i, (x, value)): &(usize, Sample)| {
            value < goal && (x - self.samples[i].0).abs() > self.resolution
        };
        let bottoms = self.valleys().map(|i| (i, self.bottom(i))).filter(is_new).map(|found| found.1);
        bottoms.min_by(|a, b| a.1.total_cmp(&b.1)).map(|bottom| bottom.0)
    }

    /// The middle of the interval in which the least curvature would take the function down to `goal`, of
    /// those that hold none of the `planned` positions.
    fn easiest_interval(&self, goal: f64, planned: &[f64], roams: bool) -> Option<f64> {
        let nearness = if roams { 0.0 } else { 1.0 / (NEIGHBOURHOOD * (self.ends[1] - self.ends[0])) };
        let (mut easiest, mut least) = (None, f64::INFINITY);
        let (mut left, mut left_root) = (self.samples[0].0, (self.samples[0].1 - goal).sqrt());
        for &(right, value) in &self.samples[1..] {
            let (middle, length, right_root) = ((left + right) / 2.0, right - left, (value - goal).sqrt());
            // The difficulty times the length.
            let effort = (1.0 + (middle - self.best.0).abs() * nearness) * (left_root + right_root);
            if (effort < least * length || easiest.is_none())
                && length > 2.0 * self.resolution
                && !planned.iter().any(|x| (left..right).contains(x))
            {
                (easiest, least) = (Some(middle), (effort / length).min(f64::INFINITY));
            }
            (left, left_root) = (right, right_root);
        }
        easiest
    }

    /// How far a typical sample lies above the best.
    fn value_range(&self) -> f64 {
        self.values[(self.values.len() - 1) / 2] - self.best.1
    }

    /// Up to `count` positions to look at in a round.
    pub fn next(&self, round: Round, count: usize) -> Vec<f64> {
        let outermost = [self.samples[0], self.samples[self.samples.len() - 1]];
        let unseen_end = |side: usize| Some(self.ends[side]).filter(|&end| end != outermost[side].0);
        let value_range = self.value_range();
        let least_gain = if round.is_greedy { 0.0 } else { WORTHWHILE_GAIN * value_range };
        let may_deepen = round.is_greedy || round.number.is_multiple_of(2);
        let first = (0..2)
            .filter(|&side| outermost[side] == self.best)
            .find_map(unseen_end)
            .or_else(|| if may_deepen { self.promising_bottom(self.best.1 - least_gain) } else { None })
            .or_else(|| (0..2).find_map(unseen_end));
        let goal = self.best.1 - value_range * GOALS[round.number % GOALS.len()];
        let mut planned: Vec<f64> = first.into_iter().collect();
        while planned.len() < count
            && let Some(x) = self.easiest_interval(goal, &planned, round.roams)
        {
            planned.push(x);
        }
        planned
    }

    pub fn has_one_valley(&self) -> bool {
        self.valleys().count() <= 1
    }
}
