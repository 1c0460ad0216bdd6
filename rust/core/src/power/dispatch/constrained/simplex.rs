//! The dual simplex method with long steps, for convex polylines under a few dense limits.
//!
//! The variables are the outputs and then each limit's level, tied by `factors · output − level = 0`. All
//! have finite ranges, so every basis is dual feasible: any node can start from its parent's.

use super::super::losses::dot;
use super::Limit;
use super::envelope::Polyline;
use crate::power::tolerances::{FEASIBILITY_MW, LEAST_PIVOT, ROW_ROUNDING};

/// The inverse is computed afresh after this many updates.
const MOST_UPDATES: usize = 100;

/// A basic variable, and the slope of the edge that it is on.
#[derive(Debug, Clone, Copy)]
pub struct Basic {
    variable: usize,
    price: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    Infeasible,
    /// Stopped, or beaten by rounding. The prices still give a bound.
    Unfinished,
}

/// A point at which a variable's price passes one of its slopes, as the dual step grows.
struct Crossing {
    step: f64,
    variable: usize,
    edge: usize,
}

#[derive(Default)]
pub struct Simplex {
    /// Of each variable.
    pub levels: Vec<f64>,
    /// Of each variable. A limit's level has minus the dual value of the limit.
    pub prices: Vec<f64>,
    /// The vertex of each variable that is not basic, and the edge of each that is.
    places: Vec<usize>,
    is_basic: Vec<bool>,
    /// Of the basis, row by row.
    inverse: Vec<f64>,
    /// The variables of the basis that `inverse` belongs to, and how often it has been updated.
    inverted: Vec<usize>,
    updates: usize,
    pivots: Vec<f64>,
    scratch: Vec<f64>,
    crossings: Vec<Crossing>,
}

impl Simplex {
    /// Minimises the sum of `curves`, one per variable. `basis` may lack the newest limits, or be empty.
    pub fn solve(
        &mut self,
        limits: &[Limit],
        curves: &[&Polyline],
        basis: &mut Vec<Basic>,
        is_stopped: &mut dyn FnMut() -> bool,
    ) -> Outcome {
        let units = curves.len() - limits.len();
        let level_of = |limit| Basic { variable: units + limit, price: 0.0 };
        basis.extend((basis.len()..limits.len()).map(level_of));
        for _ in 0..=curves.len() / 4 + 2 {
            let is_known = self.inverted.iter().eq(basis.iter().map(|basic| &basic.variable));
            let is_fresh = is_known && self.updates < MOST_UPDATES;
            while !is_fresh && !self.invert(limits, basis) {
                *basis = (0..limits.len()).map(level_of).collect();
            }
            self.start(limits, curves, basis);
            for _ in 0..MOST_UPDATES {
                self.balance(limits, basis);
                let Some((row, excess)) = self.most_infeasible(curves, basis) else {
                    self.balance(limits, basis);
                    return Outcome::Optimal;
                };
                if let Err(outcome) = self.pivot(limits, curves, basis, row, excess) {
                    return outcome;
                }
            }
            if is_stopped() {
                break;
            }
        }
        Outcome::Unfinished
    }

    /// What the prices prove, whatever the outcome, and the summed size of its terms.
    pub fn bound(&self, curves: &[&Polyline]) -> (f64, f64) {
        curves.iter().zip(&self.prices).fold((0.0, 0.0), |(bound, size), (curve, &price)| {
            let best = curve.vertices[curve.best_at(price)];
            (bound + best.value - price * best.output, size + best.value.abs() + (price * best.output).abs())
        })
    }

    /// Gauss-Jordan elimination; false if the basis is singular.
    fn invert(&mut self, limits: &[Limit], basis: &[Basic]) -> bool {
        let (size, width) = (basis.len(), 2 * basis.len());
        let both = &mut self.scratch;
        both.clear();
        for row in 0..size {
            both.extend(basis.iter().map(|basic| entry(limits, row, basic.variable)));
            both.extend((0..size).map(|column| f64::from(column == row)));
        }
        for column in 0..size {
            let magnitude = |row: &usize| both[row * width + column].abs();
            let best = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
            if magnitude(&best) < 1e-3 * LEAST_PIVOT {
                return false;
            }
            (0..width).for_each(|at| both.swap(column * width + at, best * width + at));
            self.pivots.clear();
            self.pivots.extend((0..size).map(|row| both[row * width + column]));
            eliminate(both, column, &self.pivots);
        }
        (self.inverted, self.updates) = (basis.iter().map(|basic| basic.variable).collect(), 0);
        self.inverse.clear();
        both.chunks(width).for_each(|row| self.inverse.extend(&row[size..]));
        true
    }

    /// Puts each basic variable on the edge whose slope is nearest its price, and the others where they are best.
    fn start(&mut self, limits: &[Limit], curves: &[&Polyline], basis: &mut [Basic]) {
        self.places.resize(curves.len(), 0);
        self.levels.resize(curves.len(), 0.0);
        self.is_basic.clear();
        self.is_basic.resize(curves.len(), false);
        self.scratch.clear();
        self.scratch.resize(basis.len(), 0.0);
        for (basic, row) in basis.iter_mut().zip(self.inverse.chunks(limits.len())) {
            let curve = curves[basic.variable];
            let next = curve.best_at(basic.price).min(curve.slopes.len().saturating_sub(1));
            let is_nearer = next > 0 && 2.0 * basic.price < curve.slopes[next - 1] + curve.slopes[next];
            let edge = next - usize::from(is_nearer);
            basic.price = curve.slopes.get(edge).copied().unwrap_or(basic.price);
            (self.places[basic.variable], self.is_basic[basic.variable]) = (edge, true);
            self.levels[basic.variable] = curve.edge(edge).nearest(0.0);
            add(&mut self.scratch, basic.price, row);
        }
        combine(limits, &self.scratch, &mut self.prices);
        for (variable, curve) in curves.iter().enumerate().filter(|(variable, _)| !self.is_basic[*variable]) {
            self.places[variable] = curve.best_at(self.prices[variable]);
            self.levels[variable] = curve.vertices[self.places[variable]].output;
        }
    }

    /// Moves the basic variables so that every limit's level is right. A second call removes rounding.
    fn balance(&mut self, limits: &[Limit], basis: &[Basic]) {
        let (outputs, levels) = self.levels.split_at(self.levels.len() - limits.len());
        self.scratch.clear();
        self.scratch
            .extend(limits.iter().zip(levels).map(|(limit, level)| dot(&limit.factors, outputs) - level));
        for (basic, row) in basis.iter().zip(self.inverse.chunks(basis.len())) {
            self.levels[basic.variable] -= dot(row, &self.scratch);
        }
    }

    fn tolerance(&self) -> f64 {
        FEASIBILITY_MW + ROW_ROUNDING * self.levels.iter().map(|level| level.abs()).sum::<f64>()
    }

    /// The row to leave the basis, by steepest edge, and how far its variable is above (+) or below its edge.
    fn most_infeasible(&self, curves: &[&Polyline], basis: &[Basic]) -> Option<(usize, f64)> {
        let (tolerance, mut worst, mut steepest) = (self.tolerance(), None, 0.0);
        for (index, (basic, row)) in basis.iter().zip(self.inverse.chunks(basis.len())).enumerate() {
            let level = self.levels[basic.variable];
            let excess = level - curves[basic.variable].edge(self.places[basic.variable]).nearest(level);
            if excess.abs() > tolerance && excess * excess > steepest * dot(row, row) {
                (worst, steepest) = (Some((index, excess)), excess * excess / dot(row, row));
            }
        }
        worst
    }

    /// Moves the prices for as long as the bound rises; the variable that ends the rise enters the basis.
    fn pivot(
        &mut self,
        limits: &[Limit],
        curves: &[&Polyline],
        basis: &mut [Basic],
        row: usize,
        excess: f64,
    ) -> Result<(), Outcome> {
        let (size, leaving) = (basis.len(), basis[row].variable);
        self.scratch.clear();
        self.scratch.extend(self.inverse[row * size..][..size].iter().map(|entry| entry * excess.signum()));
        combine(limits, &self.scratch, &mut self.pivots);
        self.is_basic[leaving] = false;
        self.places[leaving] =
            (self.places[leaving] + usize::from(excess > 0.0)).min(curves[leaving].slopes.len());
        self.levels[leaving] = curves[leaving].vertices[self.places[leaving]].output;
        self.list_crossings(curves);

        let (mut rise, enough) = (excess.abs(), 0.5 * self.tolerance());
        for &Crossing { step, variable, edge } in &self.crossings {
            let (curve, pivot) = (curves[variable], self.pivots[variable]);
            rise -= pivot.abs() * curve.edge(edge).width();
            if rise > enough {
                self.places[variable] = edge + usize::from(pivot > 0.0);
                self.levels[variable] = curve.vertices[self.places[variable]].output;
                continue;
            }
            add(&mut self.prices, step, &self.pivots);
            (self.places[variable], self.is_basic[variable]) = (edge, true);
            basis[row] = Basic { variable, price: curve.slopes[edge] };
            self.scratch.clear();
            self.scratch.extend((0..size).map(|limit| entry(limits, limit, variable)));
            self.pivots.clear();
            self.pivots.extend(self.inverse.chunks(size).map(|row| dot(row, &self.scratch)));
            eliminate(&mut self.inverse, row, &self.pivots);
            (self.inverted[row], self.updates) = (variable, self.updates + 1);
            return Ok(());
        }
        // Farkas: the pivots are a combination of the limits, so they must be able to sum to zero.
        let reach =
            |(curve, &pivot): (&&Polyline, &f64)| (pivot * curve.span().low).max(pivot * curve.span().high);
        let is_proof = curves.iter().zip(&self.pivots).map(reach).sum::<f64>() < -0.5 * enough;
        Err(if is_proof { Outcome::Infeasible } else { Outcome::Unfinished })
    }

    fn list_crossings(&mut self, curves: &[&Polyline]) {
        self.crossings.clear();
        for (variable, curve) in curves.iter().enumerate() {
            let (pivot, price, place) = (self.pivots[variable], self.prices[variable], self.places[variable]);
            if self.is_basic[variable] || pivot.abs() < LEAST_PIVOT {
                continue;
            }
            let crossing = |edge: usize| Crossing {
                step: ((curve.slopes[edge] - price) / pivot).max(0.0),
                variable,
                edge,
            };
            if pivot > 0.0 {
                self.crossings.extend((place..curve.slopes.len()).map(crossing));
            } else {
                self.crossings.extend((0..place).rev().map(crossing));
            }
        }
        // Stable, so that a variable's edges stay in order where rounding ties them.
        self.crossings.sort_by(|a, b| a.step.total_cmp(&b.step));
    }
}

/// The coefficient of a variable in a limit.
fn entry(limits: &[Limit], limit: usize, variable: usize) -> f64 {
    let factors = &limits[limit].factors;
    factors.get(variable).copied().unwrap_or(if variable == factors.len() + limit { -1.0 } else { 0.0 })
}

/// Each variable's coefficient in the sum of the limits with these `weights`.
fn combine(limits: &[Limit], weights: &[f64], sums: &mut Vec<f64>) {
    sums.clear();
    sums.resize(limits[0].factors.len(), 0.0);
    limits.iter().zip(weights).for_each(|(limit, &weight)| add(sums, weight, &limit.factors));
    sums.extend(weights.iter().map(|weight| -weight));
}

fn add(sums: &mut [f64], weight: f64, terms: &[f64]) {
    if weight != 0.0 {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
    }
}

/// The row operations on `matrix` that turn `column` into the unit vector of `row`.
fn eliminate(matrix: &mut [f64], row: usize, column: &[f64]) {
    let width = matrix.len() / column.len();
    let (above, rest) = matrix.split_at_mut(row * width);
    let (own, below) = rest.split_at_mut(width);
    own.iter_mut().for_each(|entry| *entry /= column[row]);
    let others = above.chunks_mut(width).zip(column).chain(below.chunks_mut(width).zip(&column[row + 1..]));
    others.for_each(|(other, &factor)| add(other, -factor, own));
}
