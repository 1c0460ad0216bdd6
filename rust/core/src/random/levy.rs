//! Lévy steps by the method of Mantegna (1994).

use std::f64::consts::PI;

use super::{Rng, VectorRng};
use crate::math::{LANES, Lanes, Simd, vectorized};
use crate::{InputError, require};

#[derive(Debug, Clone, Copy)]
pub struct Levy {
    beta: f64,
    sigma: f64,
}

impl Default for Levy {
    /// The exponent 1.5 that all five papers use.
    fn default() -> Self {
        Self::with_exponent(1.5)
    }
}

impl Levy {
    pub fn new(beta: f64) -> Result<Self, InputError> {
        // At 2 the scale vanishes; below 0.1 the steps overflow.
        require!((0.1..2.0).contains(&beta), "beta must be at least 0.1 and below 2, got {beta}");
        Ok(Self::with_exponent(beta))
    }

    fn with_exponent(beta: f64) -> Self {
        let numerator = libm::tgamma(1.0 + beta) * libm::sin(PI * beta / 2.0);
        let denominator = libm::tgamma((1.0 + beta) / 2.0) * beta * libm::exp2((beta - 1.0) / 2.0);
        Self { beta, sigma: libm::pow(numerator / denominator, 1.0 / beta) }
    }

    /// σ n / |n'|^(1/β) in each lane.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, draws: &mut VectorRng<S>) -> Lanes<S> {
        let (n, n_prime) = draws.normals();
        self.sigma * n * (n_prime.abs().ln_positive() * (-1.0 / self.beta)).exp()
    }

    pub fn fill(&self, steps: &mut [f64], rng: &mut Rng) {
        vectorized!(S => {
            let mut draws = rng.fork::<S>();
            let (whole, rest) = steps.as_chunks_mut::<LANES>();
            for chunk in whole {
                *chunk = self.draw(&mut draws).to_array();
            }
            rest.copy_from_slice(&self.draw(&mut draws).to_array()[..rest.len()]);
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn scale_is_mantegnas() {
        assert!((super::Levy::default().sigma - 0.696_574_502_557_696_7).abs() < 1e-15);
    }
}
