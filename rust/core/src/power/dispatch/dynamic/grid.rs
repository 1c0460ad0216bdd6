//! A unit on a grid of outputs: a cost that is linear between the points and nowhere above the true one.
//!
//! Limits and ramps that lie off the grid are widened to it, so every true schedule stays feasible.

use std::collections::VecDeque;

use crate::power::curve::{CostCurve, Piece};
use crate::power::unit::{Span, Unit};

#[derive(Debug, Clone)]
pub(super) struct UnitGrid {
    /// The output at the first point.
    pub low: f64,
    /// At each point; infinite where neither cell beside it has an allowed output.
    pub cost: Vec<f64>,
    /// The ramps, in steps.
    pub up: usize,
    pub down: usize,
    /// Zero at the points within reach in the first hour, and infinite at the others.
    pub entry: Vec<f64>,
}

impl UnitGrid {
    pub fn new(unit: &Unit, curve: &CostCurve, step: f64) -> Self {
        let (low, high) = (curve.corners[0], curve.corners[curve.corners.len() - 1]);
        let cells = ((high - low) / step).ceil() as usize;
        let output = |point: usize| low + point as f64 * step;
        let mut cost = vec![f64::INFINITY; cells + 1];
        if cells == 0 {
            cost[0] = curve.cost(low);
        }
        for cell in 0..cells {
            let span = Span { low: output(cell), high: output(cell + 1) };
            let first = curve.pieces.partition_point(|piece| piece.span.high < span.low);
            let count = curve.pieces[first..].partition_point(|piece| piece.span.low <= span.high);
            for (point, end) in cost[cell..].iter_mut().zip(line_below(&curve.pieces[first..][..count], span))
            {
                *point = point.min(end);
            }
        }
        let steps = |ramp: f64| ((ramp / step).ceil() as usize).min(cells);
        let reach = unit.ramps.first_reach();
        let entry = |point| {
            if reach.low < output(point) + step && output(point) - step < reach.high {
                0.0
            } else {
                f64::INFINITY
            }
        };
        Self {
            low,
            cost,
            up: steps(unit.ramps.up),
            down: steps(unit.ramps.down),
            entry: (0..=cells).map(entry).collect(),
        }
    }

    /// The cheapest way to come to each point, given the cost of `paths` to each point of the hour before, or
    /// after.
    pub fn pass_on(&self, paths: &[f64], is_forward: bool, next: &mut [f64]) {
        let (below, above) = if is_forward { (self.up, self.down) } else { (self.down, self.up) };
        let mut rising: VecDeque<usize> = VecDeque::with_capacity(paths.len());
        let mut seen = 0;
        for (point, cheapest) in next.iter_mut().enumerate() {
            while seen < paths.len().min(point + above + 1) {
                while rising.back().is_some_and(|&last| paths[last] >= paths[seen]) {
                    rising.pop_back();
                }
                rising.push_back(seen);
                seen += 1;
            }
            while rising[0] + below < point {
                rising.pop_front();
            }
            *cheapest = paths[rising[0]];
        }
    }
}

/// The ends of a line over `cell` that lies below all of `pieces` there.
fn line_below(pieces: &[Piece], cell: Span) -> [f64; 2] {
    // An arch lies above its chord, and a quadratic at most a quarter of `quadratic × width²` below its own.
    let floors = || {
        pieces.iter().flat_map(move |piece| {
            let part = piece.span.within(cell);
            let sag = piece.fuel.quadratic.max(0.0) * part.width() * part.width() / 4.0;
            [part.low, part.high].map(|p| (p, piece.cost(p) - sag))
        })
    };
    match pieces {
        [] => [f64::INFINITY; 2],
        [first, ..] if pieces.iter().all(|piece| piece.fuel == first.fuel) => {
            let chord = [first.cost(cell.low), first.cost(cell.high)];
            let height = |p: f64| chord[0] + (chord[1] - chord[0]) * (p - cell.low) / cell.width();
            let drop = floors().map(|(p, floor)| height(p) - floor).fold(0.0, f64::max);
            chord.map(|end| end - drop)
        }
        // Lowering a chord by the jump between two fuels would make the cheap side cheaper still.
        _ => [floors().map(|(_, floor)| floor).fold(f64::INFINITY, f64::min); 2],
    }
}
