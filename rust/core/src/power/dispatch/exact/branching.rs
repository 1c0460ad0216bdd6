//! Chooses where to split a node: where the mixture is cheapest compared with really running at its mean.

use super::curve::Curve;
use super::relaxation::{Relaxation, Response, Subject};
use crate::power::tolerances::{LEAST_SPAN, SAME_POSITION};
use crate::power::unit::Span;

/// A cut never lies closer than this share to the end of what it splits, so that each one makes headway.
const MARGIN: f64 = 1e-4;
/// A rank that accounts for this share of the gap is split, whatever the members do.
const TELLING: f64 = 0.1;

/// One child has the subject at or below the position, the other at or above it.
#[derive(Debug, Clone, Copy)]
pub struct Cut {
    pub group: usize,
    pub subject: Subject,
    pub position: f64,
}

/// A node's relaxed solution, as branching sees it.
pub struct Branching<'a> {
    pub curves: &'a [Curve],
    pub groups: &'a [Vec<usize>],
    pub parts: Vec<(&'a Response, f64)>,
    /// Per unit, the coefficient of `P²` that the priced loss adds to its objective.
    pub curvature: Vec<f64>,
}

/// The positions that one unit or rank takes in the parts of a mixture, read on one curve.
struct Spread {
    group: usize,
    subject: Subject,
    unit: usize,
    positions: Span,
    mean_output: f64,
    /// True value at the mean output less the mean of the values; infinite if the mean is in a zone.
    excess: f64,
}

impl Branching<'_> {
    /// The cut for a node whose bound is `gap` short of settling it, if the mixture shows a cause.
    pub fn cut(&self, gap: f64) -> Option<Cut> {
        let (mut by_rank, mut by_member) = (Vec::new(), Vec::new());
        for (group, members) in self.groups.iter().enumerate() {
            if !members.iter().any(|&unit| self.moves(unit)) {
                continue;
            }
            let mut positions: Vec<Vec<f64>> = (self.parts.iter())
                .map(|(part, _)| members.iter().map(|&unit| self.position(part, unit)).collect())
                .collect();
            let mut order: Vec<usize> = (0..members.len()).collect();
            order.sort_by(|&a, &b| positions[0][a].total_cmp(&positions[0][b]));
            for (member, &unit) in members.iter().enumerate() {
                by_member.extend(self.spread(group, Subject::Member(member as u32), unit, &positions));
            }
            positions.iter_mut().for_each(|part| part.sort_by(f64::total_cmp));
            for (rank, &member) in order.iter().enumerate() {
                by_rank.extend(self.spread(group, Subject::Rank(rank as u32), members[member], &positions));
            }
        }
        // Ranks come first. Members matter where twins that differ, or lose differently, trade places.
        let negligible = 1e-3 * gap / self.curves.len() as f64;
        let worst = |spreads: Vec<Spread>| {
            let causes = spreads.into_iter().filter(|spread| spread.excess >= negligible);
            causes.max_by(|a, b| a.excess.total_cmp(&b.excess))
        };
        let spread = match (worst(by_rank), worst(by_member)) {
            (Some(rank), Some(member)) if rank.excess < (TELLING * gap).min(0.5 * member.excess) => {
                Some(member)
            }
            (rank, member) => rank.or(member),
        };
        spread.map(|spread| self.split(&spread))
    }

    fn moves(&self, unit: usize) -> bool {
        self.parts.iter().any(|(part, _)| part.offers[unit].output != self.parts[0].0.offers[unit].output)
    }

    fn position(&self, part: &Response, unit: usize) -> f64 {
        self.curves[unit].position(part.offers[unit].arch as usize, part.offers[unit].output)
    }

    fn spread(&self, group: usize, subject: Subject, unit: usize, positions: &[Vec<f64>]) -> Option<Spread> {
        let (Subject::Member(index) | Subject::Rank(index)) = subject;
        let taken = || positions.iter().map(|part| part[index as usize]);
        let span = Span { low: taken().fold(f64::INFINITY, f64::min), high: taken().fold(0.0, f64::max) };
        let curve = &self.curves[unit];
        let outputs = Span { low: curve.locate(span.low).1, high: curve.locate(span.high).1 };
        if span.width() <= SAME_POSITION || outputs.width() <= 0.0 {
            return None;
        }
        let value = |arch: usize, p: f64| curve.arches[arch].at(p) + self.curvature[unit] * p * p;
        let (mut mean_output, mut mean_value) = (0.0, 0.0);
        for (position, (_, weight)) in taken().zip(&self.parts) {
            let (arch, p) = curve.locate(position);
            mean_output += weight * p;
            mean_value += weight * value(arch, p);
        }
        let mean_output = outputs.nearest(mean_output);
        let excess =
            curve.arch_of(mean_output).map_or(f64::INFINITY, |arch| value(arch, mean_output) - mean_value);
        Some(Spread { group, subject, unit, positions: span, mean_output, excess })
    }

    /// From the lowest to the highest position that a rank takes in the parts.
    fn span_of_rank(&self, members: &[usize], rank: usize) -> Span {
        let nothing = Span { low: f64::INFINITY, high: f64::NEG_INFINITY };
        self.parts.iter().fold(nothing, |span, (part, _)| {
            let mut positions: Vec<f64> = members.iter().map(|&unit| self.position(part, unit)).collect();
            let position = *positions.select_nth_unstable_by(rank, f64::total_cmp).1;
            Span { low: span.low.min(position), high: span.high.max(position) }
        })
    }

    fn split(&self, spread: &Spread) -> Cut {
        let Spread { group, mut subject, unit, positions, mean_output, .. } = *spread;
        let curve = &self.curves[unit];
        let mut position = cut_position(curve, positions, mean_output);
        if let Subject::Rank(_) = subject {
            // Where several twins jump together, the one to split is the one that the mean count divides.
            let members = &self.groups[group];
            let below = |part| members.iter().filter(|&&unit| self.position(part, unit) < position).count();
            let counts: Vec<usize> = self.parts.iter().map(|(part, _)| below(part)).collect();
            let (fewest, most) = counts.iter().fold((usize::MAX, 0), |(a, b), &n| (a.min(n), b.max(n)));
            if most > fewest + 1 {
                let mean: f64 =
                    counts.iter().zip(&self.parts).map(|(&n, (_, weight))| n as f64 * weight).sum();
                let rank = (mean as usize).clamp(fewest, most - 1);
                // A cut outside what this very rank spans would leave one child the same as its parent.
                let positions = self.span_of_rank(members, rank);
                let (low, high) = (curve.locate(positions.low).1, curve.locate(positions.high).1);
                if low < high {
                    position = cut_position(curve, positions, high - (mean - rank as f64) * (high - low));
                    subject = Subject::Rank(rank as u32);
                }
            }
        }
        Cut { group, subject, position }
    }
}

/// A position strictly inside `positions`: the zone or fuel change nearest to `output`, else `output`.
fn cut_position(curve: &Curve, positions: Span, output: f64) -> f64 {
    let ((first, low), (last, high)) = (curve.locate(positions.low), curve.locate(positions.high));
    let distance = |arch: &usize| {
        Span { low: curve.arches[arch - 1].span.high, high: curve.arches[*arch].span.low }.distance(output)
    };
    let breaks = (first + 1..=last).filter(|&arch| curve.arches[arch].follows_break);
    if let Some(arch) = breaks.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
        return 2.0 * arch as f64 - 0.5;
    }
    let margin = MARGIN * (high - low);
    let output = Span { low: low + margin, high: high - margin }.nearest(output);
    curve.arch_of(output).map_or(0.5 * (positions.low + positions.high), |arch| curve.position(arch, output))
}

/// Halves the unit with the widest range. This tightens the loss's tangent when nothing else is to blame.
pub fn halve_widest(relaxation: &Relaxation, curves: &[Curve], groups: &[Vec<usize>]) -> Option<Cut> {
    let spans = relaxation.spans();
    let members =
        groups.iter().enumerate().flat_map(|(group, members)| (0..members.len()).map(move |at| (group, at)));
    let span = |&(group, member): &(usize, usize)| spans[groups[group][member]];
    let (group, member) = members.max_by(|a, b| span(a).width().total_cmp(&span(b).width()))?;
    let (curve, span) = (&curves[groups[group][member]], span(&(group, member)));
    let middle = 0.5 * (span.low + span.high);
    let position = match curve.arch_of(middle) {
        Some(arch) => curve.position(arch, middle),
        None => 2.0 * curve.arches.partition_point(|arch| arch.span.high < middle) as f64 - 0.5,
    };
    (span.width() > LEAST_SPAN * curve.span().width()).then_some(Cut {
        group,
        subject: Subject::Member(member as u32),
        position,
    })
}
