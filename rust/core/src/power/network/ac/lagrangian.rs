//! The Lagrangian of the programme, with its first and second derivatives.
//!
//! ```text
//! L = scale objective + Σ price (demand + shunts + flows leaving − injections) + Σ z h,   for inequalities h ≤ 0
//! ```
//!
//! The prices are part of the point. So the gradient holds the balances too, and the Hessian is the KKT matrix.

use std::array::from_fn;

use super::branch::Flows;
use super::programme::{ANGLE, MAGNITUDE, PRICE, Programme};

/// An island's angles could all turn together. This curvature holds its reference at 0, and moves nothing else.
const REFERENCE_CURVATURE: f64 = 100.0;

/// The value of an inequality, and its slope in each of the few unknowns that it has.
#[derive(Clone, Copy)]
pub struct Inequality {
    pub value: f64,
    slopes: [(usize, f64); 5],
    count: usize,
}

impl Inequality {
    pub fn slopes(&self) -> &[(usize, f64)] {
        &self.slopes[..self.count]
    }
}

#[derive(Default)]
pub struct Evaluation {
    /// Scaled.
    pub objective: f64,
    /// Of the Lagrangian without its inequalities.
    pub gradient: Vec<f64>,
    pub inequalities: Vec<Inequality>,
}

/// How an unknown moves one of a branch's `(δ, u, v)`.
#[derive(Clone, Copy)]
struct Chain {
    at: usize,
    by: usize,
    factor: f64,
}

/// A branch at a point.
struct Local<'a> {
    flows: Flows<'a>,
    /// The two angles, the two magnitudes and, if `count` includes it, the reciprocal of the tap.
    chains: [Chain; 5],
    count: usize,
    /// Where the price of each flow is.
    prices: [usize; 4],
}

impl Local<'_> {
    fn chains(&self) -> &[Chain] {
        &self.chains[..self.count]
    }

    /// The P and Q at one end, as weights of the four flows.
    fn at_end(&self, end: usize, factor: f64) -> [f64; 4] {
        from_fn(|flow| if flow / 2 == end { factor * self.flows.values[flow] } else { 0.0 })
    }

    /// `(P² + Q² − R²) / 2R`, which near the rating `R` is the excess over it.
    fn rating(&self, end: usize, rating: f64) -> Inequality {
        let (p, q) = (self.flows.values[2 * end], self.flows.values[2 * end + 1]);
        let gradient = self.flows.gradient(&self.at_end(end, 1.0 / rating));
        Inequality {
            value: (p * p + q * q - rating * rating) / (2.0 * rating),
            slopes: self.chains.map(|chain| (chain.at, chain.factor * gradient[chain.by])),
            count: self.count,
        }
    }
}

impl Programme {
    fn local(&self, at: usize, x: &[f64]) -> Local<'_> {
        let (branch, ratio_at) = (&self.model.grid.branches[at], self.ratios[at]);
        let [from, to] = branch.ends.map(|bus| self.at(bus, 0));
        let ratio = ratio_at.map_or(1.0 / branch.tap.low, |at| x[at]);
        let point = [x[from + ANGLE] - x[to + ANGLE], ratio * x[from + MAGNITUDE], x[to + MAGNITUDE]];
        Local {
            flows: Flows::new(branch, point),
            chains: [
                Chain { at: from + ANGLE, by: 0, factor: 1.0 },
                Chain { at: to + ANGLE, by: 0, factor: -1.0 },
                Chain { at: from + MAGNITUDE, by: 1, factor: ratio },
                Chain { at: to + MAGNITUDE, by: 2, factor: 1.0 },
                Chain { at: ratio_at.unwrap_or(0), by: 1, factor: x[from + MAGNITUDE] },
            ],
            count: 4 + usize::from(ratio_at.is_some()),
            prices: [from + PRICE, from + PRICE + 1, to + PRICE, to + PRICE + 1],
        }
    }

    /// The P and Q that a bus draws at a voltage of 1.
    fn drawn(&self, bus: usize, x: &[f64]) -> [f64; 2] {
        let own = &self.model.grid.buses[bus];
        [own.conductance, -self.shunts[bus].map_or(own.shunt.low, |at| x[at])]
    }

    pub fn evaluate(&self, x: &[f64], evaluation: &mut Evaluation) {
        let (Evaluation { objective, gradient, inequalities }, model) = (evaluation, &self.model);
        *objective = self.scale * model.constant;
        gradient.clear();
        gradient.resize(x.len(), 0.0);
        inequalities.clear();
        for own in &self.unknowns {
            let [value, slope, _] = own.cost.at(x[own.at]);
            *objective += self.scale * value;
            gradient[own.at] = self.scale * slope;
        }
        for (own, unknown) in model.injections.iter().zip(&self.unknowns) {
            for (price, share) in (self.at(own.bus, PRICE)..).zip(own.direction) {
                gradient[price] -= share * x[unknown.at];
                gradient[unknown.at] -= share * x[price];
            }
        }
        for (bus, own) in model.grid.buses.iter().enumerate() {
            let [angle, magnitude, price] = [ANGLE, MAGNITUDE, PRICE].map(|figure| self.at(bus, figure));
            let v = x[magnitude];
            for (k, drawn) in self.drawn(bus, x).into_iter().enumerate() {
                gradient[price + k] += model.demand[bus][k] + drawn * v * v;
                gradient[magnitude] += 2.0 * x[price + k] * drawn * v;
            }
            if let Some(shunt) = self.shunts[bus] {
                gradient[shunt] -= x[price + 1] * v * v;
            }
            if own.is_reference {
                *objective += 0.5 * REFERENCE_CURVATURE * x[angle] * x[angle];
                gradient[angle] += REFERENCE_CURVATURE * x[angle];
            }
        }
        for (at, branch) in model.grid.branches.iter().enumerate() {
            let local = self.local(at, x);
            let priced = local.flows.gradient(&local.prices.map(|price| x[price]));
            local.chains().iter().for_each(|chain| gradient[chain.at] += chain.factor * priced[chain.by]);
            local.prices.iter().zip(local.flows.values).for_each(|(&price, flow)| gradient[price] += flow);
            if branch.rating.is_finite() {
                inequalities.extend([0, 1].map(|end| local.rating(end, branch.rating)));
            }
        }
        inequalities.extend(self.limits.iter().map(|limit| Inequality {
            value: limit.slopes[0] * x[limit.at[0]] + limit.slopes[1] * x[limit.at[1]] - limit.bound,
            slopes: from_fn(|k| (limit.at[k % 2], limit.slopes[k % 2])),
            count: if limit.slopes[1] == 0.0 { 1 } else { 2 },
        }));
    }

    /// Calls `add` with the terms of one triangle of the Hessian, where the inequalities have the multipliers `z`.
    pub fn hessian(&self, x: &[f64], z: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let model = &self.model;
        for own in &self.unknowns {
            add(own.at, own.at, self.scale * own.cost.at(x[own.at])[2]);
        }
        for (own, unknown) in model.injections.iter().zip(&self.unknowns) {
            for (price, share) in (self.at(own.bus, PRICE)..).zip(own.direction) {
                add(price, unknown.at, -share);
            }
        }
        for (bus, own) in model.grid.buses.iter().enumerate() {
            let [angle, magnitude, price] = [ANGLE, MAGNITUDE, PRICE].map(|figure| self.at(bus, figure));
            let v = x[magnitude];
            for (k, drawn) in self.drawn(bus, x).into_iter().enumerate() {
                add(price + k, magnitude, 2.0 * drawn * v);
                add(magnitude, magnitude, 2.0 * x[price + k] * drawn);
            }
            if let Some(shunt) = self.shunts[bus] {
                add(price + 1, shunt, -v * v);
                add(magnitude, shunt, -2.0 * x[price + 1] * v);
            }
            if own.is_reference {
                add(angle, angle, REFERENCE_CURVATURE);
            }
        }
        let mut of_ratings = z.chunks(2);
        for (at, branch) in model.grid.branches.iter().enumerate() {
            let pair = if branch.rating.is_finite() { of_ratings.next() } else { None };
            let per_rating = pair.map_or([0.0; 2], |pair| [pair[0] / branch.rating, pair[1] / branch.rating]);
            branch_hessian(&self.local(at, x), x, per_rating, &mut add);
        }
    }
}

/// `per_rating` is the multiplier of each end's rating, divided by that rating.
fn branch_hessian(local: &Local, x: &[f64], per_rating: [f64; 2], add: &mut impl FnMut(usize, usize, f64)) {
    let (flows, chains) = (&local.flows, local.chains());
    let weights = from_fn(|flow| x[local.prices[flow]] + per_rating[flow / 2] * flows.values[flow]);
    let mut hessian = flows.hessian(&weights);
    for (flow, gradient) in flows.gradients.iter().enumerate() {
        for (row, slope) in hessian.iter_mut().zip(gradient) {
            *row = from_fn(|by| row[by] + per_rating[flow / 2] * slope * gradient[by]);
        }
    }
    for (k, one) in chains.iter().enumerate() {
        for other in &chains[..=k] {
            add(one.at, other.at, one.factor * other.factor * hessian[one.by][other.by]);
        }
        for (&price, gradient) in local.prices.iter().zip(&flows.gradients) {
            add(price, one.at, one.factor * gradient[one.by]);
        }
    }
    if let [_, _, magnitude, _, ratio] = chains {
        add(magnitude.at, ratio.at, flows.gradient(&weights)[1]); // u is their product
    }
}
