//! The AC power flow, the decoder that searches use, and the local optimum of the AC optimal power flow.

mod angle_limits;
mod branch;
mod controls;
mod decoder;
mod grid;
mod interior;
mod jacobian;
mod lagrangian;
mod model;
mod power_flow;
mod programme;
#[cfg(test)]
mod tests;

pub use branch::Branch;
pub use controls::{Controls, Generator, Weights};
pub use decoder::{Decoder, SolvedFlow};
pub use grid::{Bus, Grid, Polar};
pub use interior::{Interior, Progress};
pub use model::{Cost, Injection, Model, Solution};
pub use power_flow::Role;
