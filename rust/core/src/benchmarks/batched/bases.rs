//! The base functions that CEC 2017, CEC 2022 and BBOB are made of, as the organisers' programs compute them.

use std::f64::consts::{E, FRAC_1_PI, TAU};

use super::{lanes, sum};
use crate::math::{Lanes, Pack, Simd, square, vectorized};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Base {
    Ackley,
    Cigar,
    Discus,
    Elliptic,
    Griewank,
    GriewankRosenbrock,
    HappyCat,
    HgBat,
    Katsuura,
    /// With its minimum at z = 0.
    Levy,
    /// As CEC 2017 has it, with its minimum at z = 1.
    LevyAboutOne,
    /// Takes two vectors, joined: t for the two funnels, and v for the ripples.
    Lunacek,
    Powers,
    Rastrigin,
    /// With its minimum at z = 0.
    Rosenbrock,
    Schaffer6,
    Schaffer7,
    Schwefel,
    Weierstrass,
    Zakharov,
}

/// A base function of a given number of variables.
#[derive(Clone)]
pub struct Term {
    base: Base,
    /// What the base computes from the number of variables alone.
    constants: Vec<f64>,
}

impl Term {
    pub fn new(base: Base, dim: usize) -> Self {
        let (n, positions) = (dim as f64, (0..dim).map(|i| i as f64));
        let constants = match base {
            Base::Elliptic => positions.map(|i| libm::pow(1e6, i / (n - 1.0))).collect(),
            Base::Griewank => positions.map(|i| 1.0 / (TAU * (i + 1.0).sqrt())).collect(),
            Base::Katsuura => vec![10.0 / libm::pow(n, 1.2)],
            _ => Vec::new(),
        };
        Self { base, constants }
    }

    pub fn values(&self, z: &[Pack]) -> Pack {
        vectorized!(S => self.values_with::<S>(lanes(z)).into())
    }

    #[inline(always)]
    fn values_with<S: Simd>(&self, z: &[Lanes<S>]) -> Lanes<S> {
        let (n, constants) = (z.len() as f64, &self.constants[..]);
        match self.base {
            Base::Ackley => {
                let cosines = sum!(z in z => z.cos_two_pi());
                E - 20.0 * (-0.2 * (sphere(z) / n).sqrt()).exp() - (cosines / n).exp() + 20.0
            }
            Base::Cigar => square(z[0]) + 1e6 * sphere(&z[1..]),
            Base::Discus => 1e6 * square(z[0]) + sphere(&z[1..]),
            Base::Elliptic => sum!((&z, &weight) in z.iter().zip(constants) => weight * z * z),
            Base::Griewank => {
                let mut product = Lanes::<S>::splat(1.0);
                for (&z, &frequency) in z.iter().zip(constants) {
                    product *= (frequency * z).cos_two_pi();
                }
                1.0 + sphere(z) / 4000.0 - product
            }
            Base::GriewankRosenbrock => sum!((a, b) in ring(z) => {
                let t = valley(a + 1.0, b + 1.0);
                t * t / 4000.0 - (t * (1.0 / TAU)).cos_two_pi() + 1.0
            }),
            Base::HappyCat | Base::HgBat => {
                let (q, s) = (sum!(&z in z => square(z - 1.0)), sum!(&z in z => z - 1.0));
                let groove = if self.base == Base::HgBat { q * q - s * s } else { (q - n).abs().sqrt() };
                groove.abs().sqrt() + (0.5 * q + s) / n + 0.5
            }
            Base::Katsuura => katsuura(z, constants[0]),
            Base::Levy => levy(z, 0.0),
            Base::LevyAboutOne => levy(z, 1.0),
            Base::Lunacek => lunacek(&z[..z.len() / 2], &z[z.len() / 2..]),
            Base::Powers => sum!((i, z) in z.iter().enumerate() => whole_power(z.abs(), i + 1)),
            Base::Rastrigin => sum!(&z in z => z * z + ripple(z)),
            Base::Rosenbrock => sum!((a, b) in chain(z) => valley(a + 1.0, b + 1.0)),
            Base::Schaffer6 => sum!((a, b) in ring(z) => {
                let q = a * a + b * b;
                0.5 + (sin_squared(q.sqrt()) - 0.5) / square(1.0 + 0.001 * q)
            }),
            Base::Schaffer7 => square(
                sum!((a, b) in chain(z) => {
                    let q = a * a + b * b;
                    q.sqrt().sqrt() * (1.0 + sin_squared(50.0 * q.power(0.1)))
                }) / (n - 1.0),
            ),
            Base::Schwefel => {
                418.982_887_272_433_8 * n + sum!(&z in z => schwefel(z + 420.968_746_227_503_6, n))
            }
            Base::Weierstrass => sum!(&z in z => weierstrass::<S, 7>(z)),
            Base::Zakharov => {
                let s = sum!((i, &z) in (1..).zip(z) => 0.5 * f64::from(i) * z);
                sphere(z) + s * s + square(s * s)
            }
        }
    }
}

/// Each coordinate but the last, with the next.
#[inline(always)]
pub fn chain<T: Copy>(z: &[T]) -> impl Iterator<Item = (T, T)> {
    z.iter().copied().zip(z[1..].iter().copied())
}

/// Each coordinate with the next, and the last with the first.
#[inline(always)]
fn ring<T: Copy>(z: &[T]) -> impl Iterator<Item = (T, T)> {
    (1..z.len() + 1).map(|next| (z[next - 1], z[if next == z.len() { 0 } else { next }]))
}

#[inline(always)]
pub fn sphere<S: Simd>(z: &[Lanes<S>]) -> Lanes<S> {
    sum!(&z in z => z * z)
}

/// One term of Rosenbrock's function.
#[inline(always)]
pub fn valley<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    100.0 * square(a * a - b) + square(a - 1.0)
}

/// 10 − 10 cos 2πz.
#[inline(always)]
fn ripple<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    20.0 * square(z.sin_pi_unsigned())
}

#[inline(always)]
fn sin_squared<S: Simd>(angle: Lanes<S>) -> Lanes<S> {
    square((angle * FRAC_1_PI).sin_pi_unsigned())
}

#[inline(always)]
fn whole_power<S: Simd>(x: Lanes<S>, exponent: usize) -> Lanes<S> {
    let mut power = x;
    for bit in (0..exponent.ilog2()).rev() {
        power = if exponent >> bit & 1 == 1 { power * power * x } else { power * power };
    }
    power
}

/// (10/n²) (Π (1 + i T_i)^exponent − 1), where T sums the distances of z to ever finer grids.
#[inline(always)]
fn katsuura<S: Simd>(z: &[Lanes<S>], exponent: f64) -> Lanes<S> {
    /// The product of this many factors cannot overflow.
    const FACTORS: usize = 32;
    let mut i = 0.0;
    let logarithm = sum!(some in z.chunks(FACTORS) => {
        let mut product = Lanes::<S>::splat(1.0);
        for &z in some {
            let mut steps = 1.0;
            let distances = sum!(_ in 0..16 => {
                steps *= 4.0;
                distance_to_grid(z, 0.5 * steps) + distance_to_grid(z, steps)
            });
            i += 1.0;
            product *= 1.0 + i * distances;
        }
        product.ln_positive()
    });
    10.0 / square(z.len() as f64) * ((exponent * logarithm).exp() - 1.0)
}

/// From z to the nearest multiple of 1/`steps`.
#[inline(always)]
fn distance_to_grid<S: Simd>(z: Lanes<S>, steps: f64) -> Lanes<S> {
    (z - (steps * z).round() * (1.0 / steps)).abs()
}

/// Levy's function of w = 1 + (z − `centre`)/4.
#[inline(always)]
fn levy<S: Simd>(z: &[Lanes<S>], centre: f64) -> Lanes<S> {
    // In d = w − 1, since sin² has the period π.
    let (first, last) = (0.25 * (z[0] - centre), 0.25 * (z[z.len() - 1] - centre));
    let inner = sum!(&z in &z[..z.len() - 1] => {
        let d = 0.25 * (z - centre);
        d * d * (1.0 + 10.0 * square((d + FRAC_1_PI).sin_pi_unsigned()))
    });
    square(first.sin_pi_unsigned()) + inner + last * last * (1.0 + square((2.0 * last).sin_pi_unsigned()))
}

#[inline(always)]
fn lunacek<S: Simd>(t: &[Lanes<S>], v: &[Lanes<S>]) -> Lanes<S> {
    let n = t.len() as f64;
    let s = 1.0 - 1.0 / (2.0 * (n + 20.0).sqrt() - 8.2);
    let between_funnels = 2.5 + (5.25 / s).sqrt();
    sphere(t).min(n + s * sum!(&t in t => square(t + between_funnels))) + sum!(&v in v => ripple(v))
}

/// −t sin √|t|, folded back and penalised beyond ±500.
#[inline(always)]
fn schwefel<S: Simd>(t: Lanes<S>, n: f64) -> Lanes<S> {
    let size = t.abs();
    let folded = (500.0 - (size - 500.0 * (size / 500.0).floor())).max(0.0);
    let m = size.le(500.0).select(size, folded);
    square((size - 500.0).max(0.0)) * (1e-4 / n) - (m * (m.sqrt() * FRAC_1_PI).sin_pi()).times_sign_of(t)
}

/// Σ 0.5^k [cos(2π 3^k (x + 0.5)) − cos(π 3^k)] over k < 3 `RUN`, which is 2 Σ 0.5^k sin²(π 3^k x).
///
/// Each sine follows from the last by sin 3t = sin t (3 − 4 sin² t). That multiplies rounding errors by up
/// to 9, so the recurrence starts afresh every `RUN` terms.
#[inline(always)]
pub fn weierstrass<S: Simd, const RUN: u32>(x: Lanes<S>) -> Lanes<S> {
    let (frequency, amplitude) = (f64::from(3u32.pow(RUN)), 1.0 / f64::from(2u32.pow(RUN)));
    let mut low = x.sin_pi_unsigned();
    let mut middle = (frequency * x).sin_pi_unsigned();
    let mut high = (frequency * frequency * x).sin_pi_unsigned();
    let (mut sum, mut weight) = (Lanes::ZERO, 2.0);
    for _ in 0..RUN {
        sum += weight * (square(low) + amplitude * (square(middle) + amplitude * square(high)));
        (low, middle, high) = (triple_angle(low), triple_angle(middle), triple_angle(high));
        weight *= 0.5;
    }
    sum
}

#[inline(always)]
fn triple_angle<S: Simd>(sine: Lanes<S>) -> Lanes<S> {
    sine * (3.0 - 4.0 * square(sine))
}
