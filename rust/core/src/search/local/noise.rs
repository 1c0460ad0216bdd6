//! The noise in an objective's values, from a table of differences as in ECnoise (Moré and Wild 2011).
//!
//! Values in single precision, or read from a printed file, are a staircase to the usual finite differences.

use std::f64::consts::SQRT_2;

use super::WORKERS;
use crate::math::square;
use crate::search::{Evaluator, Flow, Population};

/// The spacings of the points, as shares of the ranges. A wider one is tried if rounded values hardly change.
const SPACINGS: [f64; 2] = [1e-4, 3e-3];
/// A spacing like that of the usual differences, and the share within which two of them agree without noise.
const FINE_SPACING: f64 = 1e-8;
const SMOOTH: f64 = 1e-3;
/// Anything above this share of the range of the values is the objective's own shape, such as its steps.
const GREATEST_NOISE: f64 = 3e-4;
/// Noise below this share of the values is the rounding of doubles, which the usual differences allow for.
const ROUNDING: f64 = 1e-13;
/// Three orders of differences whose estimates agree within this factor show noise.
const AGREEMENT: f64 = 4.0;
/// The longest step of a difference, as a share of the ranges.
const LONGEST_STEP: f64 = 0.02;

#[derive(Debug, Clone, Copy)]
pub struct Noise {
    /// The least share of the value that it has been, and its size where it was last measured.
    relative: f64,
    absolute: f64,
    /// A typical second derivative, in shares of the ranges.
    curvature: f64,
}

impl Noise {
    pub fn at(self, value: f64) -> f64 {
        self.absolute.max(self.relative * value.abs())
    }

    /// The steps of a forward and of a central difference at which noise and truncation do equal harm.
    pub(super) fn steps(self, value: f64) -> [f64; 2] {
        let ratio = self.at(value) / self.curvature;
        [2.0 * ratio.sqrt(), libm::cbrt(ratio)].map(|step| step.min(LONGEST_STEP))
    }
}

/// Whether a value fits into single precision, or into ten decimal digits.
pub fn looks_rounded(value: f64) -> bool {
    f64::from(value as f32) == value || format!("{value:.9e}").parse() == Ok(value)
}

/// Whether two differences agree, from a point whose value is known. If so, no noise spoils them.
pub fn is_smooth(search: &mut Evaluator<'_>, point: &[f64], value: f64) -> Flow<bool> {
    // The spacings are uneven, since two equal ones may each climb exactly one stair.
    let values = along_a_line(search, point, &[FINE_SPACING, SQRT_2 * FINE_SPACING])?;
    let (first, second) = (values[0] - value, (values[1] - value) / SQRT_2);
    Ok((second - first).abs() < SMOOTH * first.abs())
}

/// Measures the noise near `point`. If there is any, local searches size their differences by it from now on.
pub fn measure(search: &mut Evaluator<'_>, point: &[f64]) -> Flow<bool> {
    for spacing in SPACINGS {
        let distances: [f64; WORKERS] = std::array::from_fn(|i| (i + 1) as f64 * spacing);
        let values = along_a_line(search, point, &distances)?;
        if !values.iter().all(|value| value.is_finite()) {
            break;
        }
        if 2 * values.windows(2).filter(|pair| pair[0] == pair[1]).count() >= values.len() {
            // Otherwise the steps are the objective's own.
            if looks_rounded(values[0]) { continue } else { break }
        }
        let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
        let plausible = ROUNDING * size..GREATEST_NOISE * search.value_range();
        let Some(absolute) = deviation(values).filter(|level| plausible.contains(level)) else { break };
        let relative = search.noise.map_or(f64::INFINITY, |known| known.relative).min(absolute / size);
        search.noise = Some(Noise { relative, absolute, curvature: 8.0 * search.value_range() });
        return Ok(true);
    }
    Ok(false)
}

/// The values at these distances on a line that leads into the box, in a direction that favours no variable.
fn along_a_line(search: &mut Evaluator<'_>, point: &[f64], distances: &[f64]) -> Flow<Vec<f64>> {
    let (space, mut line) = (&search.space, Population::new(distances.len(), point.len()));
    for (i, distance) in distances.iter().enumerate() {
        for (j, x) in line.points.row_mut(i).iter_mut().enumerate() {
            let pace = 0.5 + (0.618_033_988_7 * (j + 1) as f64).fract();
            let inwards = if space.fraction(j, point[j]) < 0.5 { pace } else { -pace };
            *x = point[j] + distance * inwards * space.span[j];
        }
        space.integers().for_each(|j| line.points.row_mut(i)[j] = point[j]);
    }
    search.evaluate(&mut line)?;
    Ok(line.scores.iter().map(|score| score.value).collect())
}

/// The noise's standard deviation. Differences of a smooth function shrink from order to order, and those of
/// noise, once scaled, do not.
fn deviation(mut values: Vec<f64>) -> Option<f64> {
    let (mut scale, mut orders) = (1.0, Vec::new());
    while values.len() > 2 {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let order = orders.len() as f64 + 1.0;
        scale *= order / (2.0 * (2.0 * order - 1.0));
        let level = (scale * values.iter().map(|&d| square(d)).sum::<f64>() / values.len() as f64).sqrt();
        orders.push((level, values.iter().any(|&d| d > 0.0) && values.iter().any(|&d| d < 0.0)));
    }
    let shows_noise = |three: &&[(f64, bool)]| {
        let levels = three.iter().map(|order| order.0);
        three[0].1 && levels.clone().fold(0.0, f64::max) <= AGREEMENT * levels.fold(f64::INFINITY, f64::min)
    };
    orders.windows(3).find(shows_noise).map(|three| three[0].0)
}
