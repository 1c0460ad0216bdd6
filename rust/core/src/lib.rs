//! The numerical core of gridswarm. It knows nothing of Python.
#![deny(unsafe_code)]

pub mod algorithms;
pub mod benchmarks;
mod error;
pub mod math;
pub mod power;
pub mod random;
pub mod search;

pub use error::InputError;
