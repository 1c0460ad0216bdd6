//! f1 to f9 of Ghasemi et al. (2020). Their f10 to f21 are those of CEC 2005.

use std::f64::consts::PI;

use super::batched::weierstrass;
use super::classic::{self, Griewank, Penalised1, Rosenbrock, rastrigin};
use super::formula::{Layout, formula};
use super::separable::separable;
use super::{Benchmark, Request};
use crate::InputError;

separable!(
    /// Rastrigin's function of x rounded to halves beyond ±0.5. It is even, so |x| serves.
    SteppedRastrigin(x) = rastrigin(x.abs().lt(0.5).select(x, 0.5 * (2.0 * x.abs() + 0.5).floor()))
);
formula!(
    Weierstrass(x) = x.sum(
        #[inline(always)]
        |_, x| weierstrass::<S, 7>(x)
    )
);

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
