//! The supply curves of a fleet: the output at which each unit's marginal cost meets a price.

use std::ops::Range;

use super::columns::most_fuels;
use super::model::Member;
use crate::math::{LANES, Lanes, Pack, Simd};
use crate::power::pack::pack;
use crate::power::unit::{Fuel, Unit};

/// A linear unit is given this much curvature, relative to its price, so that it has a supply curve.
const LEAST_CURVATURE: f64 = 1e-12;

/// A straight piece of a unit's supply curve.
#[derive(Debug, Clone, Copy)]
struct SupplyPiece {
    bottom: f64,
    top: f64,
    linear: f64,
    curvature: f64,
    is_step: bool,
}

impl SupplyPiece {
    /// The piece of the `k`th fuel. It has no length if there is no such fuel.
    fn of(unit: &Unit, k: usize) -> Self {
        let last = unit.fuels.len() - 1;
        let end =
            |k: usize| if k < last { unit.limits.nearest(unit.fuels[k].up_to) } else { unit.limits.high };
        let Fuel { linear, quadratic, .. } = unit.fuels[k.min(last)];
        let least_curvature = LEAST_CURVATURE * linear.abs().max(1.0);
        Self {
            bottom: k.checked_sub(1).map_or(unit.limits.low, end),
            top: end(k),
            linear,
            curvature: (2.0 * quadratic).max(least_curvature),
            is_step: 2.0 * quadratic <= least_curvature,
        }
    }
}

/// A piece of each of four units.
#[derive(Debug, Clone, Copy)]
struct SupplyPieces {
    linear: Pack,
    mw_per_price: Pack,
    /// As `mw_per_price`, but zero for a linear unit, whose step no tangent can follow.
    slope: Pack,
    bottom: Pack,
    top: Pack,
    curvature: Pack,
}

impl SupplyPieces {
    fn of(four: &[Member], k: usize) -> Self {
        let each =
            |figure: fn(SupplyPiece) -> f64| pack(four, |member| figure(SupplyPiece::of(&member.unit, k)));
        Self {
            linear: each(|piece| piece.linear),
            mw_per_price: each(|piece| 1.0 / piece.curvature),
            slope: each(|piece| if piece.is_step { 0.0 } else { 1.0 / piece.curvature }),
            bottom: each(|piece| piece.bottom),
            top: each(|piece| piece.top),
            curvature: each(|piece| piece.curvature),
        }
    }

    /// The output at `price` if the pieces had no ends.
    #[inline(always)]
    fn unbounded_at<S: Simd>(&self, price: Lanes<S>) -> Lanes<S> {
        (price - self.linear) * self.mw_per_price
    }
}

/// The curves of a fleet, in groups of four units.
#[derive(Debug, Clone)]
pub(super) struct Supply {
    /// The first pieces of each group, and then the later ones.
    pieces: Vec<SupplyPieces>,
    /// For each group, where its later pieces stand.
    later: Vec<Range<usize>>,
    /// The prices at which any curve bends, in rising order.
    pub corners: Vec<f64>,
    /// What the whole fleet gives above its minima at each of them.
    above_minima: Vec<f64>,
}

impl Supply {
    pub fn of(members: &[Member]) -> Self {
        let mut pieces: Vec<SupplyPieces> =
            members.chunks(LANES).map(|four| SupplyPieces::of(four, 0)).collect();
        let mut later = Vec::new();
        for four in members.chunks(LANES) {
            let from = pieces.len();
            pieces.extend((1..most_fuels(four)).map(|k| SupplyPieces::of(four, k)));
            later.push(from..pieces.len());
        }
        let (corners, above_minima) = fleet_curve(members);
        Self { pieces, later, corners, above_minima }
    }

    /// Calls `visit` for each group with its outputs at `price`, kept between `least` and `most`, which lie
    /// within the units' limits, and with their slopes.
    #[inline(always)]
    pub fn respond<S: Simd>(
        &self,
        price: f64,
        least: &[Lanes<S>],
        most: &[Lanes<S>],
        mut visit: impl FnMut(usize, Lanes<S>, Lanes<S>),
    ) {
        let (width, price) = (self.later.len(), Lanes::splat(price));
        let (first, least, most) = (&self.pieces[..width], &least[..width], &most[..width]);
        let has_later_pieces = self.pieces.len() > width;
        for j in 0..width {
            let (mut wanted, mut slope) = (first[j].unbounded_at(price), Lanes::from(first[j].slope));
            if has_later_pieces {
                wanted = wanted.clamp(first[j].bottom, first[j].top);
                slope = (wanted.gt(first[j].bottom) & wanted.lt(first[j].top)).keep(slope);
                // Later pieces are those of piecewise-linear costs, which have steps but no slope.
                for piece in &self.pieces[self.later[j].clone()] {
                    wanted += piece.unbounded_at(price).clamp(piece.bottom, piece.top) - piece.bottom;
                }
            }
            let output = wanted.clamp(least[j], most[j]);
            visit(j, output, output.equals(wanted).keep(slope));
        }
    }

    /// Lists the prices strictly inside `range` at which a curve meets its unit's `least` or `most`.
    #[inline(always)]
    pub fn list_cuts<S: Simd>(
        &self,
        least: &[Lanes<S>],
        most: &[Lanes<S>],
        range: Range<f64>,
        cuts: &mut Vec<f64>,
    ) {
        cuts.clear();
        for (j, later) in self.later.iter().enumerate() {
            for k in std::iter::once(j).chain(later.clone()) {
                let piece = &self.pieces[k];
                for output in [least[j], most[j]] {
                    let price = output * piece.curvature + piece.linear;
                    let mut inside =
                        (price.gt(range.start) & price.lt(range.end) & least[j].lt(most[j])).bits();
                    while inside != 0 {
                        cuts.push(price.to_array()[inside.trailing_zeros() as usize]);
                        inside &= inside - 1;
                    }
                }
            }
        }
    }

    /// The price at which the whole fleet gives `mw` above its minima. It is the price of an hour too, unless
    /// ramps bind or cheap units are off.
    #[inline(always)]
    pub fn price_for(&self, mw: f64) -> f64 {
        let (corners, given) = (&self.corners, &self.above_minima);
        let next = given.partition_point(|&given| given < mw);
        if next == 0 || next == corners.len() {
            return corners.get(next.saturating_sub(1)).copied().unwrap_or(0.0);
        }
        let share = (mw - given[next - 1]) / (given[next] - given[next - 1]);
        corners[next - 1] + share * (corners[next] - corners[next - 1])
    }
}

/// The corners of all curves, and the output above the minima at each.
fn fleet_curve(members: &[Member]) -> (Vec<f64>, Vec<f64>) {
    let pieces = members
        .iter()
        .flat_map(|Member { unit, .. }| (0..unit.fuels.len()).map(|k| SupplyPiece::of(unit, k)));
    // At each price the sum jumps, or its slope changes.
    let mut changes = Vec::new();
    for SupplyPiece { bottom, top, linear, curvature, is_step } in
        pieces.filter(|piece| piece.bottom < piece.top)
    {
        let (jump, slope) = if is_step { (top - bottom, 0.0) } else { (0.0, 1.0 / curvature) };
        changes.extend([(linear + curvature * bottom, 0.0, slope), (linear + curvature * top, jump, -slope)]);
    }
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut corners, mut sums, mut sum, mut slope) = (Vec::new(), Vec::new(), 0.0, 0.0_f64);
    for together in changes.chunk_by(|a, b| a.0 == b.0) {
        let price = together[0].0;
        sum += slope.max(0.0) * corners.last().map_or(0.0, |last| price - last);
        for (_, jump, change) in together {
            (sum, slope) = (sum + jump, slope + change);
        }
        corners.push(price);
        sums.push(sum);
    }
    (corners, sums)
}
