//! The cost curve: a fuel's formula, and a unit's cost as smooth pieces, cut at its zones, its changes of fuel
//! and its valve points. The test of convexity is here too.

use crate::math::sin_pi;
use crate::power::tolerances::{CORNER_MW, FEASIBILITY_MW, JOINT_ROUNDING};
use crate::power::unit::{Ramps, Span, Unit, nearest_span};

/// A ripple is strong where it bends this many times more sharply than the quadratic under it.
const DOMINANCE: f64 = 3.0;

/// A cost curve that applies up to and including the output `up_to`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Fuel {
    pub up_to: f64,
    pub fixed: f64,
    pub linear: f64,
    pub quadratic: f64,
    pub valve_amplitude: f64,
    pub valve_frequency: f64,
    pub valve_origin: f64,
}

impl Fuel {
    #[inline]
    pub fn cost(&self, p: f64) -> f64 {
        let smooth = self.fixed + self.linear * p + self.quadratic * p * p;
        if !self.has_valves() {
            return smooth;
        }
        smooth + (self.valve_amplitude * libm::sin(self.valve_frequency * (self.valve_origin - p))).abs()
    }

    /// The incremental cost at `p`, on the arch of the ripple that holds the output `beside`.
    pub fn slope(&self, p: f64, beside: f64) -> f64 {
        let ripple_slope = self.valve_amplitude
            * self.valve_frequency
            * libm::cos(self.valve_frequency * (p - self.valve_origin));
        self.linear + 2.0 * self.quadratic * p + self.signed_ripple(beside).signum() * ripple_slope
    }

    /// The valve term before its absolute value is taken. It changes sign at each valve point.
    pub fn signed_ripple(&self, p: f64) -> f64 {
        self.valve_amplitude * libm::sin(self.valve_frequency * (p - self.valve_origin))
    }

    pub fn has_valves(&self) -> bool {
        self.valve_amplitude != 0.0 && self.valve_frequency != 0.0
    }

    /// Whether the best output is at a valve point or a limit, unless this unit is the one that keeps the
    /// balance.
    pub fn has_strong_valves(&self) -> bool {
        let bend = self.valve_amplitude.abs() * self.valve_frequency * self.valve_frequency;
        self.has_valves() && bend > DOMINANCE * 2.0 * self.quadratic
    }

    /// MW from one valve point to the next.
    pub fn valve_spacing(&self) -> f64 {
        std::f64::consts::PI / self.valve_frequency.abs()
    }
}

/// Outputs on which the cost is a quadratic plus a concave arch.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub span: Span,
    pub fuel: Fuel,
}

/// A stretch of a convex stand-in for a cost, on which the incremental cost is `linear + 2 quadratic P`.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    pub span: Span,
    pub linear: f64,
    pub quadratic: f64,
}

#[derive(Debug, Clone)]
pub(super) struct CostCurve {
    /// In rising order. There are none if the unit has no allowed output.
    pub pieces: Vec<Piece>,
    /// The allowed outputs of each fuel.
    ranges: Vec<Piece>,
    /// The ends of the pieces, once each.
    pub corners: Vec<f64>,
    pub is_convex: bool,
}

impl CostCurve {
    pub fn new(unit: &Unit) -> Self {
        let at_any_hour = Unit { ramps: Ramps::default(), ..unit.clone() };
        let ranges: Vec<Piece> =
            at_any_hour.allowed_by_fuel().into_iter().map(|(span, &fuel)| Piece { span, fuel }).collect();
        let pieces: Vec<Piece> = ranges.iter().flat_map(Piece::between_valve_points).collect();
        let mut corners: Vec<f64> =
            pieces.iter().flat_map(|piece| [piece.span.low, piece.span.high]).collect();
        corners.dedup();
        let is_bowl = |piece: &Piece| {
            piece.span.width() == 0.0 || (!piece.fuel.has_valves() && piece.fuel.quadratic >= 0.0)
        };
        let is_convex =
            pieces.iter().all(is_bowl) && pieces.windows(2).all(|pair| pair[0].bends_up_into(&pair[1]));
        Self { pieces, ranges, corners, is_convex }
    }

    /// The cost of an allowed output, and infinity for any other.
    #[inline]
    pub fn cost(&self, p: f64) -> f64 {
        let piece = match &self.ranges[..] {
            [only] => only,
            several => nearest_span(several, |piece| piece.span, p),
        };
        if piece.span.distance(p) <= FEASIBILITY_MW { piece.cost(p) } else { f64::INFINITY }
    }

    /// The MW from `p` to the nearest allowed output.
    pub fn distance(&self, p: f64) -> f64 {
        nearest_span(&self.ranges, |piece| piece.span, p).span.distance(p)
    }

    /// The allowed outputs of each fuel that lie inside `window`.
    pub fn spans_within(&self, window: Span) -> impl Iterator<Item = Span> {
        let parts = self.ranges.iter().map(move |piece| (piece.span, piece.span.within(window)));
        parts.filter(|(_, part)| part.width() >= -FEASIBILITY_MW).map(|(whole, part)| {
            let low = whole.nearest(part.low);
            Span { low, high: part.high.max(low) }
        })
    }

    /// A convex cost that is nowhere below the true one, and equal at `p`: the whole curve if that is convex,
    /// and otherwise the piece on either side of `p` with its arch as a tangent.
    pub fn segments(&self, p: f64) -> Vec<Segment> {
        if self.is_convex {
            return self.pieces.iter().map(|piece| piece.segment(piece.span, piece.span.low)).collect();
        }
        let own = self.pieces.partition_point(|piece| piece.span.high < p).min(self.pieces.len() - 1);
        let joins = |k: usize| self.pieces.get(k + 1).is_some_and(|next| self.pieces[k].bends_up_into(next));
        let Span { low, high } = self.pieces[own].span;
        let kink = match own.checked_sub(1) {
            Some(below) if p - low < CORNER_MW && joins(below) => below,
            _ if high - p < CORNER_MW && joins(own) => own,
            _ => return vec![self.pieces[own].segment(self.pieces[own].span, p)],
        };
        let (below, above) = (&self.pieces[kink], &self.pieces[kink + 1]);
        vec![below.segment(below.span, below.span.high), above.segment(above.span, above.span.low)]
    }
}

impl Piece {
    /// [`Fuel::cost`] with a polynomial sine, for the inner loops of a dynamic dispatch.
    #[inline]
    pub fn cost(&self, p: f64) -> f64 {
        let Fuel { fixed, linear, quadratic, valve_amplitude, .. } = self.fuel;
        fixed + (linear + quadratic * p) * p + (valve_amplitude * sin_pi(self.turns(p))).abs()
    }

    /// Valve spacings from the origin of the ripple.
    #[inline]
    fn turns(&self, p: f64) -> f64 {
        (p - self.fuel.valve_origin) * (self.fuel.valve_frequency.abs() * std::f64::consts::FRAC_1_PI)
    }

    fn slope(&self, p: f64) -> f64 {
        let Fuel { linear, quadratic, valve_amplitude, valve_frequency, .. } = self.fuel;
        let along_arch = self.turns(p) - self.turns(0.5 * (self.span.low + self.span.high)).floor();
        linear + 2.0 * quadratic * p + (valve_amplitude * valve_frequency).abs() * sin_pi(along_arch + 0.5)
    }

    /// The stand-in on `span` that touches the cost at `p`.
    fn segment(&self, span: Span, p: f64) -> Segment {
        let quadratic = self.fuel.quadratic.max(0.0);
        Segment { span, linear: self.slope(p) - 2.0 * quadratic * p, quadratic }
    }

    /// Whether `next` begins where this piece ends, at the same cost and no flatter, all but for rounding.
    fn bends_up_into(&self, next: &Self) -> bool {
        let (end, start) = (self.span.high, next.span.low);
        let rounding =
            |figure: f64| JOINT_ROUNDING * (figure.abs() + self.fuel.fixed.abs() + next.fuel.fixed.abs());
        start - end <= FEASIBILITY_MW
            && (next.cost(start) - self.cost(end)).abs() <= rounding(self.cost(end))
            && self.slope(end) - next.slope(start) <= rounding(self.slope(end))
    }

    fn between_valve_points(&self) -> Vec<Self> {
        let mut ends = vec![self.span.low];
        if self.fuel.has_valves() {
            let turns = self.turns(self.span.low).floor() as i64..=self.turns(self.span.high).ceil() as i64;
            let points = turns.map(|turn| self.fuel.valve_origin + turn as f64 * self.fuel.valve_spacing());
            ends.extend(points.filter(|&p| self.span.low < p && p < self.span.high));
        }
        ends.push(self.span.high);
        ends.windows(2).map(|pair| Self { span: Span { low: pair[0], high: pair[1] }, ..*self }).collect()
    }
}
