//! A unit's objective, cut into pieces that each have a convex under-estimate.
//!
//! Valve points, fuel changes and zones cut the range into *arches*, on which the objective is smooth.
//! Branching speaks of *positions* rather than MW: arch `k` covers positions `2k` to `2k + 1`. So a
//! position can lie between two arches, and means the same place on two units that are nearly alike.

use super::super::model::{Fuel, Span, Unit};

/// The objective is `cost × fuel cost + emission × emission`.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    pub cost: f64,
    pub emission: f64,
}

impl Weights {
    pub const COST: Self = Self { cost: 1.0, emission: 0.0 };
    pub const EMISSION: Self = Self { cost: 0.0, emission: 1.0 };

    pub fn of(self, unit: &Unit, p: f64) -> f64 {
        let cost = if self.cost == 0.0 { 0.0 } else { self.cost * unit.cost(p) };
        if self.emission == 0.0 { cost } else { cost + self.emission * unit.emission.at(p) }
    }
}

/// `scale exp(rate P) + amplitude sin(frequency (P − origin))`.
#[derive(Debug, Clone, Copy)]
struct Transcendental {
    scale: f64,
    rate: f64,
    amplitude: f64,
    frequency: f64,
    origin: f64,
}

impl Transcendental {
    fn is_zero(&self) -> bool {
        self.scale == 0.0 && self.amplitude == 0.0
    }

    fn at(&self, p: f64) -> f64 {
        let growth = if self.scale == 0.0 { 0.0 } else { self.scale * libm::exp(self.rate * p) };
        let phase = self.frequency * (p - self.origin);
        if self.amplitude == 0.0 { growth } else { growth + self.amplitude * libm::sin(phase) }
    }

    /// The first and second derivative.
    fn derivatives(&self, p: f64) -> (f64, f64) {
        let growth = self.rate * self.scale * libm::exp(self.rate * p);
        let (sin, cos) = libm::sincos(self.frequency * (p - self.origin));
        let swing = self.amplitude * self.frequency;
        (growth + swing * cos, self.rate * growth - swing * self.frequency * sin)
    }
}

/// A stretch on which the objective is a quadratic plus a convex and a concave term.
#[derive(Debug, Clone)]
pub struct Arch {
    pub span: Span,
    /// Whether a zone or a change of fuel, and not just a valve point, comes before it.
    pub follows_break: bool,
    quadratic: [f64; 3],
    convex: Transcendental,
    concave: Transcendental,
}

impl Arch {
    fn new(unit: &Unit, fuel: &Fuel, weights: Weights, span: Span, follows_break: bool) -> Self {
        let (emission, origin, frequency) = (&unit.emission, fuel.valve_origin, fuel.valve_frequency);
        let mix = |cost: f64, emitted: f64| weights.cost * cost + weights.emission * emitted;
        let scale = weights.emission * emission.exp_scale;
        let ripple = if fuel.has_valves() { weights.cost * fuel.valve_amplitude.abs() } else { 0.0 };
        let sign = libm::sin(frequency * (0.5 * (span.low + span.high) - origin)).signum();
        let term = |scale, ripple| Transcendental {
            scale,
            rate: emission.exp_rate,
            amplitude: sign * ripple,
            frequency,
            origin,
        };
        Self {
            span,
            follows_break,
            quadratic: [
                mix(fuel.fixed, emission.fixed),
                mix(fuel.linear, emission.linear),
                mix(fuel.quadratic, emission.quadratic),
            ],
            convex: term(scale.max(0.0), ripple.min(0.0)),
            concave: term(scale.min(0.0), ripple.max(0.0)),
        }
    }

    pub fn at(&self, p: f64) -> f64 {
        self.parabola(p) + self.convex.at(p) + self.concave.at(p)
    }

    fn parabola(&self, p: f64) -> f64 {
        let [fixed, linear, quadratic] = self.quadratic;
        fixed + p * (linear + p * quadratic)
    }

    /// A value that the objective does not exceed on the arch.
    pub fn ceiling(&self) -> f64 {
        let reach = self.span.reach();
        let [fixed, linear, quadratic] = self.quadratic.map(f64::abs);
        let convex = self.convex.at(self.span.low).max(self.convex.at(self.span.high));
        fixed + reach * (linear + reach * quadratic) + convex + self.concave.amplitude.abs()
    }

    /// The size of the objective's terms at `p`, which sets its rounding even where they cancel.
    pub fn magnitude(&self, p: f64) -> f64 {
        let [fixed, linear, quadratic] = self.quadratic.map(f64::abs);
        let parabola = fixed + p.abs() * (linear + p.abs() * quadratic);
        parabola + self.convex.at(p).abs() + self.concave.at(p).abs()
    }

    fn output_at(&self, share: f64) -> f64 {
        if share >= 1.0 {
            self.span.high
        } else {
            self.span.nearest(self.span.low + share * self.span.width())
        }
    }
}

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
    pub stiffness: f64,
    pub arch: u32,
}

impl Offer {
    pub const NONE: Self = Self { output: 0.0, estimate: 0.0, net: f64::INFINITY, stiffness: 0.0, arch: 0 };
}

/// Part of an arch, with the concave term replaced by its chord. The estimate is exact at both ends.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub span: Span,
    /// The estimate, but for the arch's convex term, in powers of `P − span.low`.
    powers: [f64; 3],
    arch: u32,
    is_parabola: bool,
}

impl Piece {
    fn new(arches: &[Arch], index: u32, span: Span) -> Self {
        let arch = &arches[index as usize];
        let [_, linear, quadratic] = arch.quadratic;
        let start = arch.concave.at(span.low);
        let chord =
            if span.width() > 0.0 { (arch.concave.at(span.high) - start) / span.width() } else { 0.0 };
        let powers =
            [arch.parabola(span.low) + start, linear + 2.0 * quadratic * span.low + chord, quadratic];
        Self { span, powers, arch: index, is_parabola: arch.convex.is_zero() }
    }

    /// The minimum over the piece of the estimate less the payment.
    #[inline]
    pub fn offer(&self, arches: &[Arch], payment: Payment) -> Offer {
        let (low, width) = (self.span.low, self.span.width());
        let slope = self.powers[1] - payment.linear + 2.0 * payment.quadratic * low;
        let curvature = self.powers[2] + payment.quadratic;
        let (step, stiffness, rest) = if !self.is_parabola {
            self.curved_minimum(&arches[self.arch as usize].convex, slope, curvature)
        } else if slope < 0.0 && slope + 2.0 * curvature * width > 0.0 {
            (-0.5 * slope / curvature, 2.0 * curvature, 0.0)
        } else {
            (if slope + curvature * width < 0.0 { width } else { 0.0 }, 0.0, 0.0)
        };
        let output = if step < width { low + step } else { self.span.high };
        let estimate = self.powers[0] + step * (self.powers[1] + step * self.powers[2]) + rest;
        let net = estimate - output * (payment.linear - payment.quadratic * output);
        Offer { output, estimate, net, stiffness, arch: self.arch }
    }

    /// Minimises `slope t + curvature t² + convex(low + t)`: the step, the second derivative there, and
    /// what the estimate has beyond its parabola.
    #[inline(never)]
    fn curved_minimum(&self, convex: &Transcendental, slope: f64, curvature: f64) -> (f64, f64, f64) {
        let (low, width) = (self.span.low, self.span.width());
        // A parabola that opens downwards gives way to its chord, so that the whole is convex.
        let (bowl, dome) = (curvature.max(0.0), curvature.min(0.0));
        let derivatives = |step: f64| {
            let (first, second) = convex.derivatives(low + step);
            (slope + dome * width + 2.0 * bowl * step + first, 2.0 * bowl + second)
        };
        if derivatives(0.0).0 >= 0.0 {
            return (0.0, 0.0, convex.at(low));
        }
        if derivatives(width).0 <= 0.0 {
            return (width, 0.0, convex.at(self.span.high));
        }
        let (mut left, mut right, mut step) = (0.0, width, 0.5 * width);
        let (mut first, mut second) = derivatives(step);
        for _ in 0..100 {
            if first.abs() <= 1e-15 * second * (low.abs() + width) {
                break;
            }
            *(if first < 0.0 { &mut left } else { &mut right }) = step;
            let newton = step - first / second;
            step = if left < newton && newton < right { newton } else { 0.5 * (left + right) };
            (first, second) = derivatives(step);
        }
        // A convex function lies above its tangent, so this much covers a minimiser that is not exact.
        let unconverged = first.abs() * (right - left);
        let rest = convex.at(low + step) + dome * step * (width - step) - unconverged;
        (step, second.max(f64::MIN_POSITIVE), rest)
    }
}

/// One unit's objective. Pieces are cut finer, and dropped, as the search learns more.
#[derive(Debug, Clone)]
pub struct Curve {
    pub arches: Vec<Arch>,
    pub pieces: Vec<Piece>,
}

impl Curve {
    pub fn new(unit: &Unit, weights: Weights) -> Self {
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
                if below - above <= 1e-14 * above.abs() {
                    span.low = change;
                }
            }
            let spans = between_valve_points(fuel, span).enumerate();
            arches.extend(spans.map(|(index, span)| Arch::new(unit, fuel, weights, span, index == 0)));
        }
        let pieces = (0..).zip(&arches).map(|(index, arch)| Piece::new(&arches, index, arch.span)).collect();
        Self { arches, pieces }
    }

    pub fn span(&self) -> Span {
        Span { low: self.arches[0].span.low, high: self.arches[self.arches.len() - 1].span.high }
    }

    /// The best offer among `pieces`, which are this curve's or part of them.
    #[inline]
    pub fn best_offer(&self, pieces: &[Piece], payment: Payment) -> Offer {
        let offers = pieces.iter().map(|piece| piece.offer(&self.arches, payment));
        offers.fold(Offer::NONE, |best, offer| if offer.net < best.net { offer } else { best })
    }

    /// The true objective at an offer.
    pub fn value(&self, offer: &Offer) -> f64 {
        if offer.stiffness > 0.0 { self.arches[offer.arch as usize].at(offer.output) } else { offer.estimate }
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
    pub fn pieces_within(&self, window: Span) -> Vec<Piece> {
        let clip = |piece: &Piece| {
            let (arch, start) = (&self.arches[piece.arch as usize], 2.0 * f64::from(piece.arch));
            if window.high < start || window.low > start + 1.0 {
                return None;
            }
            let low = piece.span.low.max(arch.output_at((window.low - start).max(0.0)));
            let high = piece.span.high.min(arch.output_at(window.high - start));
            let span = Span { low, high };
            (low <= high)
                .then(|| if span == piece.span { *piece } else { Piece::new(&self.arches, piece.arch, span) })
        };
        self.pieces.iter().filter_map(clip).collect()
    }

    /// Cuts the piece that holds an offer there, which makes the estimate exact at that output.
    pub fn cut(&mut self, offer: &Offer) {
        let p = offer.output;
        let index = self.pieces.partition_point(|piece| piece.span.high <= p);
        if let Some(&Piece { span, arch, .. }) = self.pieces.get(index).filter(|piece| piece.span.low < p) {
            self.pieces[index] = Piece::new(&self.arches, arch, Span { high: p, ..span });
            self.pieces.insert(index + 1, Piece::new(&self.arches, arch, Span { low: p, ..span }));
        }
    }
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
