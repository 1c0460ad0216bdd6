//! Every benchmark, by name.

use std::ops::RangeInclusive;

use super::{Benchmark, Request, cec2005, classic, classic_fixed, fractional, iceo, reliability, tfwo};
use crate::InputError;

type Built = Result<Benchmark, InputError>;
type Suite = (&'static str, RangeInclusive<usize>, fn(usize, &Request) -> Built);
type Single = (&'static str, fn(&Request) -> Built);

/// Problems named by a prefix and a number.
const SUITES: &[Suite] = &[
    ("classic/f", 1..=13, classic::build),
    ("classic/f", 14..=23, classic_fixed::build),
    ("iceo/f", 1..=8, iceo::build),
    ("tfwo/f", 1..=9, tfwo::build),
    ("tfwo/f", 10..=21, |number, request| cec2005::build(number - 9, request)),
    ("fractional/p", 1..=20, fractional::build),
];

const SINGLES: &[Single] = &[
    ("reliability/overspeed", |request| reliability::OVERSPEED.build(request)),
    ("reliability/series", |request| reliability::SERIES.build(request)),
    ("reliability/series-parallel", |request| reliability::SERIES_PARALLEL.build(request)),
    ("reliability/bridge", |request| reliability::BRIDGE.build(request)),
    ("base/f6-smooth", classic::smooth_step),
    ("base/f20-original", classic_fixed::original_hartmann),
    ("base/tablet", iceo::tablet),
    ("base/zakharov", iceo::zakharov),
];

pub fn names() -> Vec<String> {
    let numbered =
        SUITES.iter().flat_map(|(prefix, numbers, _)| numbers.clone().map(move |k| format!("{prefix}{k}")));
    numbered.chain(SINGLES.iter().map(|(name, _)| name.to_string())).collect()
}

pub fn build(name: &str, request: &Request) -> Built {
    for (prefix, numbers, build) in SUITES {
        if let Some(number) = name.strip_prefix(prefix).and_then(|number| number.parse().ok())
            && numbers.contains(&number)
        {
            return build(number, request);
        }
    }
    let single = SINGLES.iter().find(|single| single.0 == name);
    single.ok_or_else(|| InputError(format!("unknown problem '{name}'")))?.1(request)
}
