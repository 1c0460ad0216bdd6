//! Optimal power flow, DC and AC. Their matrices have the shape of the grid, and share one sparse elimination.

pub mod ac;
mod blocks;
mod interior;
mod ordering;
mod pattern;
mod pivots;

pub use interior::{Interior, Line, Model, Segment};
pub use ordering::minimum_degree;
