//! How a valley bends, from a parabola through earlier iterates, as in PRAXIS's curved search (Brent 1973).
//!
//! A straight step soon climbs the valley's wall. A step that is bent with the valley can be many times as
//! long.

use super::{add_scaled, dot, norm};

/// The two stretches between the three points may differ in length by this factor.
const UNEVENNESS: f64 = 10.0;
/// The greatest angle between them, in radians.
const GREATEST_TURN: f64 = 0.3;

/// At the distance τ along the chord, the valley lies τ² times `offset` beside a straight line.
pub struct Bend {
    chord: Vec<f64>,
    offset: Vec<f64>,
}

fn difference(a: &[f64], b: &[f64], divisor: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| (a - b) / divisor).collect()
}

impl Bend {
    /// `None` unless the points follow one gentle curve.
    pub fn through(first: &[f64], second: &[f64], last: &[f64]) -> Option<Self> {
        let late = norm(&difference(last, second, 1.0));
        let chord = difference(last, second, late);
        let early = dot(&difference(second, first, 1.0), &chord);
        // Newton's divided differences.
        let slope = difference(second, first, early);
        let offset = difference(&chord, &slope, early + late);
        let is_even = early < UNEVENNESS * late && late < UNEVENNESS * early;
        (is_even && norm(&offset) * (early + late) < GREATEST_TURN).then_some(Self { chord, offset })
    }

    /// Bends the end of a straight step.
    pub fn apply(&self, end: &mut [f64], step: f64, direction: &[f64]) {
        let along = step * dot(direction, &self.chord);
        add_scaled(end, along * along, &self.offset);
    }

    /// Turns a vector as the valley has turned by the end of that step.
    pub fn transport(&self, vector: &mut [f64], step: f64, direction: &[f64]) {
        let (along, share) = (step * dot(direction, &self.chord), dot(vector, &self.chord));
        add_scaled(vector, 2.0 * along * share, &self.offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_along_the_tangent_stays_on_a_parabola() {
        let at = |x: f64| [x, 3.0 * x * x];
        let bend = Bend::through(&at(-0.021), &at(-0.01), &at(0.01)).unwrap();
        let (mut end, mut tangent) = ([0.11, at(0.01)[1] + 0.1 * 0.06], [1.0, 0.06]);
        bend.apply(&mut end, 0.1, &tangent);
        bend.transport(&mut tangent, 0.1, &[1.0, 0.06]);
        assert!((end[1] - at(0.11)[1]).abs() < 1e-15 && (tangent[1] - 0.66).abs() < 1e-14);
        assert!(Bend::through(&at(-1.0), &at(0.0), &at(1.0)).is_none());
    }
}
