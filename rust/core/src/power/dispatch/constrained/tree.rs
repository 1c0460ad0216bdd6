//! Branch and bound on the units' outputs, with one pool of limits for all nodes.

use crate::power::tolerances::{NEGLIGIBLE_MW, SIMPLEX_BOUND_MARGIN};
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::super::exact::{Arch, Ending, Progress, StopTest, Weights, arches};
use super::super::model::{Case, sum};
use super::Limit;
use super::envelope::{Envelope, Polyline, Remedy, Vertex};
use super::simplex::{Basic, Outcome, Simplex};
use crate::power::dispatch::order::order;
use crate::power::unit::{Span, Unit};

const MOST_BYTES: usize = 300 << 20;

/// Is given a dispatch, and returns limits that it breaks and that were not returned before; `None` if
/// it was interrupted and cannot tell.
pub type Overloaded<'a> = &'a mut dyn FnMut(&[f64]) -> Option<Vec<Limit>>;

pub struct Task {
    /// Of the objective. With none, it is the summed excess over the limits of lines.
    pub weights: Option<Weights>,
    /// The outputs of each unit to look at.
    pub windows: Vec<Span>,
    /// Of each unit. Like units at one bus can change places.
    pub buses: Vec<usize>,
    /// The balance of each island; there must be one at least.
    pub balances: Vec<Limit>,
    /// The limits of lines that are known to matter.
    pub lines: Vec<Limit>,
    /// A dispatch that keeps every limit.
    pub start: Option<Vec<f64>>,
    pub gap: f64,
    pub most_nodes: u64,
}

pub struct Searched {
    pub output: Option<Vec<f64>>,
    /// Infinite if there is no dispatch.
    pub bound: f64,
    /// At the root, by how much the objective rises with each limit: balances, then lines as they came.
    pub duals: Vec<f64>,
    pub nodes: u64,
    pub ending: Ending,
}

#[derive(Clone)]
struct Node {
    bound: f64,
    envelopes: Vec<Rc<Envelope>>,
    basis: Vec<Basic>,
    /// Of memory that it shares with no other node, as an estimate.
    bytes: usize,
}

order!(Node, |a, b| b.bound.total_cmp(&a.bound));

struct Tree<'a> {
    units: &'a [Unit],
    task: &'a Task,
    arches: Vec<Vec<Arch>>,
    limits: Vec<Limit>,
    /// The cost of each limit's level.
    levels: Vec<Polyline>,
    overloaded: Overloaded<'a>,
    should_stop: StopTest<'a>,
    simplex: Simplex,
    best: Option<Vec<f64>>,
    progress: Progress,
    /// The least bound of the nodes that are closed.
    floor: f64,
}

/// Minimises the task's objective to its relative gap.
pub fn branch<'a>(
    case: &'a Case,
    task: &'a Task,
    overloaded: Overloaded<'a>,
    should_stop: StopTest<'a>,
) -> Searched {
    let weights = task.weights.unwrap_or(Weights { cost: 0.0, emission: 0.0 });
    let mut tree = Tree {
        units: case.units(),
        task,
        arches: case.units().iter().map(|unit| arches(unit, weights)).collect(),
        limits: Vec::new(),
        levels: Vec::new(),
        overloaded,
        should_stop,
        simplex: Simplex::default(),
        best: task.start.clone(),
        progress: Progress::UNKNOWN,
        floor: f64::INFINITY,
    };
    task.balances.iter().chain(&task.lines).for_each(|limit| tree.add(limit.clone()));
    tree.progress.value = task.start.as_ref().map_or(f64::INFINITY, |start| tree.value(start));
    tree.search()
}

impl Tree<'_> {
    /// Takes the open node with the least bound, and follows one child after another from it.
    fn search(mut self) -> Searched {
        let envelopes = self.arches.iter().zip(&self.task.windows);
        let envelopes = envelopes.map(|(arches, &window)| Envelope::new(arches, window).map(Rc::new));
        let root = |envelopes| Node { bound: f64::NEG_INFINITY, envelopes, basis: Vec::new(), bytes: 0 };
        let mut next = envelopes.collect::<Option<_>>().map(root);
        let (mut open, mut bytes, mut duals, mut ending) = (BinaryHeap::new(), 0, Vec::new(), Ending::Closed);
        while let Some(mut node) =
            next.take().or_else(|| open.pop().inspect(|node: &Node| bytes -= node.bytes))
        {
            self.progress.bound =
                node.bound.min(self.floor).min(open.peek().map_or(f64::INFINITY, |n| n.bound));
            // Every search gets its root, so that one that is cut short has something to show.
            let is_stopped = self.progress.nodes >= self.task.most_nodes
                || (self.progress.nodes > 0 && (self.should_stop)(self.progress));
            if is_stopped || bytes > MOST_BYTES {
                (self.floor, ending) =
                    (self.progress.bound, if is_stopped { Ending::Stopped } else { Ending::OutOfMemory });
                break;
            }
            let split = self.relax(&mut node);
            if self.progress.nodes == 1 && duals.is_empty() {
                duals = self.simplex.prices[self.units.len()..].iter().map(|price| -price).collect();
            }
            let Some((unit, gap)) = split else {
                self.floor = self.floor.min(node.bound);
                continue;
            };
            self.drop_dear_ends(&mut node);
            let mut children = [false, true].map(|is_above| self.child(&node, unit, gap, is_above));
            let (p, span) = (self.simplex.levels[unit], node.envelopes[unit].hull.span());
            let around = if gap.width() > 0.0 { gap } else { span };
            if p - around.low > around.high - p {
                children.reverse();
            }
            let [nearer, farther] = children;
            bytes += farther.as_ref().map_or(0, |node| node.bytes);
            open.extend(farther);
            next = nearer;
        }
        let (bound, nodes) = (self.floor.min(self.progress.value), self.progress.nodes);
        Searched { output: self.best, bound, duals, nodes, ending }
    }

    /// The bound from which a node is of no interest.
    fn cutoff(&self) -> f64 {
        let best = self.progress.value;
        if best.is_finite() { best - 0.9 * self.task.gap / (1.0 + self.task.gap) * best.abs() } else { best }
    }

    /// Raises the node's bound as far as cuts can. Returns the unit to branch on and where, if one is needed.
    fn relax(&mut self, node: &mut Node) -> Option<(usize, Span)> {
        if node.bound >= self.cutoff() {
            return None;
        }
        self.progress.nodes += 1;
        loop {
            let curves = curves(node.envelopes.iter(), &self.levels);
            let (should_stop, progress) = (&mut *self.should_stop, self.progress);
            let outcome =
                self.simplex.solve(&self.limits, &curves, &mut node.basis, &mut || should_stop(progress));
            let (bound, size) = self.simplex.bound(&curves);
            node.bound = if outcome == Outcome::Infeasible {
                f64::INFINITY
            } else {
                node.bound.max(bound - SIMPLEX_BOUND_MARGIN * size)
            };
            if outcome != Outcome::Optimal || node.bound >= self.cutoff() {
                return None;
            }
            let (mut cuts, mut split, mut widest) = (Vec::new(), None, 0.0);
            let mut output = self.simplex.levels[..self.units.len()].to_vec();
            for (unit, (p, envelope)) in output.iter_mut().zip(&node.envelopes).enumerate() {
                *p = envelope.hull.span().nearest(*p);
                match envelope.shortfall(&self.arches[unit], *p) {
                    Some((error, Remedy::Cut(at))) => cuts.push((unit, at, error)),
                    Some((f64::INFINITY, Remedy::Split(zone))) if *p - zone.low <= NEGLIGIBLE_MW => {
                        (*p, split) = (zone.low, split.or(Some((unit, zone))));
                    }
                    Some((f64::INFINITY, Remedy::Split(zone))) if zone.high - *p <= NEGLIGIBLE_MW => {
                        (*p, split) = (zone.high, split.or(Some((unit, zone))));
                    }
                    Some((error, Remedy::Split(gap))) if error > widest => {
                        (split, widest) = (Some((unit, gap)), error)
                    }
                    _ => {}
                }
            }
            let known = self.limits.len();
            if widest < f64::INFINITY {
                self.offer(output);
            } else if self.progress.nodes == 1 {
                self.add_overloaded(&output);
            }
            if self.limits.len() > known {
                continue;
            }
            if node.bound >= self.cutoff() {
                return None;
            }
            let looseness: f64 = cuts.iter().map(|cut| cut.2).sum();
            if looseness <= 0.1 * widest || (self.should_stop)(self.progress) {
                return split;
            }
            for &(unit, at, error) in &cuts {
                if error * cuts.len() as f64 >= 0.1 * looseness {
                    Rc::make_mut(&mut node.envelopes[unit]).cut(&self.arches[unit], at);
                }
            }
        }
    }

    fn value(&self, output: &[f64]) -> f64 {
        match self.task.weights {
            Some(weights) => sum(self.units.iter().zip(output).map(|(unit, &p)| weights.of(unit, p))),
            None => {
                self.limits[self.task.balances.len()..].iter().map(|line| line.excess(output).max(0.0)).sum()
            }
        }
    }

    /// Keeps a dispatch if it is the best so far, unless it breaks limits that are not in the pool yet.
    fn offer(&mut self, output: Vec<f64>) {
        let value = self.value(&output);
        if value < self.progress.value && !self.add_overloaded(&output) {
            (self.progress.value, self.best) = (value, Some(output));
        }
    }

    /// Returns false if `output` is known to break no limit outside the pool.
    fn add_overloaded(&mut self, output: &[f64]) -> bool {
        let broken = (self.overloaded)(output);
        let is_clear = broken.as_ref().is_some_and(Vec::is_empty);
        broken.into_iter().flatten().for_each(|limit| self.add(limit));
        !is_clear
    }

    fn add(&mut self, limit: Limit) {
        // No outputs take the level this far, so it can stand in for an open end.
        let terms =
            limit.factors.iter().zip(&self.task.windows).map(|(factor, span)| factor.abs() * span.reach());
        let far = 1.0 + 2.0 * (terms.sum::<f64>() + limit.span.nearest(0.0).abs());
        let Span { low, high } = limit.span.within(Span { low: -far, high: far });
        let mut corners = vec![Vertex::exact(low, 0.0), Vertex::exact(high, 0.0)];
        if self.task.weights.is_none() && self.limits.len() >= self.task.balances.len() {
            corners.insert(0, Vertex::exact(low - 2.0 * far, 2.0 * far));
            corners.push(Vertex::exact(high + 2.0 * far, 2.0 * far));
        }
        self.levels.push(Polyline::below(corners.into_iter()));
        self.limits.push(limit);
    }

    /// Leaves out the outputs that cost more than the best dispatch at the node's prices alone.
    fn drop_dear_ends(&self, node: &mut Node) {
        let (bound, size) = self.simplex.bound(&curves(node.envelopes.iter(), &self.levels));
        let room = self.progress.value - bound + SIMPLEX_BOUND_MARGIN * size;
        node.bytes = size_of::<Node>() + size_of_val(&node.envelopes[..]) + size_of_val(&node.basis[..]);
        for ((envelope, arches), &price) in
            node.envelopes.iter_mut().zip(&self.arches).zip(&self.simplex.prices)
        {
            let best = envelope.hull.vertices[envelope.hull.best_at(price)];
            let window = envelope.worthwhile(price, best.value - price * best.output + room);
            if let Some(narrower) = window.and_then(|window| envelope.within(arches, window)) {
                *envelope = Rc::new(narrower);
            }
            node.bytes += if Rc::strong_count(envelope) == 1 { envelope.bytes() } else { 0 };
        }
    }

    /// The node with a unit below or above `gap`. Some optimum has twins in falling order of output.
    fn child(&self, node: &Node, unit: usize, gap: Span, is_above: bool) -> Option<Node> {
        let (window, others) = match is_above {
            true => (Span { low: gap.high, ..Span::EVERYTHING }, 0..unit + 1),
            false => (Span { high: gap.low, ..Span::EVERYTHING }, unit..self.units.len()),
        };
        let mut child = node.clone();
        for twin in others.filter(|&other| other == unit || self.are_twins(unit, other)) {
            child.envelopes[twin] = Rc::new(node.envelopes[twin].within(&self.arches[twin], window)?);
            child.bytes += child.envelopes[twin].bytes();
        }
        Some(child)
    }

    fn are_twins(&self, a: usize, b: usize) -> bool {
        let Task { buses, windows, .. } = self.task;
        buses[a] == buses[b] && windows[a] == windows[b] && self.units[a] == self.units[b]
    }
}

fn curves<'a>(
    envelopes: impl Iterator<Item = &'a Rc<Envelope>>,
    levels: &'a [Polyline],
) -> Vec<&'a Polyline> {
    envelopes.map(|envelope| &envelope.hull).chain(levels).collect()
}
