//! From one gene per hour to who is on.
//!
//! Gene `x[t]` in [0, 1] asks for the first `floor(x[t] (N + 1))` units of the merit order. A unit follows
//! that wish as far as its minimum times and the ceiling allow. Where a load must be met, further units run
//! until it and the reserve are covered, and none stops if it would be missed before it may start again.

use crate::power::tolerances::NEGLIGIBLE_MW;
use std::ops::Range;

use super::model::{Aim, Commitment, Member};
use super::timetable::{Timetable, WORD, first_units};

/// A commitment, and what it has promised so far.
#[derive(Debug, Clone)]
pub(super) struct OnOffDecoder {
    pub timetable: Timetable,
    /// For each hour, and one more, the set of units that are known to be free to switch in it.
    free: Vec<u64>,
    /// When each unit's present run began, unless that was before the first hour.
    starts: Vec<Option<usize>>,
    /// The ceiling, less the least outputs promised so far.
    headroom: Vec<f64>,
    /// What the units promised so far can reach, less the load and the reserve. Empty without a load.
    cover: Vec<f64>,
    /// The same for all units that are not kept off.
    possible_cover: Vec<f64>,
}

impl OnOffDecoder {
    /// What the units' initial states settle, before any gene is read.
    pub fn opening(case: &Commitment) -> Self {
        let cover = match &case.market.aim {
            Aim::Profit { .. } => Vec::new(),
            Aim::Cost { least_supply, reserve, .. } => {
                least_supply.iter().zip(reserve).map(|(load, reserve)| -load - reserve).collect()
            }
        };
        let mut on_off = Self {
            timetable: Timetable::new(&case.members, case.hours()),
            free: vec![0; (case.hours() + 1) * case.size().div_ceil(WORD)],
            starts: Vec::new(),
            headroom: case.market.most_supply.clone(),
            possible_cover: cover.clone(),
            cover,
        };
        for (i, member) in case.members.iter().enumerate() {
            let was_on = member.unit.switching.initially_on;
            let start = (!was_on).then_some(0);
            on_off.starts.push(start);
            if !was_on && member.held_on > 0 {
                on_off.timetable.start(member, i, 0);
            }
            on_off.hold(i, if on_off.timetable.is_on(i, 0) { member.held_on } else { member.held_off });
            for hour in 0..member.held_on.min(case.hours()) {
                on_off.promise::<true>(member, start, hour, member.least_since_start(hour));
            }
            let available = on_off.possible_cover.iter_mut().skip(member.held_off);
            available.for_each(|mw| *mw += member.unit.limits.high);
        }
        on_off
    }

    /// Writes the timetable for some genes.
    pub fn commit(&mut self, case: &Commitment, opening: &Self, genes: &[f64]) {
        self.timetable.restart_from(&opening.timetable);
        self.free.copy_from_slice(&opening.free);
        self.starts.copy_from_slice(&opening.starts);
        self.headroom.copy_from_slice(&opening.headroom);
        if self.cover.is_empty() {
            self.follow::<false>(case, genes);
        } else {
            self.cover.copy_from_slice(&opening.cover);
            self.possible_cover.copy_from_slice(&opening.possible_cover);
            self.follow::<true>(case, genes);
        }
    }

    /// Compiled twice, so that a fleet that sells pays nothing for the rules of a load.
    fn follow<const HAS_LOAD: bool>(&mut self, case: &Commitment, genes: &[f64]) {
        let words = case.size().div_ceil(WORD);
        for (hour, (gene, &fitting)) in genes.iter().zip(&case.fitting).enumerate() {
            let asked = ((gene * (case.size() + 1) as f64) as usize).min(case.size());
            if hour > 0 {
                self.timetable.open(hour);
            }
            // Where all fit whoever runs, a unit that is on and stays on needs no look.
            let mut running = self.timetable.running(hour).iter().enumerate();
            let is_roomy =
                asked <= fitting && running.all(|(word, on)| on & !first_units(fitting, word) == 0);
            for word in 0..words {
                let (on, wanted) = (self.timetable.running(hour)[word], first_units(asked, word));
                let mut free = self.free[hour * words + word];
                let mut undecided = free
                    & match (HAS_LOAD, is_roomy) {
                        (true, _) => u64::MAX,
                        (false, true) => on ^ wanted,
                        (false, false) => on | wanted,
                    };
                while undecided != 0 {
                    let (i, bit) = (
                        word * WORD + undecided.trailing_zeros() as usize,
                        undecided & undecided.wrapping_neg(),
                    );
                    undecided ^= bit;
                    let is_wanted = i < asked || HAS_LOAD && self.cover[hour] < -NEGLIGIBLE_MW;
                    let has_switched = if on & bit != 0 {
                        self.stop_unless_needed::<HAS_LOAD>(&case.members[i], i, hour, is_wanted)
                    } else {
                        is_wanted && self.start::<HAS_LOAD>(case, i, hour)
                    };
                    if has_switched {
                        free ^= bit;
                    }
                }
                self.free[(hour + 1) * words + word] |= free;
            }
        }
    }

    /// Lets a unit switch again from the hour `until`.
    #[inline(always)]
    fn hold(&mut self, unit: usize, until: usize) {
        let words = self.timetable.words();
        self.free[until.min(self.headroom.len()) * words + unit / WORD] |= 1 << (unit % WORD);
    }

    #[inline(always)]
    fn promise<const HAS_LOAD: bool>(
        &mut self,
        member: &Member,
        start: Option<usize>,
        hour: usize,
        least: f64,
    ) {
        self.headroom[hour] -= least;
        if HAS_LOAD && let Some(cover) = self.cover.get_mut(hour) {
            *cover += member.most_since(start, hour);
        }
    }

    /// A start, if the unit's minimum fits into every hour that it would be bound to. Says if it does.
    #[inline(always)]
    fn start<const HAS_LOAD: bool>(&mut self, case: &Commitment, i: usize, hour: usize) -> bool {
        let member = &case.members[i];
        let (least, hours) = (member.unit.limits.low, case.hours());
        let can_stop = member.last_hour_limit >= least;
        let end = if can_stop {
            hour.saturating_add(member.unit.switching.min_up.max(1)).min(hours)
        } else {
            hours
        };
        let bound = hour..if HAS_LOAD { end } else { end.min(case.tight_hours).max(hour) };
        let fits = self.headroom[bound.clone()].iter().all(|&room| least <= room + NEGLIGIBLE_MW);
        if !fits || member.first_hour_limit < least {
            return false;
        }
        bound.for_each(|later| self.promise::<HAS_LOAD>(member, Some(hour), later, least));
        self.starts[i] = Some(hour);
        self.timetable.start(member, i, hour);
        self.hold(i, end);
        true
    }

    /// Another hour of a run, or its end. Says if it ends.
    #[inline(always)]
    fn stop_unless_needed<const HAS_LOAD: bool>(
        &mut self,
        member: &Member,
        i: usize,
        hour: usize,
        is_wanted: bool,
    ) -> bool {
        let start = self.starts[i];
        let least = if start.is_none() { member.least_since_start(hour) } else { member.unit.limits.low };
        let fits = least <= self.headroom[hour] + NEGLIGIBLE_MW;
        let back = hour.saturating_add(member.unit.switching.min_down);
        if is_wanted && fits || HAS_LOAD && !self.release(member, start, hour..back, !fits) {
            self.promise::<HAS_LOAD>(member, start, hour, least);
            return false;
        }
        self.timetable.stop(member, i, hour);
        self.hold(i, back.max(hour + 1));
        true
    }

    /// Takes a unit's cover away for the hours of its `rest`, unless it would be missed and need not stop.
    fn release(
        &mut self,
        member: &Member,
        start: Option<usize>,
        rest: Range<usize>,
        must_stop: bool,
    ) -> bool {
        let (full, last_hour) = (member.unit.limits.high, rest.start.checked_sub(1));
        let resting = &mut self.possible_cover[rest.start..rest.end.min(self.cover.len())];
        let held_back =
            last_hour.map_or(0.0, |last| (member.most_since(start, last) - member.last_hour_limit).max(0.0));
        let is_missed = resting.iter().any(|&mw| mw < full - NEGLIGIBLE_MW)
            || last_hour.is_some_and(|last| held_back > 0.0 && self.cover[last] < held_back - NEGLIGIBLE_MW);
        if is_missed && !must_stop {
            return false;
        }
        resting.iter_mut().for_each(|mw| *mw -= full);
        if let Some(last) = last_hour {
            self.cover[last] -= held_back;
        }
        true
    }
}
