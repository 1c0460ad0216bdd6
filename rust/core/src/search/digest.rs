//! Short stand-ins for points and records.

use crate::random::split_mix;

/// 64 bits that depend on every bit of the numbers and on their order. Salts give unrelated digests.
pub(super) fn digest(salt: u64, numbers: &[f64]) -> u64 {
    extend(split_mix(salt, 0), numbers)
}

/// The digest of some numbers that are followed by these.
pub(super) fn extend(digest: u64, numbers: &[f64]) -> u64 {
    numbers.iter().fold(digest, |state, number| split_mix(state ^ number.to_bits(), 0))
}
