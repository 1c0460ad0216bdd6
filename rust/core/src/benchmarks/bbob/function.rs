//! A BBOB function: steps that turn x into z, a value of z, and a penalty outside the box.

use std::f64::consts::{FRAC_1_PI, TAU};
use std::sync::Arc;

use super::RADIUS;
use crate::benchmarks::batched::{
    Function, LinearMap, Term, chain, lanes, lanes_mut, sphere, sum, valley, weierstrass,
};
use crate::math::{Lanes, Pack, Simd, square, vectorized};

#[derive(Clone)]
pub struct Bbob {
    /// The first step, which also subtracts the offset.
    pub map: LinearMap,
    pub steps: Vec<Step>,
    pub value: Value,
    /// The weight of Σ max(0, |x| − 5)².
    pub penalty: f64,
    pub optimum: f64,
}

#[derive(Clone)]
pub enum Step {
    Map(LinearMap),
    Each(Warp),
}

/// A change of each coordinate by itself.
#[derive(Clone, Copy)]
pub enum Warp {
    Add(f64),
    /// T_osz.
    Oscillation,
    /// T_asy with its β.
    Asymmetry(f64),
    /// Multiplies every so many coordinates, from the first, where they are positive.
    Skew {
        factor: f64,
        every: usize,
    },
    /// Rounds all but the last coordinate, to tenths within ±0.5 and to whole numbers beyond.
    Rounding,
}

#[derive(Clone)]
pub enum Value {
    Base(Term),
    Sphere,
    Slope,
    Sector,
    /// The last coordinate is the first before rounding, which gives the central plateau a slope.
    Plateaus,
    Ridge,
    DifferentPowers,
    Weierstrass,
    GriewankRosenbrock,
    Schwefel,
    Gallagher(Arc<[Peak]>),
}

pub struct Peak {
    /// The logarithm of its height over that of the highest peak.
    pub level: f64,
    pub axes: Vec<Axis>,
}

pub struct Axis {
    pub centre: f64,
    /// Of the logarithm of the peak's height.
    pub curvature: f64,
}

impl Function for Bbob {
    fn values(&mut self, x: &[Pack]) -> Pack {
        let mut z = self.map.apply(x);
        for step in &mut self.steps {
            match step {
                Step::Map(map) => z = map.apply(z),
                Step::Each(warp) => vectorized!(S => warp.apply::<S>(lanes_mut(z))),
            }
        }
        vectorized!(S => {
            let mut value = self.value.of::<S>(z);
            if self.penalty > 0.0 {
                value += self.penalty * beyond::<S>(lanes(x), RADIUS);
            }
            (value + self.optimum).into()
        })
    }
}

impl Warp {
    #[inline(always)]
    fn apply<S: Simd>(self, z: &mut [Lanes<S>]) {
        let last = z.len() - 1;
        match self {
            Self::Add(constant) => {
                for z in z {
                    *z += constant;
                }
            }
            Self::Oscillation => {
                let (pairs, rest) = z.as_chunks_mut();
                for pair in pairs {
                    *pair = oscillated(Lanes::join(*pair)).split();
                }
                for z in rest {
                    *z = oscillated(*z);
                }
            }
            Self::Asymmetry(beta) => {
                // The first coordinate stays as it is, so it may be the odd one out.
                for (k, pair) in z.as_rchunks_mut().1.iter_mut().rev().enumerate() {
                    let strength = |i: usize| beta * i as f64 / last as f64;
                    let (z, i) = (Lanes::join(*pair), last - 2 * k);
                    let strengths =
                        Lanes::join([Lanes::<S>::splat(strength(i - 1)), Lanes::splat(strength(i))]);
                    let growth = (strengths * z.sqrt() * z.ln_positive()).exp();
                    *pair = z.gt(0.0).select(z * growth, z).split();
                }
            }
            Self::Skew { factor, every } => {
                for z in z.iter_mut().step_by(every) {
                    *z = z.gt(0.0).select(factor * *z, *z);
                }
            }
            Self::Rounding => {
                for z in &mut z[..last] {
                    *z = z.abs().gt(0.5).select((*z + 0.5).floor(), (10.0 * *z + 0.5).floor() / 10.0);
                }
            }
        }
    }
}

impl Value {
    #[inline(always)]
    fn of<S: Simd>(&self, packs: &[Pack]) -> Lanes<S> {
        let (z, n, last) = (lanes::<S>(packs), packs.len() as f64, packs.len() - 1);
        match self {
            Self::Base(term) => term.values(packs).into(),
            Self::Sphere => sphere(z),
            Self::Slope => sum!(z in z => z.max(0.0)),
            Self::Sector => oscillated(sphere(z)).power(0.9),
            Self::Plateaus => 0.1 * (1e-4 * z[last].abs()).max(sphere(&z[..last])),
            Self::Ridge => square(z[0]) + 100.0 * sphere(&z[1..]).sqrt(),
            Self::DifferentPowers => {
                sum!((i, z) in z.iter().enumerate() => z.abs().power(2.0 + 4.0 * i as f64 / (n - 1.0))).sqrt()
            }
            Self::Weierstrass => {
                let mean = sum!(&z in z => weierstrass::<S, 4>(z)) / n;
                10.0 * mean * mean * mean
            }
            Self::GriewankRosenbrock => {
                let sum = sum!((a, b) in chain(z) => {
                    let t = valley(a, b);
                    t / 4000.0 - (t * (1.0 / TAU)).cos_two_pi()
                });
                10.0 + 10.0 * sum / (n - 1.0)
            }
            Self::Schwefel => {
                let waves = sum!(&z in z => z * (z.abs().sqrt() * FRAC_1_PI).sin_pi());
                0.01 * (beyond(z, 500.0) + 418.982_887_272_433_9 - waves / n)
            }
            Self::Gallagher(peaks) => {
                // Two peaks at a time, since each sum waits for its last term.
                let mut level = Lanes::<S>::splat(f64::NEG_INFINITY);
                for pair in peaks.chunks(2) {
                    let (a, b) = (&pair[0], &pair[pair.len() - 1]);
                    let mut levels = [Lanes::<S>::splat(a.level), Lanes::splat(b.level)];
                    for ((&z, a), b) in z.iter().zip(&a.axes).zip(&b.axes) {
                        levels[0] -= a.curvature * square(z - a.centre);
                        levels[1] -= b.curvature * square(z - b.centre);
                    }
                    level = level.max(levels[0].max(levels[1]));
                }
                square(oscillated(10.0 - 10.0 * level.exp()))
            }
        }
    }
}

/// Σ max(0, |x| − `limit`)².
#[inline(always)]
fn beyond<S: Simd>(x: &[Lanes<S>], limit: f64) -> Lanes<S> {
    sum!(x in x => square((x.abs() - limit).max(0.0)))
}

/// T_osz(v) = v exp(0.049 (sin c₁h + sin c₂h)), with h = ln |v|.
#[inline(always)]
fn oscillated<S: Simd>(v: Lanes<S>) -> Lanes<S> {
    let (half_turns, is_positive) = (v.abs().ln_positive() * FRAC_1_PI, v.gt(0.0));
    let (c1, c2) = (is_positive.select(10.0, 5.5), is_positive.select(7.9, 3.1));
    v * (0.049 * ((c1 * half_turns).sin_pi() + (c2 * half_turns).sin_pi())).exp_near_zero()
}
