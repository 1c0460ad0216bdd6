//! f1 to f9 of Ghasemi et al. (2020). Their f10 to f21 are those of CEC 2005.

use std::f64::consts::PI;

use super::classic::{self, Griewank, Penalised1, Rosenbrock, rastrigin};
use super::formula::{Layout, formula};
use super::{Benchmark, Request};
use crate::InputError;
use crate::math::{Lanes, Simd, square};

formula!(
    /// Rastrigin's function of x rounded to halves beyond ±0.5. It is even, so |x| serves.
    SteppedRastrigin(x) = x.sum(
        #[inline(always)]
        |_, x| rastrigin(x.abs().lt(0.5).select(x, 0.5 * (2.0 * x.abs() + 0.5).floor()))
    )
);
formula!(
    Weierstrass(x) = x.sum(
        #[inline(always)]
        |_, x| weierstrass(x)
    )
);

/// Σ_{k=0..20} 0.5^k [cos(2π 3^k (x + 0.5)) − cos(π 3^k)], which is 2 Σ 0.5^k sin²(π 3^k x).
///
/// Each sine follows from the last by sin 3t = sin t (3 − 4 sin² t). That multiplies rounding errors by up
/// to 9, so the recurrence starts afresh every seven terms.
#[inline(always)]
fn weierstrass<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const FREQUENCY: f64 = 2187.0;
    const AMPLITUDE: f64 = 1.0 / 128.0;
    let mut low = x.sin_pi_unsigned();
    let mut middle = (FREQUENCY * x).sin_pi_unsigned();
    let mut high = (FREQUENCY * FREQUENCY * x).sin_pi_unsigned();
    let (mut sum, mut weight) = (Lanes::ZERO, 2.0);
    for _ in 0..7 {
        sum += weight * (square(low) + AMPLITUDE * (square(middle) + AMPLITUDE * square(high)));
        (low, middle, high) = (triple_angle(low), triple_angle(middle), triple_angle(high));
        weight *= 0.5;
    }
    sum
}

#[inline(always)]
fn triple_angle<S: Simd>(sine: Lanes<S>) -> Lanes<S> {
    sine * (3.0 - 4.0 * square(sine))
}

/// f`number`, for numbers 1 to 9.
pub fn build(number: usize, request: &Request) -> Result<Benchmark, InputError> {
    let dim = request.any_dim(if number == 2 { 2 } else { 1 })?;
    let (cube, shift) =
        (|title, radius, optimal| Layout::cube(title, dim, radius, optimal), request.shift.as_ref());
    match number {
        1 => classic::build(1, request),
        2 => cube("Rosenbrock", 2.048, 1.0).with(Rosenbrock, shift),
        3 => classic::build(9, request),
        4 => cube("Non-continuous Rastrigin", 5.12, 0.0).with(SteppedRastrigin, shift),
        5 => cube("Griewank about 100", 600.0, 0.0)
            .centred_on(&vec![100.0; dim])
            .with(Griewank::new(dim), shift),
        6 => cube("Penalised 1", 50.0, -1.0).with(Penalised1 { scale: PI / 30.0, wall: 5.0 }, shift),
        7 => classic::build(10, request),
        8 => cube("Weierstrass", 0.5, 0.0).with(Weierstrass, shift),
        _ => classic::build(3, request),
    }
}
