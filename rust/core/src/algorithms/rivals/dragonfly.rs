//! Dragonfly algorithm (Mirjalili 2016).

use super::prelude::*;
use crate::algorithms::operators::Inertia;

/// As a share of each range.
const SPEED_LIMIT: f64 = 0.1;

struct Dragonflies {
    flies: Population,
    steps: Matrix,
    /// Z, the worst point seen strictly inside the box, once `has_enemy`.
    enemy: Population,
    has_enemy: bool,
    /// Σ (x_n − x) and Σ v_n over the neighbours n of the present fly.
    offsets: Vector,
    headings: Vector,
    inertia: Inertia,
    /// Of separation, alignment, cohesion, food and enemy; those not given follow the author's schedule.
    fixed_weights: [Option<f64>; 5],
    levy: Levy,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(40, 1)?, settings.dim());
    let mut fixed_weights = [None; 5];
    for (weight, name) in
        fixed_weights.iter_mut().zip(["separation", "alignment", "cohesion", "food", "enemy"])
    {
        *weight = settings.optional_number(name, 0.0..=10.0, "a fixed weight in place of the schedule")?;
    }
    Ok(Box::new(Dragonflies {
        flies: Population::new(size, dim),
        steps: Matrix::zeros(size, dim),
        enemy: Population::new(1, dim),
        has_enemy: false,
        offsets: Vector::zeros(dim),
        headings: Vector::zeros(dim),
        inertia: Inertia::read(settings, 0.9, 0.4)?,
        fixed_weights,
        levy: Levy::default(),
    }))
}

/// Whether two points are within `radius` spans in every coordinate, and whether they differ in every
/// coordinate that is free to.
#[inline(always)]
fn compare<S: Simd>(x: &[Lanes<S>], other: &[Lanes<S>], radius: f64, span: &[Lanes<S>]) -> (bool, bool) {
    let all = Lanes::<S>::ZERO.equals(0.0);
    let (mut is_near, mut differs) = (all, all);
    for ((&x, &other), &span) in x.iter().zip(other).zip(span) {
        let distance = (x - other).abs();
        is_near = is_near & distance.le(radius * span);
        differs = differs & (distance.gt(0.0) | span.equals(0.0));
    }
    (is_near.all(), differs.all())
}

impl Dragonflies {
    fn update_enemy(&mut self, search: &Evaluator<'_>) {
        let space = &search.space;
        for (i, x) in self.flies.points.rows().enumerate() {
            let is_inside =
                |j: usize| space.span[j] == 0.0 || (space.lower[j] < x[j] && x[j] < space.upper[j]);
            let is_worse =
                !self.has_enemy || search.ranking().better(self.enemy.scores[0], self.flies.scores[i]);
            if is_worse && (0..x.len()).all(is_inside) {
                self.enemy.adopt(0, &self.flies, i);
                self.has_enemy = true;
            }
        }
    }

    fn weights(&self, tau: f64, rng: &mut Rng) -> [f64; 5] {
        let k = (0.1 - 0.2 * tau).max(0.0);
        let [s, a, c, food] = [k, k, k, 1.0].map(|scale| 2.0 * rng.uniform() * scale);
        std::array::from_fn(|m| self.fixed_weights[m].unwrap_or([s, a, c, food, k][m]))
    }

    /// Sums over the neighbours of fly `i`, and counts them.
    #[inline(always)]
    fn survey<S: Simd>(&mut self, i: usize, radius: f64, span: &[Lanes<S>]) -> usize {
        let (offsets, headings) = (self.offsets.lanes_mut::<S>(), self.headings.lanes_mut::<S>());
        let (x, mut count) = (self.flies.points.lanes::<S>(i), 0);
        offsets.fill(Lanes::ZERO);
        headings.fill(Lanes::ZERO);
        for k in 0..self.flies.len() {
            let (other, v) = (self.flies.points.lanes::<S>(k), self.steps.lanes::<S>(k));
            if compare(x, other, radius, span) == (true, true) {
                count += 1;
                for j in 0..x.len() {
                    offsets[j] += other[j] - x[j];
                    headings[j] += v[j];
                }
            }
        }
        count
    }

    #[inline(always)]
    fn fly<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (w, radius) = (self.inertia.at(search.tau()), 0.25 + 2.0 * search.tau());
        let ([s, a, c, food, enemy], mut draws) = (self.weights(search.tau(), rng), rng.fork::<S>());
        for i in 0..self.flies.len() {
            let ((lower, upper), span) = (search.space.bounds::<S>(), search.space.span.lanes::<S>());
            let neighbours = self.survey::<S>(i, radius, span);
            let (x, v) = (self.flies.points.lanes_mut::<S>(i), self.steps.lanes_mut::<S>(i));
            let (best, z) = (search.best().lanes::<S>(), self.enemy.points.lanes::<S>(0));
            let (sees_food, is_in_swarm) = (compare(x, best, radius, span).0, neighbours >= 2);
            let enemy = if self.has_enemy && compare(x, z, radius, span).0 { enemy } else { 0.0 };
            let share = 1.0 / neighbours as f64;
            for j in 0..x.len() {
                let (offset, heading) = (self.offsets.lanes::<S>()[j], self.headings.lanes::<S>()[j]);
                let (separation, alignment, cohesion) = if is_in_swarm {
                    (-offset, share * heading, share * offset)
                } else {
                    (Lanes::ZERO, v[j], Lanes::ZERO)
                };
                let urge = if sees_food {
                    s * separation
                        + a * alignment
                        + c * cohesion
                        + food * (best[j] - x[j])
                        + enemy * (z[j] + x[j])
                } else if is_in_swarm {
                    draws.uniform() * separation + draws.uniform() * alignment + draws.uniform() * cohesion
                } else {
                    x[j] = (x[j] + 0.01 * self.levy.draw(&mut draws) * x[j]).clamp(lower[j], upper[j]);
                    v[j] = Lanes::ZERO;
                    continue;
                };
                v[j] = (w * v[j] + urge).clamp(-SPEED_LIMIT * span[j], SPEED_LIMIT * span[j]);
                x[j] = (x[j] + v[j]).clamp(lower[j], upper[j]);
            }
            search.poll()?;
        }
        Ok(())
    }
}

impl Algorithm for Dragonflies {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.space.scatter(&mut self.steps, rng);
        search.start_uniform(&mut self.flies, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.update_enemy(search);
        vectorized!(S => self.fly::<S>(search, rng))?;
        search.evaluate(&mut self.flies)
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.flies.len())
    }
}
