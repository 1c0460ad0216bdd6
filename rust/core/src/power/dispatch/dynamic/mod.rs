//! Dynamic dispatch: the hours of a day, joined by ramps. Tables of outputs are `[unit][hour]`, flat.

mod anneal;
mod day;
mod decomposition;
mod grid;
mod hour;
mod pairwise;
mod recombination;
mod repair;

pub use anneal::anneal;
pub use day::{Day, Hourly};
pub use decomposition::decomposition_bound;
pub use repair::Repair;
