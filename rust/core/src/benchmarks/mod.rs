//! Test problems with known optima. The optimum is for tests and reports; no search can read it.

mod classic;
mod classic_fixed;
mod formula;
mod table;

pub use table::{build, names};

use crate::search::NativeProblem;

/// How to move a function's optimum.
#[derive(Debug, Clone)]
pub enum Shift {
    /// To a point drawn from this seed, in the middle 80 % of each range.
    Seed(u64),
    /// By this offset o: the function becomes f(x − o).
    Offset(Vec<f64>),
}

/// What the caller may choose about a benchmark.
#[derive(Debug, Clone, Default)]
pub struct Request {
    pub dim: Option<usize>,
    pub shift: Option<Shift>,
}

pub struct Benchmark {
    pub problem: Box<dyn NativeProblem>,
    pub title: &'static str,
    pub optimum: f64,
    pub optimal_point: Vec<f64>,
    pub is_shiftable: bool,
}
