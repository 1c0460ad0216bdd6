//! The numerical core of gridswarm. It knows nothing of Python.
#![forbid(unsafe_code)]

mod error;
pub mod power;

pub use error::InputError;
