//! Unit commitment, for profit (Danso et al. 2026) or at least cost: the model, a decoder with one gene per
//! hour, and a Lagrangian relaxation.

mod columns;
mod decoder;
mod dispatcher;
pub mod lagrangian;
mod lambda_iteration;
mod model;
mod on_off;
mod supply;
#[cfg(test)]
mod tests;
mod timetable;

pub use decoder::Decoder;
pub use dispatcher::Outcome;
pub use model::{Aim, Commitment, Market, Member};
