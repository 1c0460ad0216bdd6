//! Power-system problems: each a model, a decoder and, where native, an exact method.

pub mod commitment;
pub mod curve;
pub mod dispatch;
pub mod network;
mod pack;
pub mod sizing;
mod tolerances;
pub mod unit;
