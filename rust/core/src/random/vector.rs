//! Four xoshiro256+ generators side by side.

use super::generator::split_mix;
use crate::math::{Lanes, Simd};

pub struct VectorRng<S: Simd> {
    state: [Lanes<S>; 4],
}

impl<S: Simd> VectorRng<S> {
    #[inline(always)]
    pub(super) fn new(seed: u64) -> Self {
        let words: [u64; 16] = std::array::from_fn(|k| split_mix(seed, k));
        Self { state: bytemuck::cast(words) }
    }

    #[inline(always)]
    fn bits(&mut self) -> Lanes<S> {
        let [a, b, c, d] = self.state;
        let (ac, bd) = (a ^ c, b ^ d);
        self.state =
            [a ^ bd, b ^ ac, ac ^ b.shift_left::<17>(), bd.shift_left::<45>() | bd.shift_right::<19>()];
        a.add_bits(d)
    }

    #[inline(always)]
    fn fraction(mantissa: Lanes<S>) -> Lanes<S> {
        (mantissa | Lanes::splat(1.0)) - 1.0
    }

    /// Uniform on [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes<S> {
        Self::fraction(self.bits().shift_right::<12>())
    }

    /// Two uniforms on [0, 1) for the price of one, independent to a resolution of 2⁻³².
    #[inline(always)]
    pub fn uniforms(&mut self) -> (Lanes<S>, Lanes<S>) {
        let bits = self.bits();
        (
            Self::fraction(bits.shift_right::<12>()),
            Self::fraction(bits.shift_left::<32>().shift_right::<12>()),
        )
    }

    /// Two independent standard normals (Box and Muller 1958). The second is never 0.
    #[inline(always)]
    pub fn normals(&mut self) -> (Lanes<S>, Lanes<S>) {
        const HALF_STEP: f64 = f64::EPSILON / 2.0;
        let radius = (-2.0 * (self.uniform() + HALF_STEP).ln_positive()).sqrt();
        let turn = self.uniform() + HALF_STEP;
        (radius * turn.cos_two_pi(), radius * (2.0 * turn).sin_pi())
    }

    /// Fills a padded row, padding included, with standard normals.
    #[inline(always)]
    pub fn fill_normal(&mut self, row: &mut [Lanes<S>]) {
        for pair in row.chunks_mut(2) {
            let (first, second) = self.normals();
            pair[0] = first;
            if let Some(last) = pair.get_mut(1) {
                *last = second;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::math::simd::Portable;
    use crate::random::Rng;

    /// Means of a, b, a², b², ab and a⁴ over 400,000 pairs.
    fn moments(mut draw: impl FnMut() -> ([f64; 4], [f64; 4])) -> [f64; 6] {
        let mut sums = [0.0; 6];
        for _ in 0..100_000 {
            let (first, second) = draw();
            for (a, b) in first.into_iter().zip(second) {
                for (sum, term) in sums.iter_mut().zip([a, b, a * a, b * b, a * b, a * a * a * a]) {
                    *sum += term / 400_000.0;
                }
            }
        }
        sums
    }

    #[test]
    fn pairs_have_the_right_moments_and_are_uncorrelated() {
        let mut draws = Rng::new(3).fork::<Portable>();
        let arrays = |(a, b): (super::Lanes<Portable>, super::Lanes<Portable>)| (a.to_array(), b.to_array());
        let uniform = moments(|| arrays(draws.uniforms()));
        for (found, exact) in uniform.into_iter().zip([0.5, 0.5, 1.0 / 3.0, 1.0 / 3.0, 0.25, 0.2]) {
            assert!((found - exact).abs() < 2e-3, "{uniform:?}");
        }
        let normal = moments(|| arrays(draws.normals()));
        for (found, exact) in normal.into_iter().zip([0.0, 0.0, 1.0, 1.0, 0.0, 3.0]) {
            assert!((found - exact).abs() < 0.01 + 0.015 * exact, "{normal:?}");
        }
    }
}
