//! A convex polyline that lies below a unit's objective on part of its range.
//!
//! On an arch the objective bends upwards by no more than a known parabola, so it lies above the triangle of
//! that parabola's ends and the crossing of its two tangents. The envelope is the lower hull of such triangles.

use super::super::exact::Arch;
use crate::power::tolerances::{FLAT, SAME_OUTPUT};
use crate::power::unit::Span;

#[derive(Debug, Clone, Copy)]
pub struct Vertex {
    pub output: f64,
    pub value: f64,
    /// How far below the chord of its piece it is: 0 on the objective itself.
    sag: f64,
}

impl Vertex {
    pub fn exact(output: f64, value: f64) -> Self {
        Self { output, value, sag: 0.0 }
    }
}

/// A convex function, given by its corners.
#[derive(Debug, Clone)]
pub struct Polyline {
    pub vertices: Vec<Vertex>,
    /// From each vertex to the next.
    pub slopes: Vec<f64>,
}

impl Polyline {
    /// The lower hull of points that come in order of output.
    pub fn below(points: impl Iterator<Item = Vertex>) -> Self {
        let (mut vertices, mut slopes) = (Vec::<Vertex>::new(), Vec::new());
        'points: for point in points {
            while let Some(last) = vertices.last() {
                if point.output - last.output > SAME_OUTPUT * point.output.abs().max(1.0) {
                    let slope = (point.value - last.value) / (point.output - last.output);
                    if slopes.last().is_none_or(|&before| before < slope) {
                        slopes.push(slope);
                        break;
                    }
                } else if last.value <= point.value {
                    continue 'points;
                }
                vertices.pop();
                slopes.pop();
            }
            vertices.push(point);
        }
        Self { vertices, slopes }
    }

    /// The index of the vertex at which the value less `price × output` is least.
    pub fn best_at(&self, price: f64) -> usize {
        self.slopes.partition_point(|&slope| slope < price)
    }

    /// From a vertex to the next; a polyline of one vertex has one edge, of no length.
    pub fn edge(&self, index: usize) -> Span {
        let next = (index + 1).min(self.slopes.len());
        Span { low: self.vertices[index].output, high: self.vertices[next].output }
    }

    pub fn span(&self) -> Span {
        Span { low: self.vertices[0].output, high: self.vertices[self.slopes.len()].output }
    }
}

/// Lies under part of an arch.
#[derive(Debug, Clone, Copy)]
struct Triangle {
    arch: usize,
    low: Vertex,
    high: Vertex,
    sag: f64,
}

impl Triangle {
    fn new(arches: &[Arch], index: usize, span: Span) -> Self {
        let arch = &arches[index];
        let [low, high] = [span.low, span.high].map(|p| Vertex::exact(p, arch.at(p)));
        let sag = 0.25 * arch.greatest_bend(span) * span.width() * span.width();
        let is_flat = sag <= FLAT * low.value.abs().min(high.value.abs());
        Self { arch: index, low, high, sag: if is_flat { 0.0 } else { sag } }
    }

    fn span(&self) -> Span {
        Span { low: self.low.output, high: self.high.output }
    }

    fn corners(&self) -> impl Iterator<Item = Vertex> {
        let (low, high, sag) = (self.low, self.high, self.sag);
        let (output, value) = (0.5 * (low.output + high.output), 0.5 * (low.value + high.value) - sag);
        [Some(low), (sag > 0.0).then_some(Vertex { output, value, sag }), Some(high)].into_iter().flatten()
    }
}

/// What would raise an envelope at an output where it is too low.
#[derive(Debug, Clone, Copy)]
pub enum Remedy {
    /// Finer triangles, by a cut at this output.
    Cut(f64),
    /// Two cases: outputs up to the low end of this span, and from its high end on.
    Split(Span),
}

#[derive(Debug, Clone)]
pub struct Envelope {
    pieces: Vec<Triangle>,
    pub hull: Polyline,
}

impl Envelope {
    /// Of the outputs in `window`, if any is allowed.
    pub fn new(arches: &[Arch], window: Span) -> Option<Self> {
        let spans = arches.iter().map(|arch| arch.span.within(window)).enumerate();
        let kept = spans.filter(|(_, span)| span.low <= span.high);
        Self::of(kept.map(|(index, span)| Triangle::new(arches, index, span)).collect())
    }

    fn of(pieces: Vec<Triangle>) -> Option<Self> {
        let hull = Polyline::below(pieces.iter().flat_map(Triangle::corners));
        (!pieces.is_empty()).then_some(Self { pieces, hull })
    }

    pub fn within(&self, arches: &[Arch], window: Span) -> Option<Self> {
        let clip = |piece: &Triangle| match piece.span().within(window) {
            span if span == piece.span() => Some(*piece),
            span => (span.low <= span.high).then(|| Triangle::new(arches, piece.arch, span)),
        };
        Self::of(self.pieces.iter().filter_map(clip).collect())
    }

    /// The outputs between the first and the last piece on which the value less `price × output` can be
    /// below `ceiling`, if that leaves any piece out.
    pub fn worthwhile(&self, price: f64, ceiling: f64) -> Option<Span> {
        let is_cheap = |piece: &Triangle| piece.corners().any(|at| at.value - price * at.output <= ceiling);
        let (first, last) = (self.pieces.iter().position(is_cheap)?, self.pieces.iter().rposition(is_cheap)?);
        let span = Span { low: self.pieces[first].low.output, high: self.pieces[last].high.output };
        (span.low > self.hull.span().low || span.high < self.hull.span().high).then_some(span)
    }

    /// Makes the triangles exact at `p`.
    pub fn cut(&mut self, arches: &[Arch], p: f64) {
        let index = self.pieces.partition_point(|piece| piece.high.output <= p);
        if let Some(&piece) = self.pieces.get(index).filter(|piece| piece.low.output < p) {
            let halves = [Span { high: p, ..piece.span() }, Span { low: p, ..piece.span() }];
            self.pieces.splice(index..=index, halves.map(|span| Triangle::new(arches, piece.arch, span)));
            self.hull = Polyline::below(self.pieces.iter().flat_map(Triangle::corners));
        }
    }

    /// How far the hull is below the objective at `p` (infinitely, inside a zone), and what would help.
    pub fn shortfall(&self, arches: &[Arch], p: f64) -> Option<(f64, Remedy)> {
        let vertices = &self.hull.vertices;
        let next = vertices.partition_point(|vertex| vertex.output < p).min(vertices.len() - 1);
        let right = vertices[next];
        if right.output <= p || next == 0 {
            return (right.sag > 0.0).then_some((0.5 * right.sag, Remedy::Cut(right.output)));
        }
        let (left, index) = (vertices[next - 1], self.pieces.partition_point(|piece| piece.high.output < p));
        let piece = &self.pieces[index];
        if p < piece.low.output {
            return Some((f64::INFINITY, Remedy::Split(self.gap_before(index))));
        }
        let error = arches[piece.arch].at(p) - left.value - self.hull.slopes[next - 1] * (p - left.output);
        let share = (p - left.output) / (right.output - left.output);
        let (from_left, from_right) = ((1.0 - share) * left.sag, share * right.sag);
        let remedy = if from_left + from_right >= 0.5 * error {
            Remedy::Cut(if from_left > from_right { left.output } else { right.output })
        } else {
            let edge = Span { low: left.output, high: right.output };
            Remedy::Split(self.nearest_break(arches, edge, p).unwrap_or(Span { low: p, high: p }))
        };
        (error > FLAT * left.value.abs()).then_some((error, remedy))
    }

    fn gap_before(&self, index: usize) -> Span {
        Span { low: self.pieces[index - 1].high.output, high: self.pieces[index].low.output }
    }

    /// The zone or change of fuel under an `edge` of the hull that is nearest to `p`.
    fn nearest_break(&self, arches: &[Arch], edge: Span, p: f64) -> Option<Span> {
        let is_break = |&index: &usize| {
            let arch = self.pieces[index].arch;
            arch != self.pieces[index - 1].arch && arches[arch].follows_break
        };
        let gaps = (1..self.pieces.len()).filter(is_break).map(|index| self.gap_before(index));
        gaps.filter(|gap| gap.high > edge.low && gap.low < edge.high)
            .min_by(|a, b| a.distance(p).total_cmp(&b.distance(p)))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 2 * size_of_val(&self.pieces[..]) + 128
    }
}
