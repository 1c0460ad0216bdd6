//! The limits of a branch's angle, tested without an arctangent.

use std::f64::consts::PI;

use super::Branch;
use super::power_flow::{Complex, squared, times_conjugate};
use crate::math::{Lanes, Simd};
use crate::power::unit::Span;

/// Stands for the tangent of a limit that no angle can reach.
const UNREACHABLE: f64 = 1e100;

pub struct AngleLimits {
    ends: [usize; 2],
    /// Its cosine and sine.
    shift: [f64; 2],
    /// Of half the angle beyond the shift.
    tangents: Span,
    /// Radians per unit of the tangent, at each limit.
    slopes: [f64; 2],
}

impl AngleLimits {
    /// None for a branch that has no limit.
    pub fn of(branch: &Branch) -> Option<Self> {
        let tangent = |limit: f64| match limit - branch.shift {
            beyond if beyond.abs() < PI => libm::tan(0.5 * beyond),
            beyond => UNREACHABLE.copysign(beyond),
        };
        let tangents = Span { low: tangent(branch.angle.low), high: tangent(branch.angle.high) };
        let slopes = [tangents.low, tangents.high].map(|tangent| 2.0 / (1.0 + tangent * tangent));
        let shift = [libm::cos(branch.shift), libm::sin(branch.shift)];
        (branch.angle != Span::EVERYTHING).then_some(Self { ends: branch.ends, shift, tangents, slopes })
    }

    /// In radians, to first order.
    #[inline(always)]
    pub fn excess<S: Simd>(&self, voltage: &[Complex<S>]) -> Lanes<S> {
        let Self { ends, shift, tangents, slopes } = self;
        let across = times_conjugate(voltage[ends[0]], voltage[ends[1]]);
        let beyond = times_conjugate(across, [shift[0].into(), shift[1].into()]);
        let tangent = beyond[1] / (squared(beyond).sqrt() + beyond[0]);
        (slopes[0] * (tangents.low - tangent)).max(slopes[1] * (tangent - tangents.high)).max(0.0)
    }
}
