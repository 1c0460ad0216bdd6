//! Convex, piecewise-quadratic functions of a unit's output.

use crate::power::tolerances::{NEGLIGIBLE_MW, VALUE_ROUNDING};
use crate::power::unit::{Span, Unit};

/// A price that falls with the amount sold, as along a linear demand curve.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Bid {
    /// For the first MW.
    pub price: f64,
    /// Per MW; not negative.
    pub fall: f64,
}

impl Bid {
    pub fn revenue(self, mw: f64) -> f64 {
        (self.price - 0.5 * self.fall * mw) * mw
    }

    pub fn price_at(self, mw: f64) -> f64 {
        self.price - self.fall * mw
    }

    /// The amount beyond which the price would be negative.
    pub fn saturation(self) -> f64 {
        if self.price > 0.0 { self.price / self.fall } else { 0.0 }
    }
}

/// A stretch that begins where the one before it ends. The `slope` is that at its beginning.
#[derive(Debug, Clone, Copy)]
struct Piece {
    end: f64,
    slope: f64,
    curvature: f64,
}

impl Piece {
    fn slope_after(self, mw: f64) -> f64 {
        self.slope + self.curvature * mw
    }

    fn rise_over(self, mw: f64) -> f64 {
        (self.slope + 0.5 * self.curvature * mw) * mw
    }
}

/// The least value of a function, and the lowest output that has it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Minimum {
    pub output: f64,
    pub value: f64,
}

/// A function on a closed range, which is one point if there are no pieces. The methods that build one
/// overwrite it, so that its buffer is reused.
#[derive(Debug, Clone, Default)]
pub(super) struct Convex {
    start: f64,
    /// At the start.
    value: f64,
    pieces: Vec<Piece>,
}

impl Convex {
    /// A unit's hourly cost while on.
    pub fn cost_of(unit: &Unit) -> Self {
        let Span { low, high } = unit.limits;
        let mut cost = Self { start: low, value: unit.cost(low), pieces: Vec::new() };
        for (k, fuel) in unit.fuels.iter().enumerate() {
            let end = if k + 1 == unit.fuels.len() { high } else { fuel.up_to };
            cost.extend(0.0, Piece { end, slope: fuel.linear, curvature: 2.0 * fuel.quadratic }, high);
        }
        cost
    }

    pub fn size(&self) -> usize {
        1 + self.pieces.len()
    }

    pub fn range(&self) -> Span {
        Span { low: self.start, high: self.end() }
    }

    fn end(&self) -> f64 {
        self.pieces.last().map_or(self.start, |piece| piece.end)
    }

    pub fn set_point(&mut self, output: f64, value: f64) {
        (self.start, self.value) = (output, value);
        self.pieces.clear();
    }

    pub fn add_constant(&mut self, value: f64) {
        self.value += value;
    }

    /// Appends what lies between the present end and `limit` of a piece that begins at `from`.
    fn extend(&mut self, from: f64, piece: Piece, limit: f64) {
        let (begin, end) = (self.end(), piece.end.min(limit));
        if end > begin {
            self.pieces.push(Piece { end, slope: piece.slope_after(begin - from), ..piece });
        }
    }

    /// Each piece, with the output at which it begins.
    fn stretches(&self) -> impl Iterator<Item = (f64, Piece)> {
        self.pieces.iter().scan(self.start, |from, &piece| Some((std::mem::replace(from, piece.end), piece)))
    }

    /// The value at the nearest output of the range.
    pub fn at(&self, output: f64) -> f64 {
        let reached = self.stretches().take_while(|&(from, _)| from < output);
        reached.fold(self.value, |value, (from, piece)| value + piece.rise_over(piece.end.min(output) - from))
    }

    pub fn minimum(&self) -> Minimum {
        self.minimum_less(Bid::default())
    }

    /// The minimum of the function less the revenue from a `bid`.
    pub fn minimum_less(&self, bid: Bid) -> Minimum {
        let (mut output, mut value) = (self.start, self.value - bid.revenue(self.start));
        for piece in &self.pieces {
            let slope = piece.slope - bid.price_at(output);
            if slope >= 0.0 {
                break;
            }
            let (net, width) =
                (Piece { slope, curvature: piece.curvature + bid.fall, ..*piece }, piece.end - output);
            if net.slope_after(width) > 0.0 {
                let step = -slope / net.curvature;
                return Minimum {
                    output: (output + step).min(piece.end),
                    value: value + net.rise_over(step),
                };
            }
            (output, value) = (piece.end, value + net.rise_over(width));
        }
        Minimum { output, value }
    }

    /// The outputs within `limits` to which the ramps lead from this function's range, if there are any.
    pub fn reach(&self, up: f64, down: f64, limits: Span) -> Option<Span> {
        let Span { low, high } = Span { low: self.start - down, high: self.end() + up }.within(limits);
        let start = low.min(limits.high).max(limits.low);
        (low <= high + NEGLIGIBLE_MW).then_some(Span { low: start, high: high.max(start) })
    }

    /// Becomes the least of `before` over the outputs from which the ramps lead to each one in its `reach`:
    /// its two sides move apart at its minimum. Returns that minimum's output.
    pub fn set_ramped(&mut self, before: &Self, up: f64, down: f64, reach: Span) -> f64 {
        let (best, start) = (before.minimum().output, reach.low);
        self.set_point(start, before.at(best.max(start - up).min(start + down)));
        for (from, piece) in before.stretches().take_while(|&(from, _)| from < best) {
            self.extend(from - down, Piece { end: piece.end.min(best) - down, ..piece }, reach.high);
        }
        self.extend(start, Piece { end: best + up, slope: 0.0, curvature: 0.0 }, reach.high);
        for (from, piece) in before.stretches().filter(|(_, piece)| piece.end > best) {
            self.extend(from + up, Piece { end: piece.end + up, ..piece }, reach.high);
        }
        best
    }

    /// Becomes `first + second`, less the revenue from a `bid`, on the range of `first`.
    pub fn set_sum(&mut self, first: &Self, second: &Self, bid: Bid) {
        self.set_point(first.start, first.value + second.at(first.start) - bid.revenue(first.start));
        for (from, one, two) in first.overlaps(second) {
            let slope = one.slope + two.slope - bid.price_at(from);
            self.pieces.push(Piece {
                end: one.end,
                slope,
                curvature: one.curvature + two.curvature + bid.fall,
            });
        }
    }

    /// Becomes `cost`, less what a `bid` pays for `min(output + up, most)` MW. Its price is positive so far.
    pub fn set_less_ceiling(&mut self, cost: &Self, bid: Bid, up: f64, most: f64) {
        self.set_point(cost.start, cost.value - bid.revenue((cost.start + up).min(most)));
        for (from, piece) in cost.stretches() {
            if from < most - up {
                let slope = piece.slope - bid.price_at(from + up);
                self.extend(from, Piece { slope, curvature: piece.curvature + bid.fall, ..piece }, most - up);
            }
            self.extend(from, piece, f64::INFINITY);
        }
    }

    /// Whether this function has all the range of the `other`, and is nowhere higher but for rounding.
    pub fn dominates(&self, other: &Self) -> bool {
        if self.start > other.start || self.end() < other.end() {
            return false;
        }
        let mut room = other.value - self.at(other.start) + VALUE_ROUNDING * other.value.abs();
        for (from, theirs, ours) in other.overlaps(self) {
            let (slope, curvature) = (theirs.slope - ours.slope, theirs.curvature - ours.curvature);
            let (difference, width) = (Piece { slope, curvature, ..theirs }, theirs.end - from);
            let has_dip = slope < 0.0 && difference.slope_after(width) > 0.0;
            if room < 0.0 || (has_dip && room + difference.rise_over(-slope / curvature) < 0.0) {
                return false;
            }
            room += difference.rise_over(width);
        }
        room >= 0.0
    }

    /// Cuts this function's range wherever it or a `wider` one changes piece. Gives the beginning of each
    /// part, and the piece of each function on it.
    fn overlaps(&self, wider: &Self) -> impl Iterator<Item = (f64, Piece, Piece)> {
        let (mut from, mut i, mut j) = (self.start, 0, 0);
        let (mut own_from, mut wider_from) = (self.start, wider.start);
        std::iter::from_fn(move || {
            let one = *self.pieces.get(i)?;
            while wider.pieces.get(j)?.end <= from {
                (wider_from, j) = (wider.pieces[j].end, j + 1);
            }
            let two = wider.pieces[j];
            let (begin, end) = (from, one.end.min(two.end));
            let cut =
                |piece: Piece, from: f64| Piece { end, slope: piece.slope_after(begin - from), ..piece };
            let part = (begin, cut(one, own_from), cut(two, wider_from));
            if end == one.end {
                (own_from, i) = (end, i + 1);
            }
            from = end;
            Some(part)
        })
    }
}
