//! Best-first branch and bound on a weighted sum of cost and emission.

use crate::power::tolerances::VALUE_ROUNDING;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::super::model::Case;
use super::arch::Weights;
use super::balance::{Balance, Split};
use super::branching::{Branching, Cut, halve_widest};
use super::curve::{Curve, typical_slope};
use super::incumbent::Incumbent;
use super::mixture::Mixture;
use super::node::Node;
use super::relaxation::{Clearing, Precision, Relaxation, Response, Restriction, Subject};
use super::sweep::{Pace, Sweep};
use super::{Ending, Progress, StopTest, twins};
use crate::power::unit::Span;

/// Bytes that the tree may take up.
const MAX_MEMORY: usize = 300 << 20;
/// Rounds of finer pieces and better tangents in one node before it is split anyway.
const MAX_ROUNDS: usize = 60;
/// A node is split once further rounds could close no more than this share of its gap.
const WORTH_A_ROUND: f64 = 0.1;

/// The search ends when the bound is within `absolute + relative × |value|` of the value.
#[derive(Debug, Clone, Copy)]
pub struct Tolerance {
    pub absolute: f64,
    pub relative: f64,
}

/// The best dispatch found, if any, and a value that none is below.
pub struct Searched {
    pub output: Option<Vec<f64>>,
    pub bound: f64,
    pub nodes: u64,
    pub ending: Ending,
}

pub struct Tree<'a> {
    case: &'a Case,
    split: &'a Split,
    tolerance: Tolerance,
    curves: Vec<Curve>,
    groups: Vec<Vec<usize>>,
    incumbent: Incumbent<'a>,
    /// Above the value of every dispatch, so a node with such a bound holds none.
    ceiling: f64,
    /// A typical slope of the objective.
    price_scale: f64,
    balance_tolerance: f64,
    /// Each restriction, and the one before it on the way from the root.
    branches: Vec<(Restriction, Option<u32>)>,
    /// The root's balance and price, which tell what each piece would add to the bound.
    root: Option<(Balance, f64)>,
    /// A bound on every dispatch, from the root or a sweep. The incumbent does not cap it, so an error shows.
    floor: f64,
    nodes: u64,
    pace: Pace,
}

impl<'a> Tree<'a> {
    /// Every unit of the case must have an allowed output.
    pub fn new(case: &'a Case, split: &'a Split, weights: Weights, tolerance: Tolerance) -> Self {
        let curves: Vec<Curve> = case.units.iter().map(|unit| Curve::new(unit, weights)).collect();
        let highest = |curve: &Curve| curve.arches.iter().map(|arch| arch.ceiling()).fold(0.0, f64::max);
        let ceilings: Vec<f64> = curves.iter().map(highest).collect();
        let ceiling: f64 = ceilings.iter().sum();
        let price_scale = typical_slope(&curves, &ceilings);
        Self {
            case,
            split,
            tolerance,
            groups: twins::groups(&curves),
            curves,
            incumbent: Incumbent::new(case, weights),
            ceiling: 2.0 * ceiling + 1.0,
            price_scale,
            balance_tolerance: case.balance_tolerance(),
            branches: Vec::new(),
            root: None,
            floor: f64::NEG_INFINITY,
            nodes: 0,
            pace: if case.losses.is_none() { Pace::START } else { Pace::NEVER },
        }
    }

    /// Searches from a feasible dispatch, if one is known. The root is bounded even if it `should_stop`.
    pub fn search(mut self, start: Option<&[f64]>, should_stop: StopTest) -> Searched {
        let middle =
            || self.curves.iter().map(|curve| 0.5 * (curve.span().low + curve.span().high)).collect();
        let point: Vec<f64> = start.map_or_else(middle, <[f64]>::to_vec);
        let tangent = self.case.losses.as_ref().map(|_| Rc::from(&point[..]));
        let node_size = size_of::<Node>() + tangent.as_ref().map_or(0, |_| 4 * point.len());
        self.incumbent.try_near(point);
        let root = Node { bound: f64::NEG_INFINITY, price: self.price_scale, branch: None, tangent };
        let price = root.price;
        let mut open = BinaryHeap::from([root]);
        // The lowest bound among the nodes that were closed, and the value for which pieces were last
        // dropped.
        let (mut closed, mut sifted_for) = (f64::INFINITY, f64::INFINITY);
        let mut ending = Ending::Closed;
        while let Some(mut node) = open.pop() {
            self.sweep(node.bound.min(closed), should_stop);
            if node.bound.max(self.floor) >= self.cutoff() {
                closed = closed.min(node.bound);
                break;
            }
            let others = open.peek().map_or(closed, |next| next.bound.min(closed));
            let restrictions = self.restrictions(node.branch);
            self.nodes += 1;
            let (floor, mut is_stopped) = (self.floor, false);
            let cut = self.bound(&mut node, &restrictions, &mut |progress| {
                is_stopped = is_stopped
                    || should_stop(Progress { bound: progress.bound.min(others).max(floor), ..progress });
                is_stopped
            });
            let memory = open.len() * node_size + size_of_val(&self.branches[..]);
            if is_stopped || memory > MAX_MEMORY {
                ending = if is_stopped { Ending::Stopped } else { Ending::OutOfMemory };
                closed = others.min(node.bound);
                break;
            }
            match cut {
                Some(cut) => open.extend(self.children(&node, cut)),
                None => closed = closed.min(node.bound),
            }
            if self.incumbent.value < sifted_for && !open.is_empty() {
                sifted_for = self.incumbent.value;
                self.drop_hopeless_pieces();
            }
        }
        if ending == Ending::Closed && closed.max(self.floor) < self.cutoff() {
            ending = Ending::Stalled;
        }
        if ending == Ending::Closed && self.tolerance.relative < 1e-3 {
            self.polish(self.root.as_ref().map_or(price, |root| root.1), should_stop);
        }
        // Nodes and pieces were ruled out for holding nothing better than the incumbent, so it caps them.
        let bound = closed.min(self.incumbent.value).max(self.floor) - self.leeway();
        Searched { bound, output: self.incumbent.output, nodes: self.nodes, ending }
    }

    /// Raises the floor by a sweep over the totals, if one is due. The nodes have proven `bound` so far.
    fn sweep(&mut self, bound: f64, should_stop: StopTest) {
        let (value, nodes) = (self.incumbent.value, self.nodes);
        let Some(width) = self.pace.width(nodes, value - bound, self.curves.len()) else { return };
        let Some((_, price)) = self.root else { return };
        let sweep = Sweep {
            case: self.case,
            curves: &self.curves,
            groups: &self.groups,
            price,
            price_scale: self.price_scale,
            gap: value - bound,
            tolerance: value - self.cutoff(),
            width,
        };
        let progress = Progress { value, bound: bound.max(self.floor), nodes };
        let swept = sweep.run(&mut self.incumbent, &mut || should_stop(progress));
        self.floor = self.floor.max(swept.bound);
        if swept.is_final {
            self.pace = Pace::NEVER;
        }
    }

    /// What a dispatch beside the best one could gain by rounding and from the tolerance of the balance.
    /// Neither is a share of the value, in which costs and credits may cancel.
    fn leeway(&self) -> f64 {
        let (mut magnitude, mut gain) = (0.0, 0.0_f64);
        let step = 2.0 * self.balance_tolerance;
        for (curve, &p) in self.curves.iter().zip(self.incumbent.output.iter().flatten()) {
            let Some(arch) = curve.arch_of(p).map(|arch| &curve.arches[arch]) else { continue };
            magnitude += arch.magnitude(p);
            for moved in [p - step, p + step] {
                let beside = curve.arch_of(moved).map_or(arch, |beside| &curve.arches[beside]);
                gain = gain.max(beside.at(p) - beside.at(beside.span.nearest(moved)));
            }
        }
        VALUE_ROUNDING * magnitude + gain
    }

    fn cutoff(&self) -> f64 {
        let value = self.incumbent.value;
        if value.is_finite() {
            value - (self.tolerance.absolute + self.tolerance.relative * value.abs()).max(self.rounding())
        } else {
            self.ceiling
        }
    }

    fn rounding(&self) -> f64 {
        VALUE_ROUNDING * self.incumbent.magnitude()
    }

    fn restrictions(&self, last: Option<u32>) -> Vec<Restriction> {
        let path = std::iter::successors(last, |&branch| self.branches[branch as usize].1);
        path.map(|branch| self.branches[branch as usize].0).collect()
    }

    fn children(&mut self, parent: &Node, cut: Cut) -> [Node; 2] {
        let windows =
            [Span { high: cut.position, ..Span::EVERYTHING }, Span { low: cut.position, ..Span::EVERYTHING }];
        windows.map(|window| {
            self.branches
                .push((Restriction { group: cut.group as u32, subject: cut.subject, window }, parent.branch));
            Node { branch: Some(self.branches.len() as u32 - 1), tangent: parent.tangent.clone(), ..*parent }
        })
    }

    /// Raises the node's bound for as long as that pays, and says where to split it unless it is settled.
    fn bound(&mut self, node: &mut Node, restrictions: &[Restriction], should_stop: StopTest) -> Option<Cut> {
        let mut mixture = Mixture::default();
        for round in 1..=MAX_ROUNDS {
            let balance = Balance::at(self.case, self.split, node.tangent.as_deref().unwrap_or_default());
            let precision = Precision {
                cutoff: self.cutoff(),
                value: self.rounding(),
                balance: 0.5 * self.balance_tolerance,
                step: 0.01 * node.price.abs().max(0.1 * self.price_scale),
            };
            let outcome = Relaxation::new(&self.curves, &self.groups, restrictions)
                .clear(&balance, node.price, precision);
            let bound = outcome.as_ref().map_or_else(|&bound| bound, |clearing| clearing.best().bound);
            if bound > node.bound + precision.value {
                node.bound = bound;
            }
            let is_stopped =
                should_stop(Progress { value: self.incumbent.value, bound: node.bound, nodes: self.nodes });
            let Ok(clearing) = outcome else {
                node.bound = node.bound.max(bound);
                return None;
            };
            node.price = clearing.best().price;
            if restrictions.is_empty() {
                self.root = Some((balance, node.price));
                self.floor = self.floor.max(bound - node.price.abs() * self.balance_tolerance);
            }
            self.incumbent.try_clearing(&clearing);
            let attainable = mixture.add(self.case, self.split, &self.curves, clearing.clone());
            let mean = mixture.mean();
            if node.tangent.is_some() {
                node.tangent = Some(Rc::from(&mean[..]));
            }
            self.incumbent.try_near(mean);
            if bound.max(node.bound) >= self.cutoff() || is_stopped {
                node.bound = node.bound.max(bound);
                return None;
            }
            let gap = self.incumbent.value.min(self.ceiling) - bound;
            if attainable - bound <= WORTH_A_ROUND * gap || round == MAX_ROUNDS {
                break;
            }
            self.refine(&clearing, 0.1 * WORTH_A_ROUND * gap / self.curves.len() as f64);
        }
        let curvature = self.split.diagonal(node.price).iter().map(|d| node.price * d).collect();
        let branching =
            Branching { curves: &self.curves, groups: &self.groups, parts: mixture.parts(), curvature };
        branching.cut(self.incumbent.value.min(self.ceiling) - node.bound).or_else(|| {
            halve_widest(
                &Relaxation::new(&self.curves, &self.groups, restrictions),
                &self.curves,
                &self.groups,
            )
        })
    }

    /// Cuts, for all nodes, each piece whose estimate is more than `slack` too low at its offer.
    fn refine(&mut self, clearing: &Clearing, slack: f64) {
        for (response, _) in clearing.parts() {
            for (curve, offer) in self.curves.iter_mut().zip(&response.offers) {
                if curve.value(offer) - offer.estimate > slack {
                    curve.cut(offer);
                }
            }
        }
    }

    /// Drops each piece whose use would by itself lift the root's bound above the best value.
    fn drop_hopeless_pieces(&mut self) {
        let Some((balance, price)) = &self.root else { return };
        let Some(Response { offers, bound, .. }) =
            Relaxation::new(&self.curves, &self.groups, &[]).respond(balance, *price)
        else {
            return;
        };
        let room = (self.incumbent.value - bound).max(0.0) + 100.0 * self.rounding();
        for (unit, (Curve { arches, pieces }, best)) in self.curves.iter_mut().zip(offers).enumerate() {
            let payment = balance.side(*price).payment(unit, *price);
            pieces.retain(|piece| piece.offer(arches, payment).net - best.net <= room);
        }
    }

    /// A value within 1e-9 of the optimum leaves outputs uncertain in the fifth digit. This settles them,
    /// by bounding the best dispatch's own arches down to rounding.
    fn polish(&mut self, price: f64, should_stop: StopTest) {
        let Some(output) = self.incumbent.output.clone() else { return };
        let mut restrictions = Vec::new();
        for (group, members) in (0..).zip(&self.groups) {
            for (member, &unit) in (0..).zip(members) {
                let start = 2.0 * self.curves[unit].arch_of(output[unit]).unwrap_or(0) as f64;
                let window = Span { low: start, high: start + 1.0 };
                restrictions.push(Restriction { group, subject: Subject::Member(member), window });
            }
        }
        let proven = self.cutoff();
        self.tolerance = Tolerance { absolute: 0.0, relative: 0.0 };
        let tangent = self.case.losses.as_ref().map(|_| Rc::from(output));
        let mut node = Node { bound: f64::NEG_INFINITY, price, branch: None, tangent };
        self.bound(&mut node, &restrictions, &mut |progress| {
            should_stop(Progress { bound: proven, ..progress })
        });
    }
}
