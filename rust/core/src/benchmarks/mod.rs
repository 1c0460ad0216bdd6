//! Test problems with known optima. The optimum is for tests and reports; no search can read it.

mod batched;
mod bbob;
mod cec;
mod cec2005;
mod classic;
mod classic_fixed;
mod constrained;
mod engineering;
mod formula;
mod fractional;
mod iceo;
mod reliability;
mod rotation;
mod separable;
mod table;
mod tfwo;

pub use cec::{CecData, CecFunction};
pub use table::{OfficialData, build, cec_function, names, names_taking, official_data, source, withdrawn};

use crate::search::NativeProblem;

/// How to move a function's optimum.
#[derive(Debug, Clone)]
pub enum Shift {
    /// To a point drawn from this seed, in the middle 80 % of each range.
    Seed(u64),
    /// By this offset o: the function becomes f(x − o).
    Offset(Vec<f64>),
}

/// Where the optimum and the matrices of a function come from.
#[derive(Debug, Clone)]
pub enum Instance {
    Seed(u64),
    /// The files of CEC 2005. Each matrix is its rows, joined.
    Given {
        origin: Vec<f64>,
        matrices: Vec<Vec<f64>>,
    },
    Cec(CecData),
}

/// What the caller may choose about a benchmark.
#[derive(Debug, Clone, Default)]
pub struct Request {
    pub dim: Option<usize>,
    pub shift: Option<Shift>,
    pub instance: Option<Instance>,
}

pub struct Benchmark {
    pub problem: Box<dyn NativeProblem>,
    pub title: &'static str,
    pub optimum: f64,
    pub optimal_point: Vec<f64>,
    pub is_shiftable: bool,
}
