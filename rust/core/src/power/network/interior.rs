//! A primal-dual interior-point method with predictor and corrector steps (Mehrotra 1992), for grids with many full lines.
//!
//! ```text
//! minimise  Σ (slope fill + quadratic fill²) + penalty Σ over,   0 ≤ fill ≤ width
//! bus       flows leaving − fills = injection,  flow = b (angle across − shift)        dual: price
//! side      sign flow − over + room = sign limit,  over ≥ 0,  room ≥ 0                 dual: multiplier
//! ```
//!
//! A side is one finite end of a line's range. Overloads are allowed at a penalty, so there is always an answer.

use super::blocks::BlockMatrix;
use super::pivots::Inverse;
use crate::power::unit::Span;

const TO_BOUNDARY: f64 = 0.9995;
/// These regularisations keep the KKT matrix within what double precision can factorise, at the price of slightly shorter
/// steps. They are a least curvature of a segment, and a least inverse curvature of a side, on the scale of a typical unit.
const PRIMAL_REGULARISATION: f64 = 1e-6;
const DUAL_REGULARISATION: f64 = 3e-9;

pub struct Line {
    pub start: usize,
    pub end: usize,
    /// MW per radian.
    pub susceptance: f64,
    pub range: Span,
    /// At the start, for any angles: only the flows remember the shifts.
    pub flow: f64,
}

pub struct Segment {
    pub bus: usize,
    /// Positive.
    pub width: f64,
    pub slope: f64,
    pub quadratic: f64,
    /// At the start, strictly inside.
    pub fill: f64,
}

/// Buses are numbered in an order of elimination that keeps the factors sparse.
pub struct Model {
    /// At each bus, with every segment empty.
    pub injection: Vec<f64>,
    /// One bus of each island, and whether that island has a segment.
    pub references: Vec<(usize, bool)>,
    pub lines: Vec<Line>,
    pub segments: Vec<Segment>,
    pub penalty: f64,
}

struct Side {
    line: usize,
    sign: f64,
    limit: f64,
}

/// Two distances from a bound, and their dual values. Each product goes to zero.
#[derive(Clone, Copy, Default)]
struct Pairs {
    slack: [f64; 2],
    dual: [f64; 2],
}

/// A point, or a change in one.
struct Step {
    flow: Vec<f64>,
    price: Vec<f64>,
    /// Of each segment: fill and width less fill. Then of each side: room with multiplier, over with penalty less multiplier.
    pairs: Vec<Pairs>,
}

/// By how much the linear KKT conditions are missed.
struct Residuals {
    /// The condition on each bus's angle, and its balance.
    buses: Vec<[f64; 2]>,
    /// Of each segment its price; of each side its equation.
    pairs: Vec<f64>,
}

pub struct Interior {
    model: Model,
    sides: Vec<Side>,
    point: Step,
    matrix: BlockMatrix<2, Inverse>,
    /// Of each segment, MW per unit of price; of each side, multiplier per MW.
    weights: Vec<f64>,
    /// A typical price per typical MW.
    curvature: f64,
}

impl Interior {
    pub fn new(model: Model) -> Self {
        let Model { lines, segments, penalty, .. } = &model;
        let ends = lines.iter().enumerate().flat_map(|(line, own)| {
            [(1.0, own.range.high), (-1.0, -own.range.low)].map(|(sign, limit)| Side { line, sign, limit })
        });
        let sides: Vec<Side> = ends.filter(|side| side.limit.is_finite()).collect();
        let mean = |of: fn(&Segment) -> f64| segments.iter().map(of).sum::<f64>() / segments.len() as f64;
        let (megawatts, slope) =
            (mean(|own| own.width), mean(|own| (own.slope + 2.0 * own.quadratic * own.fill).abs()));
        let price = if slope > 0.0 { slope } else { 0.1 * penalty.min(1.0) };
        let product = megawatts * price;
        let of_segments = segments.iter().map(|own| {
            let slack = [own.fill, own.width - own.fill];
            Pairs { slack, dual: slack.map(|slack| product / slack) }
        });
        let of_sides = sides.iter().map(|side| {
            let room = (side.limit - side.sign * lines[side.line].flow).abs().max(megawatts);
            let multiplier = product / room;
            Pairs {
                slack: [room, product / (penalty - multiplier)],
                dual: [multiplier, penalty - multiplier],
            }
        });
        let point = Step {
            flow: lines.iter().map(|line| line.flow).collect(),
            price: vec![slope; model.injection.len()],
            pairs: of_segments.chain(of_sides).collect(),
        };
        let matrix = BlockMatrix::new(model.injection.len(), lines.iter().map(|line| (line.start, line.end)));
        Self { model, sides, point, matrix, weights: Vec::new(), curvature: price / megawatts }
    }

    pub fn fills(&self) -> Vec<f64> {
        self.point.pairs[..self.model.segments.len()].iter().map(|pairs| pairs.slack[0]).collect()
    }

    pub fn reference_prices(&self) -> Vec<f64> {
        self.model.references.iter().map(|&(bus, _)| self.point.price[bus]).collect()
    }

    /// Positive at the upper end of a line's range. A line with room has none.
    pub fn line_prices(&self) -> Vec<f64> {
        let mut prices = vec![0.0; self.model.lines.len()];
        for (side, own) in self.sides.iter().zip(&self.point.pairs[self.model.segments.len()..]) {
            prices[side.line] +=
                if own.dual[0] > self.curvature * own.slack[0] { side.sign * own.dual[0] } else { 0.0 };
        }
        prices
    }

    /// What the duality gap would be if the equations held; not finite once rounding has won.
    pub fn complementarity(&self) -> f64 {
        self.point.pairs.iter().map(|own| own.slack[0] * own.dual[0] + own.slack[1] * own.dual[1]).sum()
    }

    pub fn advance(&mut self) {
        self.linearise();
        let (mut residuals, pairs) = (self.residuals(), &self.point.pairs);
        let affine = self.newton(&residuals, |at, k| -pairs[at].slack[k] * pairs[at].dual[k]);
        let ((primal, dual), total) = (self.longest(&affine), self.complementarity());
        let reached = pairs.iter().zip(&affine.pairs).flat_map(|(own, by)| {
            [0, 1].map(|k| (own.slack[k] + primal * by.slack[k]) * (own.dual[k] + dual * by.dual[k]))
        });
        let target = libm::pow(reached.sum::<f64>() / total, 3.0) * total / (2 * pairs.len()) as f64;
        let mut step = self.newton(&residuals, |at, k| {
            target
                - pairs[at].slack[k] * pairs[at].dual[k]
                - affine.pairs[at].slack[k] * affine.pairs[at].dual[k]
        });
        self.add_change(&mut residuals, &step);
        step.add(&self.newton(&residuals, |_, _| 0.0), 1.0, 1.0);
        let (primal, dual) = self.longest(&step);
        self.point.add(&step, TO_BOUNDARY * primal, TO_BOUNDARY * dual);
    }

    /// Factorises `[[hessian, B], [B, −response]]`, the KKT matrix of Newton's step in angles and prices.
    fn linearise(&mut self) {
        let Model { lines, segments, references, .. } = &self.model;
        let (of_segments, of_sides) = self.point.pairs.split_at(segments.len());
        let mut hessian = vec![0.0; lines.len()];
        self.matrix.clear();
        self.weights.clear();
        for (segment, Pairs { slack, dual }) in segments.iter().zip(of_segments) {
            let curvature = 2.0 * segment.quadratic + dual[0] / slack[0] + dual[1] / slack[1];
            let response = 1.0 / (curvature + PRIMAL_REGULARISATION * self.curvature);
            self.matrix.add_at_bus(segment.bus, [[0.0, 0.0], [0.0, -response]]);
            self.weights.push(response);
        }
        for (side, Pairs { slack, dual }) in self.sides.iter().zip(of_sides) {
            let weight =
                1.0 / (slack[0] / dual[0] + slack[1] / dual[1] + DUAL_REGULARISATION / self.curvature);
            hessian[side.line] += weight;
            self.weights.push(weight);
        }
        let mut pin = 1.0f64;
        for (&Line { start, end, susceptance: b, .. }, hessian) in lines.iter().zip(hessian) {
            self.matrix.add_link(start, end, [[b * b * hessian, b], [b, 0.0]]);
            pin = pin.max(b * b * self.curvature);
        }
        // Any positive diagonal entry pins an island's angles, as any response pins the price of one in which nothing moves.
        for &(bus, can_move) in references {
            self.matrix.add_at_bus(bus, [[pin, 0.0], [0.0, -f64::from(!can_move)]]);
        }
        self.matrix.factorise();
    }

    fn residuals(&self) -> Residuals {
        let slopes = self.model.segments.iter().map(|segment| segment.slope);
        let mut residuals = Residuals {
            buses: self.model.injection.iter().map(|injection| [0.0, -injection]).collect(),
            pairs: slopes.chain(self.sides.iter().map(|side| -side.limit)).collect(),
        };
        self.add_change(&mut residuals, &self.point);
        residuals
    }

    /// Adds what a step changes in the residuals.
    fn add_change(&self, residuals: &mut Residuals, step: &Step) {
        let (Model { lines, segments, .. }, Residuals { buses, pairs }) = (&self.model, residuals);
        let mut price_difference: Vec<f64> =
            lines.iter().map(|line| step.price[line.start] - step.price[line.end]).collect();
        let mut own = pairs.iter_mut().zip(&step.pairs);
        for (segment, (residual, Pairs { slack, dual })) in segments.iter().zip(&mut own) {
            *residual += 2.0 * segment.quadratic * slack[0] - step.price[segment.bus] - dual[0] + dual[1];
            buses[segment.bus][1] -= slack[0];
        }
        for (side, (residual, Pairs { slack, dual })) in self.sides.iter().zip(own) {
            *residual += side.sign * step.flow[side.line] + slack[0] - slack[1];
            price_difference[side.line] += side.sign * dual[0];
        }
        for ((line, price_difference), flow) in lines.iter().zip(price_difference).zip(&step.flow) {
            for (bus, sign) in [(line.start, 1.0), (line.end, -1.0)] {
                buses[bus] =
                    [buses[bus][0] + sign * line.susceptance * price_difference, buses[bus][1] + sign * flow];
            }
        }
    }

    /// The step that removes the residuals and changes product `k` of the pairs `at` by `wanted(at, k)`.
    fn newton(&self, residuals: &Residuals, wanted: impl Fn(usize, usize) -> f64) -> Step {
        let Model { lines, segments, .. } = &self.model;
        let (pairs, weights) = (&self.point.pairs, &self.weights);
        let mut buses: Vec<[f64; 2]> =
            residuals.buses.iter().map(|own| own.map(|residual| -residual)).collect();
        let mut right_sides = Vec::with_capacity(pairs.len());
        for (at, segment) in segments.iter().enumerate() {
            let slack = pairs[at].slack;
            right_sides.push(wanted(at, 0) / slack[0] - wanted(at, 1) / slack[1] - residuals.pairs[at]);
            buses[segment.bus][1] += weights[at] * right_sides[at];
        }
        for (at, side) in (segments.len()..).zip(&self.sides) {
            let (dual, line) = (pairs[at].dual, &lines[side.line]);
            right_sides.push(wanted(at, 1) / dual[1] - wanted(at, 0) / dual[0] - residuals.pairs[at]);
            let share = line.susceptance * side.sign * weights[at] * right_sides[at];
            buses[line.start][0] += share;
            buses[line.end][0] -= share;
        }
        self.matrix.solve(&mut buses);

        let flow: Vec<f64> =
            lines.iter().map(|line| line.susceptance * (buses[line.start][0] - buses[line.end][0])).collect();
        let of_segments = segments.iter().enumerate().map(|(at, segment)| {
            let fill = weights[at] * (right_sides[at] + buses[segment.bus][1]);
            let (own, slack) = (pairs[at], [fill, -fill]);
            Pairs { slack, dual: [0, 1].map(|k| (wanted(at, k) - own.dual[k] * slack[k]) / own.slack[k]) }
        });
        let of_sides = (segments.len()..).zip(&self.sides).map(|(at, side)| {
            let multiplier = weights[at] * (side.sign * flow[side.line] - right_sides[at]);
            let (own, dual) = (pairs[at], [multiplier, -multiplier]);
            Pairs { dual, slack: [0, 1].map(|k| (wanted(at, k) - own.slack[k] * dual[k]) / own.dual[k]) }
        });
        let pairs = of_segments.chain(of_sides).collect();
        Step { flow, price: buses.iter().map(|own| own[1]).collect(), pairs }
    }

    /// The shares of a step, at most all of it, that keep the slacks and the dual values positive.
    fn longest(&self, step: &Step) -> (f64, f64) {
        let (mut primal, mut dual) = (1.0, 1.0);
        for (own, by) in self.point.pairs.iter().zip(&step.pairs) {
            for k in 0..2 {
                if own.slack[k] + primal * by.slack[k] < 0.0 {
                    primal = -own.slack[k] / by.slack[k];
                }
                if own.dual[k] + dual * by.dual[k] < 0.0 {
                    dual = -own.dual[k] / by.dual[k];
                }
            }
        }
        (primal, dual)
    }
}

impl Step {
    fn add(&mut self, other: &Self, primal: f64, dual: f64) {
        self.flow.iter_mut().zip(&other.flow).for_each(|(own, by)| *own += primal * by);
        self.price.iter_mut().zip(&other.price).for_each(|(own, by)| *own += dual * by);
        for (own, by) in self.pairs.iter_mut().zip(&other.pairs) {
            own.slack = [0, 1].map(|k| own.slack[k] + primal * by.slack[k]);
            own.dual = [0, 1].map(|k| own.dual[k] + dual * by.dual[k]);
        }
    }
}
