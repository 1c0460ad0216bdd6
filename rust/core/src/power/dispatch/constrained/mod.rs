//! A dispatch under linear limits on its outputs, as the islands and lines of a DC network set them.
//!
//! Each unit's objective gives way to a convex polyline below it ([`envelope`]), the relaxation is solved by
//! the dual simplex method ([`simplex`]), and what is left of the gap is closed by branching ([`tree`]).

mod envelope;
mod fitness;
mod simplex;
#[cfg(test)]
mod tests;
mod tree;

pub use fitness::{Island, NetworkFitness};
pub use tree::{Overloaded, Searched, Task, branch};

use super::losses::dot;
use crate::power::unit::Span;

/// The rule that `factors · output` lies in `span`, whose ends may be infinite. A line's factors are its PTDFs.
#[derive(Debug, Clone)]
pub struct Limit {
    pub factors: Vec<f64>,
    pub span: Span,
}

impl Limit {
    /// The MW by which `output` breaks the rule; negative if it has room.
    fn excess(&self, output: &[f64]) -> f64 {
        let level = dot(&self.factors, output);
        (level - self.span.high).max(self.span.low - level)
    }
}
