//! Escape algorithm (Ouyang et al. 2024).

use std::f64::consts::PI;
use std::ops::Range;

use super::prelude::*;

const EXITS: usize = 5;
const CALM_SHARE: f64 = 0.15;
const CONFORMING_SHARE: f64 = 0.35;

struct Crowd {
    /// Best first: the calm, the conforming, the panicking.
    members: Population,
    trials: Population,
    order: Vec<usize>,
    calm_centre: Vector,
    /// The corners of the present group's bounding box.
    corners: [Vector; 2],
    /// The present member's w₁ and w₂.
    weights: [Vector; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Mood {
    Calm,
    Conforming,
    Panicking,
    /// Everyone, in the second half of the run.
    Leaving,
}

pub fn build(settings: &mut Settings) -> Built {
    let (size, dim) = (settings.population(50, 7)?, settings.dim());
    Ok(Box::new(Crowd {
        members: Population::new(size, dim),
        trials: Population::new(size, dim),
        order: Vec::with_capacity(size),
        calm_centre: Vector::zeros(dim),
        corners: [Vector::zeros(dim), Vector::zeros(dim)],
        weights: [Vector::zeros(dim), Vector::zeros(dim)],
    }))
}

/// The sizes of Lévy steps with exponent `beta`, as shares of the largest.
#[inline(always)]
fn draw_weights<S: Simd>(weights: &mut Vector, beta: f64, draws: &mut VectorRng<S>) {
    let (dim, mut largest) = (weights.len() as f64, Lanes::<S>::splat(f64::MIN_POSITIVE));
    for (j, w) in weights.lanes_mut::<S>().iter_mut().enumerate() {
        let (n, n_prime) = draws.normals();
        *w = Lanes::positions(j).lt(dim).keep(n.abs() * (n_prime.abs().ln_positive() * (-1.0 / beta)).exp());
        largest = largest.max(*w);
    }
    let scale = 1.0 / largest.to_array().into_iter().fold(0.0, f64::max);
    for w in weights.lanes_mut::<S>() {
        *w *= scale;
    }
}

impl Crowd {
    #[inline(always)]
    fn enclose<S: Simd>(&mut self, group: Range<usize>) {
        let [least, most] = &mut self.corners;
        least.copy_from_slice(self.members.points.row(group.start));
        most.copy_from_slice(least);
        let (least, most) = (least.lanes_mut::<S>(), most.lanes_mut::<S>());
        for i in group {
            for (j, &x) in self.members.points.lanes::<S>(i).iter().enumerate() {
                (least[j], most[j]) = (least[j].min(x), most[j].max(x));
            }
        }
    }

    /// Moves the members of `group`; those from `panicking` on are in panic.
    #[inline(always)]
    fn move_group<S: Simd>(
        &mut self,
        mood: Mood,
        group: Range<usize>,
        panicking: usize,
        tau: f64,
        rng: &mut Rng,
    ) {
        let (panic, beta) = (libm::cos(PI * tau / 6.0), 1.5 + 0.5 * libm::sin(PI * tau / 2.0));
        let (size, mut draws) = (self.members.len(), rng.fork::<S>());
        if matches!(mood, Mood::Calm | Mood::Conforming) {
            self.enclose::<S>(group.clone());
        }
        let (points, centre) = (&self.members.points, self.calm_centre.lanes::<S>());
        let (least, most) = (self.corners[0].lanes::<S>(), self.corners[1].lanes::<S>());
        for i in group {
            for weights in &mut self.weights {
                draw_weights(weights, beta, &mut draws);
            }
            let (w1, w2) = (self.weights[0].lanes::<S>(), self.weights[1].lanes::<S>());
            let first_other = if mood == Mood::Conforming { panicking } else { 0 };
            let other = points.lanes::<S>(first_other + rng.below(size - first_other));
            let (x, exit, y) = (
                points.lanes::<S>(i),
                points.lanes::<S>(rng.below(EXITS)),
                self.trials.points.lanes_mut::<S>(i),
            );
            if mood != Mood::Leaving {
                draws.fill_normal(y);
            }
            for j in 0..y.len() {
                let (masks, u) = draws.uniforms();
                let follow = masks.lt(0.25).keep(w2[j] * (other[j] - x[j]));
                // J(r) = r + jitter.
                let (jitter, in_group) = (0.02 * y[j] - x[j], least[j] + u * (most[j] - least[j]));
                let step = match mood {
                    Mood::Calm => panic * (w1[j] * (centre[j] - x[j]) + (in_group + jitter)),
                    Mood::Conforming => w1[j] * (centre[j] - x[j]) + follow + panic * (in_group + jitter),
                    Mood::Panicking => {
                        w1[j] * (exit[j] - x[j])
                            + follow
                            + panic * (exit[j] + w1[j] * (other[j] - exit[j]) + jitter)
                    }
                    Mood::Leaving => w1[j] * (exit[j] - x[j]) + follow,
                };
                y[j] = x[j] + masks.lt(0.5).keep(step);
            }
        }
    }
}

impl Algorithm for Crowd {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        sort_members(&mut self.members, search.ranking(), &mut self.order);
        let (size, tau) = (self.members.len(), search.tau());
        let calm = share_of(size, CALM_SHARE, 1);
        let panicking = calm + share_of(size, CONFORMING_SHARE, 1);
        let groups: &[_] = if tau <= 0.5 {
            vectorized!(S => average::<S>(&self.members.points, calm, &mut self.calm_centre));
            &[(Mood::Calm, 0..calm), (Mood::Conforming, calm..panicking), (Mood::Panicking, panicking..size)]
        } else {
            &[(Mood::Leaving, 0..size)]
        };
        for (mood, group) in groups {
            vectorized!(S => self.move_group::<S>(*mood, group.clone(), panicking, tau, rng));
        }
        search.evaluate(&mut self.trials)?;
        self.members.adopt_better(&self.trials, search.ranking());
        Ok(())
    }

    fn evaluations_per_step(&self) -> Option<usize> {
        Some(self.members.len())
    }
}
