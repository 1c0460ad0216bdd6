//! The least cost of a demand when every stage but one is on a corner, by dynamic programming.
//!
//! Of all ways in which some stages reach one total output, only the cheapest matters. The totals of the
//! stages before the free one are then matched with those of the stages after it.

use super::super::model::sum;
use super::corners::{Dome, Stage};
use crate::power::tolerances::SAME_TOTAL;

/// The prices that bound what the other stages must add lie this many halvings deep on either side.
const HALVINGS: i32 = 28;
/// Matches that may be priced for each total that may be kept.
const MATCHES_PER_TOTAL: usize = 40;

/// One total output of the stages so far, and the cheapest way to it.
#[derive(Debug, Clone, Copy)]
struct Total {
    output: f64,
    /// The objective less the price times the output, above the least that this can be.
    excess: f64,
    /// No whole dispatch that includes it has less excess.
    bound: f64,
    /// The total of the stage before, and this stage's corner.
    parent: u32,
    corner: u32,
}

pub struct Totals<'a> {
    pub stages: &'a [Stage<'a>],
    /// Per stage, whether it equals the one before, so that trying it as the free one adds nothing.
    pub repeats: &'a [bool],
    /// Per stage, its output in a good dispatch. Among equally good totals, those near it are kept.
    pub guide: &'a [f64],
    pub demand: f64,
    /// Any price is valid; that of the Lagrangian bound rules out the most.
    pub price: f64,
    /// Dispatches that cost this much or more are of no interest.
    pub ceiling: f64,
    /// A difference in value that does not matter.
    pub tolerance: f64,
    /// The most totals that are kept per stage.
    pub width: usize,
}

pub struct Cheapest {
    /// No dispatch is below it.
    pub bound: f64,
    /// The output of each stage, and which one is free, if a dispatch is below the ceiling.
    pub found: Option<(Vec<f64>, usize)>,
    /// Whether no total was dropped for lack of room, so that more width would not help.
    pub is_complete: bool,
}

impl Totals<'_> {
    /// `None` if it was stopped.
    pub fn cheapest(&self, should_stop: &mut dyn FnMut() -> bool) -> Option<Cheapest> {
        let count = self.stages.len();
        let least: Vec<f64> = self.stages.iter().map(|stage| stage.least_net(self.price)).collect();
        let base = self.price * self.demand + sum(least.iter().copied());
        let domes = self.stages.iter().flat_map(|stage| &stage.domes);
        let steepness = domes.filter(|dome| dome.is_arch()).map(Dome::steepness).fold(0.0, f64::max);
        let steepness = steepness + self.price.abs();
        let same = SAME_TOTAL * self.stages.iter().map(|stage| stage.span().reach()).sum::<f64>();
        // Each stage may move a total by rounding and by merging it with another.
        let drift = 2.0 * same * count as f64;
        let steps = (0..HALVINGS).map(|halvings| steepness * 0.5_f64.powi(halvings));
        let mut steps: Vec<f64> = steps.flat_map(|step| [-step, step]).chain([0.0]).collect();
        steps.sort_by(f64::total_cmp);
        let room = self.ceiling - base;
        let mut search = Search { totals: self, least, steps, same, drift, room, dropped: f64::INFINITY };
        let before = search.tables((0..count).collect(), should_stop)?;
        let after = search.tables((0..count).rev().collect(), should_stop)?;

        let mut found = None;
        for free in (0..count).filter(|&stage| !self.repeats[stage]) {
            if let Some((first, second, p)) = search.best_match(free, &before[free], &after[count - 1 - free])
            {
                let mut output = vec![p; count];
                self.trace(&before[..=free], first, |depth| depth, &mut output);
                self.trace(&after[..count - free], second, |depth| count - 1 - depth, &mut output);
                found = Some((output, free));
            }
            if should_stop() {
                return None;
            }
        }
        let rounding = drift * steepness + SAME_TOTAL * search.least.iter().map(|net| net.abs()).sum::<f64>();
        let bound = base + search.room.min(search.dropped) - rounding;
        Some(Cheapest { bound, found, is_complete: search.dropped >= search.room })
    }

    /// Writes the corners that lead to a total of the last table.
    fn trace(
        &self,
        tables: &[Vec<Total>],
        mut index: usize,
        stage_at: impl Fn(usize) -> usize,
        output: &mut [f64],
    ) {
        for (depth, table) in tables[1..].iter().enumerate().rev() {
            let (stage, total) = (stage_at(depth), table[index]);
            output[stage] = self.stages[stage].corners[total.corner as usize].output;
            index = total.parent as usize;
        }
    }
}

struct Search<'a> {
    totals: &'a Totals<'a>,
    /// Per stage, the least of its objective less the price times its output.
    least: Vec<f64>,
    /// Changes of the price, in rising order.
    steps: Vec<f64>,
    /// The MW within which totals are merged, and by which a whole dispatch may be off for it.
    same: f64,
    drift: f64,
    /// The excess of the best dispatch so far.
    room: f64,
    /// The lowest bound of all that was dropped for lack of room or time.
    dropped: f64,
}

impl Search<'_> {
    /// The totals of none of the stages, of the first, of the first two, and so on up to all but the last.
    fn tables(
        &mut self,
        order: Vec<usize>,
        should_stop: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<Vec<Total>>> {
        let Totals { stages, guide, price, .. } = *self.totals;
        // Per table and step of the price, the Lagrangian of the stages that are still to come.
        let mut rests = vec![vec![0.0; self.steps.len()]; order.len()];
        for (depth, &stage) in order.iter().enumerate().skip(1).rev() {
            let net = |step: &f64| stages[stage].least_net(price + step) - self.least[stage];
            rests[depth - 1] =
                self.steps.iter().zip(&rests[depth]).map(|(step, rest)| rest + net(step)).collect();
        }
        let mut tables = vec![vec![Total { output: 0.0, excess: 0.0, bound: 0.0, parent: 0, corner: 0 }]];
        let mut guided = 0.0;
        for (depth, &stage) in order[..order.len() - 1].iter().enumerate() {
            guided += guide[stage];
            let mut table = self.extend(&tables[depth], stage, &rests[depth], guided);
            table.shrink_to_fit();
            tables.push(table);
            if should_stop() {
                return None;
            }
        }
        Some(tables)
    }

    /// Every total that one more stage leads to and that may still be part of a better dispatch.
    fn extend(&mut self, table: &[Total], stage: usize, rest: &[f64], guided: f64) -> Vec<Total> {
        let Totals { stages, demand, price, width, .. } = *self.totals;
        let mut next = Vec::new();
        for (corner, at) in (0..).zip(&stages[stage].corners) {
            let added = at.value - price * at.output - self.least[stage];
            if added >= self.room {
                continue;
            }
            let mut step = rest.len() - 1;
            for (parent, from) in (0..).zip(table) {
                let (output, excess) = (from.output + at.output, from.excess + added);
                let to_come = |step: usize| rest[step] + self.steps[step] * (demand - output);
                // The best price falls as the total rises.
                while step > 0 && to_come(step - 1) >= to_come(step) {
                    step -= 1;
                }
                let bound = excess + to_come(step).max(0.0);
                if bound < self.room {
                    next.push(Total { output, excess, bound, parent, corner });
                }
            }
            if next.len() > 8 * width {
                self.thin(&mut next, guided);
            }
        }
        self.thin(&mut next, guided);
        next
    }

    /// Sorts the totals, and keeps the cheapest way to each and the most promising that there is room for.
    fn thin(&mut self, table: &mut Vec<Total>, guided: f64) {
        let Totals { width, tolerance, .. } = *self.totals;
        table.sort_by(|a, b| a.output.total_cmp(&b.output));
        table.dedup_by(|next, kept| {
            let is_same = next.output - kept.output <= self.same;
            if is_same && next.excess < kept.excess {
                *kept = Total { output: kept.output, ..*next };
            }
            is_same
        });
        if table.len() <= width {
            return;
        }
        let pull = tolerance / (table[table.len() - 1].output - table[0].output);
        let score = |total: &Total| total.bound + pull * (total.output - guided).abs();
        let mut scores: Vec<f64> = table.iter().map(score).collect();
        let worst = *scores.select_nth_unstable_by(width, f64::total_cmp).1;
        table.retain(|total| {
            let is_kept = score(total) < worst;
            if !is_kept {
                self.dropped = self.dropped.min(total.bound);
            }
            is_kept
        });
    }

    /// The two totals and the free stage's output that make the best dispatch so far, if any do.
    fn best_match(
        &mut self,
        free: usize,
        firsts: &[Total],
        seconds: &[Total],
    ) -> Option<(usize, usize, f64)> {
        let Totals { stages, demand, price, width, .. } = *self.totals;
        let cheapest_second = seconds.iter().map(|total| total.excess).fold(f64::INFINITY, f64::min);
        let (mut best, mut matches) = (None, 0);
        for dome in &stages[free].domes {
            let gained_by_drift = self.drift * (dome.steepness() + price.abs());
            let own = |p: f64| dome.at(p) - price * p - self.least[free] - gained_by_drift;
            let cheapest = cheapest_second + own(dome.span.low).min(own(dome.span.high));
            // The seconds that leave the free stage an output on this dome.
            let (mut start, mut end) = (seconds.len(), seconds.len());
            for (index, first) in firsts.iter().enumerate() {
                if first.bound.max(first.excess + cheapest) >= self.room {
                    continue;
                }
                if matches > MATCHES_PER_TOTAL * width {
                    self.dropped = self.dropped.min(first.bound);
                    continue;
                }
                let left = |second: usize| demand - first.output - seconds[second].output;
                while start > 0 && left(start - 1) <= dome.span.high + self.drift {
                    start -= 1;
                }
                while end > 0 && left(end - 1) < dome.span.low - self.drift {
                    end -= 1;
                }
                // A dome is lowest at its ends, so each scan goes inwards only until it is too high.
                let mut is_low = |second: &usize| {
                    let p = dome.span.nearest(left(*second));
                    let excess = first.excess + own(p);
                    if excess + seconds[*second].excess < self.room {
                        (self.room, best) = (excess + seconds[*second].excess, Some((index, *second, p)));
                    }
                    matches += 1;
                    excess + cheapest_second < self.room
                };
                let scanned = (start..end).take_while(&mut is_low).count();
                (start + scanned + 1..end).rev().take_while(&mut is_low).count();
            }
        }
        best
    }
}
