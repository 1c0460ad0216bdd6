//! A unit's objective, cut into pieces that each have a convex under-estimate.
//!
//! Valve points, fuel changes and zones cut the range into *arches*, on which the objective is smooth.
//! Branching speaks of *positions* rather than MW: arch `k` covers positions `2k` to `2k + 1`. So a
//! position can lie between two arches, and means the same place on two units that are nearly alike.

use super::arch::{Arch, Transcendental, Weights};
use crate::power::tolerances::{LEAST_STEP, VALUE_ROUNDING};
use crate::power::unit::{Fuel, Span, Unit};

/// What a unit is paid for the output `P`: `linear P − quadratic P²`. The square comes from losses.
#[derive(Debug, Clone, Copy)]
pub struct Payment {
    pub linear: f64,
    pub quadratic: f64,
}

/// The output that suits a unit best at some payment.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub output: f64,
    /// The under-estimate of the objective there.
    pub estimate: f64,
    /// The estimate less the payment.
    pub net: f64,
    /// The second derivative of `net` if the output is inside a piece, else 0.
    pub net_curvature: f64,
    pub arch: u32,
}

impl Offer {
    pub const NONE: Self =
        Self { output: 0.0, estimate: 0.0, net: f64::INFINITY, net_curvature: 0.0, arch: 0 };
}

/// Part of an arch, with the concave term replaced by its chord. The estimate is exact at both ends.
#[derive(Debug, Clone, Copy)]
pub struct Underestimate {
    pub span: Span,
    /// The estimate, but for the arch's convex term, in powers of `P − anchor`. The anchor is the output
    /// nearest to zero: measured from a far end such as −1e15, ordinary outputs would cancel.
    powers: [f64; 3],
    arch: u32,
    /// Whether it is a parabola that starts at its anchor, as nearly all are.
    is_plain: bool,
}

impl Underestimate {
    fn new(arches: &[Arch], index: u32, span: Span) -> Self {
        let arch = &arches[index as usize];
        let [_, linear, quadratic] = arch.quadratic;
        let start = arch.concave.at(span.low);
        let chord =
            if span.width() > 0.0 { (arch.concave.at(span.high) - start) / span.width() } else { 0.0 };
        let anchor = span.nearest(0.0);
        let constant = arch.parabola(anchor) + start + chord * (anchor - span.low);
        let powers = [constant, linear + 2.0 * quadratic * anchor + chord, quadratic];
        Self { span, powers, arch: index, is_plain: arch.convex.is_zero() && anchor == span.low }
    }

    /// The minimum over the piece of the estimate less the payment.
    #[inline(always)]
    pub fn offer(&self, arches: &[Arch], payment: Payment) -> Offer {
        if !self.is_plain {
            return self.general_offer(arches, payment);
        }
        let (slope, curvature) = self.net_powers(self.span.low, payment);
        let (step, net_curvature) = parabola_minimum(slope, curvature, self.span.width());
        self.offer_at(self.span.low, (step, net_curvature, 0.0), payment)
    }

    /// Kept apart so that `offer`, the innermost loop of the search, stays small.
    #[inline(never)]
    fn general_offer(&self, arches: &[Arch], payment: Payment) -> Offer {
        let (anchor, convex) = (self.span.nearest(0.0), &arches[self.arch as usize].convex);
        let (slope, curvature) = self.net_powers(anchor, payment);
        if !convex.is_zero() {
            return self.offer_at(anchor, self.curved_minimum(convex, slope, curvature), payment);
        }
        let (up, rising) = parabola_minimum(slope, curvature, self.span.high - anchor);
        let (down, falling) = parabola_minimum(-slope, curvature, anchor - self.span.low);
        let [above, below] =
            [(up, rising, 0.0), (-down, falling, 0.0)].map(|least| self.offer_at(anchor, least, payment));
        if below.net < above.net { below } else { above }
    }

    /// The coefficients of `t` and `t²` in the parabola less the payment, at the output `anchor + t`.
    fn net_powers(&self, anchor: f64, payment: Payment) -> (f64, f64) {
        (
            self.powers[1] - payment.linear + 2.0 * payment.quadratic * anchor,
            self.powers[2] + payment.quadratic,
        )
    }

    #[inline(always)]
    fn offer_at(&self, anchor: f64, (step, net_curvature, rest): (f64, f64, f64), payment: Payment) -> Offer {
        let output = if step < self.span.high - anchor { anchor + step } else { self.span.high };
        let estimate = self.powers[0] + step * (self.powers[1] + step * self.powers[2]) + rest;
        let net = estimate - output * (payment.linear - payment.quadratic * output);
        Offer { output, estimate, net, net_curvature, arch: self.arch }
    }

    /// Minimises `slope t + curvature t² + convex(anchor + t)`: the step, the second derivative there, and
    /// what the estimate has beyond its parabola.
    #[inline(never)]
    fn curved_minimum(&self, convex: &Transcendental, slope: f64, curvature: f64) -> (f64, f64, f64) {
        let anchor = self.span.nearest(0.0);
        let (down, up) = (self.span.low - anchor, self.span.high - anchor);
        // A parabola that opens downwards gives way to its chord, so that the whole is convex.
        let (bowl, dome) = (curvature.max(0.0), curvature.min(0.0));
        let derivatives = |step: f64| {
            let (first, second) = convex.derivatives(anchor + step);
            (slope + dome * (down + up) + 2.0 * bowl * step + first, 2.0 * bowl + second)
        };
        if derivatives(down).0 >= 0.0 {
            return (down, 0.0, convex.at(self.span.low));
        }
        if derivatives(up).0 <= 0.0 {
            return (up, 0.0, convex.at(self.span.high));
        }
        let (mut left, mut right, mut step) = (down, up, 0.5 * (down + up));
        let (mut first, mut second) = derivatives(step);
        for _ in 0..100 {
            if first.abs() <= LEAST_STEP * second * self.span.reach() {
                break;
            }
            *(if first < 0.0 { &mut left } else { &mut right }) = step;
            let newton = step - first / second;
            step = if left < newton && newton < right { newton } else { 0.5 * (left + right) };
            (first, second) = derivatives(step);
        }
        // A convex function lies above its tangent, so this much covers a minimiser that is not exact.
        let unconverged = first.abs() * (right - left);
        let rest = convex.at(anchor + step) + dome * (step - down) * (up - step) - unconverged;
        (step, second.max(f64::MIN_POSITIVE), rest)
    }
}

/// The `t` from 0 to `width` that minimises `slope t + curvature t²`, and the second derivative if it is
/// inside.
#[inline(always)]
fn parabola_minimum(slope: f64, curvature: f64, width: f64) -> (f64, f64) {
    if slope < 0.0 && slope + 2.0 * curvature * width > 0.0 {
        (-0.5 * slope / curvature, 2.0 * curvature)
    } else {
        (if slope + curvature * width < 0.0 { width } else { 0.0 }, 0.0)
    }
}

/// One unit's objective. Pieces are cut finer, and dropped, as the search learns more.
#[derive(Debug, Clone)]
pub struct Curve {
    pub arches: Vec<Arch>,
    pub pieces: Vec<Underestimate>,
}

impl Curve {
    pub fn new(unit: &Unit, weights: Weights) -> Self {
        let arches = arches(unit, weights);
        let pieces =
            (0..).zip(&arches).map(|(index, arch)| Underestimate::new(&arches, index, arch.span)).collect();
        Self { arches, pieces }
    }

    pub fn span(&self) -> Span {
        Span { low: self.arches[0].span.low, high: self.arches[self.arches.len() - 1].span.high }
    }

    /// The best offer among `pieces`, which are this curve's or part of them.
    #[inline]
    pub fn best_offer(&self, pieces: &[Underestimate], payment: Payment) -> Offer {
        let mut best = Offer::NONE;
        for piece in pieces {
            let offer = piece.offer(&self.arches, payment);
            if offer.net < best.net {
                best = offer;
            }
        }
        best
    }

    /// The true objective at an offer.
    pub fn value(&self, offer: &Offer) -> f64 {
        if offer.net_curvature > 0.0 {
            self.arches[offer.arch as usize].at(offer.output)
        } else {
            offer.estimate
        }
    }

    /// The arch that holds the output `p`, if it is allowed. Of two that meet there, the lower.
    pub fn arch_of(&self, p: f64) -> Option<usize> {
        let index = self.arches.partition_point(|arch| arch.span.high < p);
        self.arches.get(index).is_some_and(|arch| arch.span.low <= p).then_some(index)
    }

    /// The position of the output `p` on an arch.
    pub fn position(&self, arch: usize, p: f64) -> f64 {
        let span = self.arches[arch].span;
        2.0 * arch as f64 + if span.width() > 0.0 { (p - span.low) / span.width() } else { 0.0 }
    }

    /// The arch and the output at a position, or nearest below it.
    pub fn locate(&self, position: f64) -> (usize, f64) {
        let arch = ((0.5 * position) as usize).min(self.arches.len() - 1);
        (arch, self.arches[arch].output_at(position - 2.0 * arch as f64))
    }

    /// The pieces, or parts of them, at the positions in `window`.
    pub fn pieces_within(&self, window: Span) -> Vec<Underestimate> {
        let clip = |piece: &Underestimate| {
            let (arch, start) = (&self.arches[piece.arch as usize], 2.0 * f64::from(piece.arch));
            if window.high < start || window.low > start + 1.0 {
                return None;
            }
            let low = piece.span.low.max(arch.output_at((window.low - start).max(0.0)));
            let high = piece.span.high.min(arch.output_at(window.high - start));
            let span = Span { low, high };
            (low <= high).then(|| {
                if span == piece.span { *piece } else { Underestimate::new(&self.arches, piece.arch, span) }
            })
        };
        self.pieces.iter().filter_map(clip).collect()
    }

    /// Cuts the piece that holds an offer there, which makes the estimate exact at that output.
    pub fn cut(&mut self, offer: &Offer) {
        let p = offer.output;
        let index = self.pieces.partition_point(|piece| piece.span.high <= p);
        if let Some(&Underestimate { span, arch, .. }) =
            self.pieces.get(index).filter(|piece| piece.span.low < p)
        {
            self.pieces[index] = Underestimate::new(&self.arches, arch, Span { high: p, ..span });
            self.pieces.insert(index + 1, Underestimate::new(&self.arches, arch, Span { low: p, ..span }));
        }
    }
}

/// A unit's allowed outputs, cut wherever its objective is not smooth.
pub fn arches(unit: &Unit, weights: Weights) -> Vec<Arch> {
    let no_fuel = Fuel::default();
    let stretches = match weights.cost == 0.0 {
        true => unit.allowed().into_iter().map(|span| (span, &no_fuel)).collect(),
        false => unit.allowed_by_fuel(),
    };
    let mut arches: Vec<Arch> = Vec::new();
    for (mut span, fuel) in stretches {
        // Unless the objective falls at a change of fuel, the change itself is as good a start, and rounder.
        let change = span.low.next_down();
        if arches.last().is_some_and(|below| below.span.high == change) {
            let (below, above) = (weights.cost * unit.cost(change), weights.cost * fuel.cost(change));
            if below - above <= VALUE_ROUNDING * above.abs() {
                span.low = change;
            }
        }
        let spans = between_valve_points(fuel, span).enumerate();
        arches.extend(spans.map(|(index, span)| Arch::new(unit, fuel, weights, span, index == 0)));
    }
    arches
}

/// The fleet's objective per MW, from the most that each unit's can be. A prohibitive price is left out.
pub fn typical_slope(curves: &[Curve], ceilings: &[f64]) -> f64 {
    /// The mean counts for no more than this many times the median.
    const OUTLYING: f64 = 100.0;
    let reaches = || curves.iter().map(|curve| curve.span().reach());
    let mut slopes: Vec<f64> =
        ceilings.iter().zip(reaches()).map(|(ceiling, reach)| ceiling / reach).collect();
    slopes.retain(|&slope| slope > 0.0 && slope.is_finite());
    if slopes.is_empty() {
        return 1.0;
    }
    let middle = (slopes.len() - 1) / 2;
    let median = *slopes.select_nth_unstable_by(middle, f64::total_cmp).1;
    (ceilings.iter().sum::<f64>() / reaches().sum::<f64>()).min(OUTLYING * median)
}

/// `span` cut at each valve point of `fuel` inside it.
fn between_valve_points(fuel: &Fuel, span: Span) -> impl Iterator<Item = Span> {
    let mut ends = Vec::new();
    if fuel.has_valves() {
        let spacing = fuel.valve_spacing();
        let first = ((span.low - fuel.valve_origin) / spacing).floor();
        let points = (0..).map(|count| fuel.valve_origin + (first + f64::from(count)) * spacing);
        ends.extend(points.take_while(|&p| p < span.high).filter(|&p| p > span.low));
    }
    ends.push(span.high);
    ends.into_iter().scan(span.low, |low, high| Some(Span { low: std::mem::replace(low, high), high }))
}
