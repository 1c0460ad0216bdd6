//! The fleet and its market.

use crate::power::unit::Unit;
use crate::{InputError, require};

/// A unit, and what its limits and initial state mean under the rules of its case.
#[derive(Debug, Clone)]
pub struct Member {
    pub unit: Unit,
    /// The most output in the first hour of a run.
    pub first_hour_limit: f64,
    /// The most output in the last hour before a stop.
    pub last_hour_limit: f64,
    /// Under strict ramps, the most output and reserve together in that hour.
    pub shutdown_limit: f64,
    /// The unit must run in this many hours from the first.
    pub held_on: usize,
    /// The unit cannot run in this many hours from the first.
    pub held_off: usize,
}

impl Member {
    /// The highest output from which the unit can be back at its minimum within `hours`.
    fn sheddable_in(&self, hours: usize) -> f64 {
        self.unit.limits.low + moved(self.unit.ramps.down, hours)
    }

    /// The least output in `hour` if the unit has run since before the first.
    #[inline(always)]
    pub(super) fn least_since_start(&self, hour: usize) -> f64 {
        let Unit { limits, ramps, .. } = &self.unit;
        ramps.initial.map_or(limits.low, |initial| limits.low.max(initial - moved(ramps.down, hour + 1)))
    }

    /// The most output in `hour` of a run that began at `start`, or before the first hour.
    #[inline(always)]
    pub(super) fn most_since(&self, start: Option<usize>, hour: usize) -> f64 {
        let Unit { limits, ramps, .. } = &self.unit;
        limits.high.min(match start {
            Some(start) => self.first_hour_limit + moved(ramps.up, hour - start),
            None => ramps.initial.map_or(f64::INFINITY, |initial| initial + moved(ramps.up, hour + 1)),
        })
    }

    pub(super) fn full_load_average_cost(&self) -> f64 {
        let full = self.unit.limits.high;
        if full > 0.0 { self.unit.cost(full) / full } else { f64::INFINITY }
    }
}

/// How far a ramp reaches; an infinite one reaches nowhere in no time.
#[inline(always)]
fn moved(ramp: f64, hours: usize) -> f64 {
    if hours == 0 { 0.0 } else { ramp * hours as f64 }
}

/// What the fleet faces in each hour.
#[derive(Debug, Clone)]
pub struct Market {
    /// The most that the fleet may give; infinite for no ceiling.
    pub most_supply: Vec<f64>,
    pub aim: Aim,
}

impl Market {
    /// For each hour, the total down to which outputs are lowered.
    #[inline(always)]
    pub(super) fn targets(&self) -> &[f64] {
        match &self.aim {
            Aim::Profit { .. } => &self.most_supply,
            Aim::Cost { least_supply, .. } => least_supply,
        }
    }
}

#[derive(Debug, Clone)]
pub enum Aim {
    /// Sell at these prices, for the most profit.
    Profit { price: Vec<f64> },
    /// Give at least `least_supply` and hold the `reserve`, at least cost. With `strict_ramps`, a unit's
    /// reserve is what it can reach within the hour.
    Cost { least_supply: Vec<f64>, reserve: Vec<f64>, strict_ramps: bool },
}

/// A fleet in its market. Each unit's cost is convex: one quadratic, or straight pieces.
#[derive(Debug, Clone)]
pub struct Commitment {
    /// In merit order.
    pub(super) members: Vec<Member>,
    /// Where each of `members` stood in the caller's list.
    pub(super) positions: Vec<usize>,
    pub(super) market: Market,
    /// Entry k: the most output above the minima that the fleet can be unable to shed in k hours.
    pub(super) stuck: Vec<f64>,
    /// For each hour, how many of the first members surely fit under the ceiling together.
    pub(super) fitting: Vec<usize>,
    /// After this many hours, all of them do.
    pub(super) tight_hours: usize,
}

impl Commitment {
    pub fn new(given: &[Member], market: Market) -> Result<Self, InputError> {
        let hours = market.most_supply.len();
        require!(!given.is_empty() && hours > 0, "a commitment needs a unit and an hour");
        let fits = match &market.aim {
            Aim::Profit { price } => price.len() == hours,
            Aim::Cost { least_supply, reserve, .. } => least_supply.len() == hours && reserve.len() == hours,
        };
        require!(fits, "the series of a market must all have length {hours}");
        require!(given.iter().all(|member| !member.unit.fuels.is_empty()), "each unit needs a fuel");
        require!(given.iter().all(|member| member.unit.limits.low >= 0.0), "no p_min may be negative");
        let mut positions: Vec<usize> = (0..given.len()).collect();
        positions.sort_by(|&a, &b| {
            given[a].full_load_average_cost().total_cmp(&given[b].full_load_average_cost())
        });
        let members: Vec<Member> = positions.iter().map(|&i| given[i].clone()).collect();
        let stuck_after = |hours: usize| -> f64 {
            members.iter().map(|member| (member.unit.limits.high - member.sheddable_in(hours)).max(0.0)).sum()
        };
        let stuck = (0..hours).map(stuck_after).take_while(|&mw| mw > 0.0).collect();
        let fitting_in = |(hour, &ceiling): (usize, &f64)| {
            let mut least = 0.0;
            let fits = |member: &&Member| {
                least += member.least_since_start(hour);
                least <= ceiling
            };
            members.iter().take_while(fits).count()
        };
        let fitting: Vec<usize> = market.most_supply.iter().enumerate().map(fitting_in).collect();
        let tight_hours = fitting.iter().rposition(|&count| count < members.len()).map_or(0, |hour| hour + 1);
        Ok(Self { members, positions, market, stuck, fitting, tight_hours })
    }

    /// The length of the horizon, which is also the number of genes.
    #[inline(always)]
    pub fn hours(&self) -> usize {
        self.market.most_supply.len()
    }

    /// The number of units.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.members.len()
    }
}
