//! Tornado optimiser with Coriolis force (Braik et al. 2025).

use std::ops::Range;

use super::prelude::*;

const STORMS: usize = 3;
/// Twice the Earth's angular speed, in radians per second.
const CORIOLIS: f64 = 1.458_423e-4;
const CONSTRICTION: f64 = 0.7298;

struct Weather {
    /// Row 0 is the tornado, which is B; rows 1 to 3 are the storms, and the rest are winds.
    members: Population,
    /// The winds of group k follow row k.
    groups: [Range<usize>; STORMS + 1],
    velocities: Matrix,
    /// A copy of the member that a move refers to, which may be the one that moves.
    partner: Vector,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(50, 2 * (STORMS + 1))?, settings.dim());
    Ok(Box::new(Weather {
        members: Population::new(size, dim),
        groups: Default::default(),
        velocities: Matrix::zeros(size, dim),
        partner: Vector::zeros(dim),
    }))
}

/// 2α = 2 |2 a u − u|.
#[inline(always)]
fn reach(a: f64, rng: &mut Rng) -> f64 {
    2.0 * (2.0 * a * rng.uniform() - rng.uniform()).abs()
}

/// R = 2 / (1 + exp((T/2 − t)/2)), which switches from 0 to 2 in the middle of the run.
fn curvature(search: &Evaluator<'_>) -> f64 {
    let t = search.iterations() as f64;
    if t == 0.0 { 0.0 } else { 2.0 / (1.0 + libm::exp((0.5 * t / search.tau() - t) / 2.0)) }
}

impl Weather {
    /// Group 0: x += 2α (B − r) + v, with v driven by the Coriolis force and the distance to B.
    #[inline(always)]
    fn spin_winds<S: Simd>(&mut self, a: f64, search: &Evaluator<'_>, rng: &mut Rng) {
        let (radius, mu, mut draws) = (curvature(search), rng.between(0.5, 1.0), rng.fork::<S>());
        let (group, best, (lower, upper)) =
            (self.groups[0].clone(), search.best().lanes::<S>(), search.space.bounds::<S>());
        for i in group.clone() {
            self.partner.copy_from_slice(self.members.points.row(group.start + rng.below(group.len())));
            let (x, v) = (self.members.points.lanes_mut::<S>(i), self.velocities.lanes_mut::<S>(i));
            let (reach, r) = (reach(a, rng), self.partner.lanes::<S>());
            for j in 0..x.len() {
                let ((u1, u2), (u3, u4), (u5, side)) = (draws.uniforms(), draws.uniforms(), draws.uniforms());
                let turn = 0.5 * radius * CORIOLIS * (2.0 * u1 - 1.0).sin();
                let c = side.lt(0.5).select(1e5, -1e5) * (2.0 * u2 - u3 - u4) / (1.0 + 3.0 * u5);
                v[j] = CONSTRICTION
                    * (mu * v[j] - c * turn + (square(turn) + radius * (best[j] - x[j]).abs()).sqrt());
                x[j] = (x[j] + reach * (best[j] - r[j]) + v[j]).clamp(lower[j], upper[j]);
            }
        }
    }

    /// Groups 1 to 3: x += 2u (H − x) + 2u (B − x). A wind that beats its storm H becomes it.
    #[inline(always)]
    fn feed_storms<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        self.partner.copy_from_slice(search.best());
        for k in 1..=STORMS {
            for i in self.groups[k].clone() {
                let ((x, storm), best) =
                    (self.members.points.lanes_pair::<S>(i, k), self.partner.lanes::<S>());
                let (u1, u2) = (2.0 * rng.uniform(), 2.0 * rng.uniform());
                for j in 0..x.len() {
                    x[j] = x[j] + u1 * (storm[j] - x[j]) + u2 * (best[j] - x[j]);
                }
                search.evaluate_rows(&mut self.members, i..i + 1)?;
                if search.ranking().better(self.members.scores[i], self.members.scores[k]) {
                    self.members.points.copy_row(i, k);
                    self.members.scores[k] = self.members.scores[i];
                }
            }
        }
        Ok(())
    }

    /// H += 2α (H − B) + 2α (H_r − H).
    #[inline(always)]
    fn move_storms<S: Simd>(&mut self, a: f64, search: &Evaluator<'_>, rng: &mut Rng) {
        let (best, (lower, upper)) = (search.best().lanes::<S>(), search.space.bounds::<S>());
        for k in 1..=STORMS {
            self.partner.copy_from_slice(self.members.points.row(1 + rng.below(STORMS)));
            let (reach, other) = (reach(a, rng), self.partner.lanes::<S>());
            for (j, h) in self.members.points.lanes_mut::<S>(k).iter_mut().enumerate() {
                *h = (*h + reach * (*h - best[j]) + reach * (other[j] - *h)).clamp(lower[j], upper[j]);
            }
        }
    }

    /// A wind that has all but reached its leader is thrown off by ±2a (lo + u S).
    fn scatter_winds(&mut self, a: f64, search: &Evaluator<'_>, rng: &mut Rng) {
        let (space, points) = (&search.space, &mut self.members.points);
        let least_distance = libm::pow(0.1 * libm::exp(-0.1 * libm::pow(search.tau(), 0.1)), 16.0);
        points.set_row(0, search.best());
        for (leader, group) in self.groups.iter().enumerate() {
            for i in group.clone() {
                let mut squares = points.row(i).iter().zip(points.row(leader)).map(|(x, h)| square(x - h));
                let within_reach =
                    |sum: f64, term: f64| Some(sum + term).filter(|&sum| sum < square(least_distance));
                if squares.try_fold(0.0, within_reach).is_some() {
                    let (throw, u) = (2.0 * a * random_sign(rng), rng.uniform());
                    for (j, x) in points.row_mut(i).iter_mut().enumerate() {
                        *x = (*x + throw * space.at(j, u)).clamp(space.lower[j], space.upper[j]);
                    }
                }
            }
        }
    }
}

impl Algorithm for Weather {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)?;
        sort_members(&mut self.members, search.ranking(), &mut Vec::new());
        let (first, size) = (STORMS + 1, self.members.len());
        let mut cuts = rng.distinct::<STORMS>(size - first, 0).map(|cut| first + cut);
        cuts.sort_unstable();
        self.groups = [first..cuts[0], cuts[0]..cuts[1], cuts[1]..cuts[2], cuts[2]..size];
        for i in self.groups[0].clone() {
            self.velocities
                .row_mut(i)
                .iter_mut()
                .zip(self.members.points.row(i))
                .for_each(|(v, x)| *v = 0.1 * x);
        }
        Ok(())
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let a = 1.0 - square(search.tau());
        vectorized!(S => self.spin_winds::<S>(a, search, rng));
        search.evaluate_rows(&mut self.members, self.groups[0].clone())?;
        vectorized!(S => self.feed_storms::<S>(search, rng))?;
        vectorized!(S => self.move_storms::<S>(a, search, rng));
        search.evaluate_rows(&mut self.members, 1..STORMS + 1)?;
        self.scatter_winds(a, search, rng);
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.members.len() - 1)
    }
}
