//! Groups units that are alike.
//!
//! Forbidding one twin an output only makes the next one take its place, so the search branches on how
//! many of a group are past a position. That is valid for any grouping; likeness only makes it pay.

use super::curve::Curve;

/// Twins differ by at most this share in range, in the ends of their arches and in mean slope.
const LIKENESS: f64 = 0.04;
/// How many groups, of the next smaller units, a unit is compared with.
const CANDIDATES: usize = 256;

/// Every unit, in exactly one group.
pub fn groups(curves: &[Curve]) -> Vec<Vec<usize>> {
    let slopes: Vec<f64> = curves.iter().map(mean_slope).collect();
    let mut order: Vec<usize> = (0..curves.len()).collect();
    order.sort_by(|&a, &b| curves[a].span().high.total_cmp(&curves[b].span().high));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for unit in order {
        let is_twin = |other: usize| {
            (slopes[unit] - slopes[other]).abs() <= LIKENESS * slopes[unit].abs()
                && same_arches(&curves[unit], &curves[other])
        };
        match groups.iter_mut().rev().take(CANDIDATES).find(|group| is_twin(group[0])) {
            Some(group) => group.push(unit),
            None => groups.push(vec![unit]),
        }
    }
    groups
}

fn mean_slope(curve: &Curve) -> f64 {
    let span = curve.span();
    let rise = curve.arches[curve.arches.len() - 1].at(span.high) - curve.arches[0].at(span.low);
    if span.width() > 0.0 { rise / span.width() } else { 0.0 }
}

fn same_arches(a: &Curve, b: &Curve) -> bool {
    let close = |p: f64, q: f64| (p - q).abs() <= LIKENESS * a.span().width();
    let mut pairs = a.arches.iter().zip(&b.arches);
    close(a.span().high, b.span().high)
        && pairs.all(|(a, b)| close(a.span.low, b.span.low) && close(a.span.high, b.span.high))
}
