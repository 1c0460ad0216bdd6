//! Wind-PV-storage sizing (Dong et al. 2026): the model, and a decoder of capacities and storage moves.

mod decoder;
mod model;
#[cfg(test)]
mod tests;

pub use decoder::{Decoder, Outcome};
pub use model::{Capacity, Flows, Sizing, Step, Storage};
