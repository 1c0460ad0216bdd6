//! A generating unit, in MW, $/h and t/h. Every power problem uses the fields it models.

pub use crate::power::curve::Fuel;
use crate::power::tolerances::CROSSED_LIMITS_MW;

/// A closed range of output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The largest magnitude in the span.
    pub fn reach(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn contains(self, p: f64) -> bool {
        self.low <= p && p <= self.high
    }

    /// The point of the span nearest to `p`.
    #[inline]
    pub fn nearest(self, p: f64) -> f64 {
        p.max(self.low).min(self.high)
    }

    /// The part that lies in `other`; its ends are crossed if there is none.
    pub fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn distance(self, p: f64) -> f64 {
        (p - self.nearest(p)).abs()
    }
}

/// Of some items, whose spans are apart and in rising order, the one nearest to `p`.
pub(super) fn nearest_span<T>(items: &[T], span: impl Fn(&T) -> Span, p: f64) -> &T {
    let next = items.partition_point(|item| span(item).high < p).min(items.len() - 1);
    let (below, above) = (&items[next.saturating_sub(1)], &items[next]);
    if p - span(below).high < span(above).low - p { below } else { above }
}

/// `fixed + linear P + quadratic P² + exp_scale exp(exp_rate P)`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Emission {
    pub fixed: f64,
    pub linear: f64,
    pub quadratic: f64,
    pub exp_scale: f64,
    pub exp_rate: f64,
}

impl Emission {
    pub fn at(&self, p: f64) -> f64 {
        self.fixed + self.linear * p + self.quadratic * p * p + self.exp_scale * libm::exp(self.exp_rate * p)
    }
}

/// How fast a running unit's output can move, in MW per hour; infinite for no limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ramps {
    pub up: f64,
    pub down: f64,
    /// The output in the hour before the first, where it is known.
    pub initial: Option<f64>,
}

impl Default for Ramps {
    fn default() -> Self {
        Self { up: f64::INFINITY, down: f64::INFINITY, initial: None }
    }
}

impl Ramps {
    /// The outputs within an hour's reach of `p`.
    pub fn reach_from(self, p: f64) -> Span {
        Span { low: p - self.down, high: p + self.up }
    }

    /// The outputs from which `p` is within an hour's reach.
    pub fn reach_to(self, p: f64) -> Span {
        Span { low: p - self.up, high: p + self.down }
    }

    /// The outputs within reach in the first hour.
    pub fn first_reach(self) -> Span {
        self.initial.map_or(Span::EVERYTHING, |p| self.reach_from(p))
    }
}

/// The rules and costs of starting and stopping.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Switching {
    pub startup_cost: f64,
    /// Hours off, and what a start costs after at least as many; both rise.
    pub cold_starts: Vec<(usize, f64)>,
    pub shutdown_cost: f64,
    /// Least length of an on-run, hours.
    pub min_up: usize,
    /// Least length of an off-run, hours.
    pub min_down: usize,
    /// The state before the first hour.
    pub initially_on: bool,
    /// For how long it has lasted.
    pub initial_hours: usize,
}

impl Switching {
    #[inline]
    pub fn start_cost(&self, hours_off: usize) -> f64 {
        self.cold_starts.iter().rfind(|(lag, _)| *lag <= hours_off).map_or(self.startup_cost, |start| start.1)
    }
}

/// A generating unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Unit {
    /// Its output while on.
    pub limits: Span,
    /// In order of output.
    pub fuels: Vec<Fuel>,
    pub ramps: Ramps,
    /// Forbidden strictly inside; in any order, and they may overlap.
    pub zones: Vec<Span>,
    /// Zero where the case has no emission data.
    pub emission: Emission,
    pub switching: Switching,
}

impl Unit {
    /// A unit with no other rule than its limits.
    pub fn new(limits: Span, fuels: Vec<Fuel>) -> Self {
        let (ramps, zones, emission, switching) = Default::default();
        Self { limits, fuels, ramps, zones, emission, switching }
    }

    /// The index of the fuel burnt at `p`: the first that reaches it, else the last.
    pub fn fuel_at(&self, p: f64) -> usize {
        self.fuels.partition_point(|fuel| fuel.up_to < p).min(self.fuels.len() - 1)
    }

    #[inline]
    pub fn cost(&self, p: f64) -> f64 {
        match &self.fuels[..] {
            [only] => only.cost(p),
            fuels => fuels[self.fuel_at(p)].cost(p),
        }
    }

    /// The outputs that limits, ramps and zones allow in the first hour, in rising order. There may be none.
    pub fn allowed(&self) -> Vec<Span> {
        let Span { mut low, high } = self.limits.within(self.ramps.first_reach());
        let mut zones: Vec<Span> = self.zones.iter().copied().filter(|zone| zone.width() > 0.0).collect();
        zones.sort_by(|a, b| a.low.total_cmp(&b.low));
        let mut spans = Vec::new();
        let mut keep = |low: f64, high: f64| {
            if low <= high + CROSSED_LIMITS_MW {
                let low = self.limits.nearest(low);
                spans.push(Span { low, high: high.max(low) });
            }
        };
        for zone in zones {
            if zone.high > low {
                keep(low, zone.low.min(high));
                low = zone.high;
            }
        }
        keep(low, high);
        spans
    }

    /// The allowed outputs, cut at each change of fuel. The output at a change belongs to the fuel below,
    /// so the next span starts at the next number up.
    pub(super) fn allowed_by_fuel(&self) -> Vec<(Span, &Fuel)> {
        let mut spans = Vec::new();
        for Span { mut low, high } in self.allowed() {
            while low <= high {
                let index = self.fuel_at(low);
                let end =
                    if index + 1 == self.fuels.len() { high } else { self.fuels[index].up_to.min(high) };
                spans.push((Span { low, high: end }, &self.fuels[index]));
                low = end.next_up();
            }
        }
        spans
    }
}
