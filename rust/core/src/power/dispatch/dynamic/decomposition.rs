//! A bound on a dynamic dispatch by Lagrangian decomposition (Guignard and Kim 1987), raised by dual ascent.
//!
//! Split each unit's cost in each hour into a share `s(P)` and the rest. The cheapest dispatch of every hour
//! at the rest, without ramps, plus every unit's cheapest path at its shares, without the balance, is a bound
//! for any `s`. Sweeps over the hours move cost to whichever side would otherwise escape it, on ever finer
//! grids.

use super::super::exact::{Progress, StopTest};
use super::day::Day;
use super::grid::UnitGrid;
use super::hour::{Balance, Hour};
use crate::power::tolerances::GRID_BOUND_MARGIN;

/// Points of an average unit on the first grid, and on the coarsest that is of use.
const FIRST_POINTS: f64 = 32.0;
const FEWEST_POINTS: f64 = 8.0;
const MOST_POINTS: usize = 6000;
/// Work is counted in sums of two costs.
const FIRST_SWEEP_WORK: f64 = 4e8;
const WORK_PER_GRID: f64 = 3e10;
const MOST_SWEEP_WORK: f64 = 2e11;
const MOST_CELLS: usize = 6_000_000;
const SWEEPS_PER_BLOCK: usize = 10;
const MOST_BLOCKS: usize = 40;
/// A block of sweeps, or a finer grid, that closes less than this share of the gap is the last.
const WORTHWHILE_BLOCK: f64 = 0.006;
const WORTHWHILE_GRID: f64 = 0.03;
/// An hour hands its extra costs back in at most so many parts. Equal parts for all of a large fleet would
/// make every sweep a rise, but far too small a one.
const MOST_PARTS: usize = 5;
/// Points are looked at closely up to this many times an hour's share of the gap.
const DEPTH: f64 = 2.0;

/// A figure for each kind of unit and point of its grid.
type PerPoint = Vec<Vec<f64>>;

struct Shares<'a> {
    day: &'a Day,
    /// One unit of each kind. Twins keep the same shares.
    kinds: Vec<usize>,
    order: Vec<usize>,
    balances: Vec<Balance>,
    step: f64,
    grids: Vec<UnitGrid>,
    /// For each hour: the shares, and the cheapest paths at the shares of the hours before and after it.
    shares: Vec<PerPoint>,
    paths: [Vec<PerPoint>; 2],
    excesses: Vec<f64>,
    /// How dear a point may be and still be looked at closely.
    depth: f64,
    work: f64,
}

/// A bound on the cost of `day`, raised until it reaches `target`, stalls, or it `should_stop`.
///
/// `table` is a good schedule, at which losses are linearised; `least_eigenvalue` is that of their matrix B.
pub fn decomposition_bound(
    day: &Day,
    table: &[f64],
    least_eigenvalue: f64,
    target: f64,
    should_stop: StopTest,
) -> f64 {
    let hours = day.by_hour(table);
    let value: f64 = hours.iter().map(|outputs| day.cost(outputs)).sum();
    let mut bound = f64::NEG_INFINITY;
    let Some(mut shares) = Shares::new(day, &hours, least_eigenvalue) else { return bound };
    loop {
        let (before, mut estimate, started) = (bound, f64::NEG_INFINITY, shares.work);
        for _ in 0..MOST_BLOCKS {
            let stop = &mut || should_stop(Progress { value, bound, nodes: 0 });
            let Some(found) = shares.bound(stop) else { return bound };
            let is_worthwhile = found - estimate > WORTHWHILE_BLOCK * (value - found);
            (bound, estimate) = (bound.max(found), found);
            if bound >= target {
                return bound;
            }
            if !is_worthwhile || shares.work - started > WORK_PER_GRID {
                break;
            }
            shares.depth = DEPTH * (value - bound) / day.hours() as f64;
            for sweep in 0..SWEEPS_PER_BLOCK {
                if !shares.sweep(sweep % 2 == 0, &mut || should_stop(Progress { value, bound, nodes: 0 })) {
                    return bound;
                }
                if sweep % 2 == 1 && shares.work - started > WORK_PER_GRID {
                    break;
                }
            }
        }
        if bound - before <= WORTHWHILE_GRID * (value - bound) || !shares.refine() {
            return bound;
        }
    }
}

impl<'a> Shares<'a> {
    fn new(day: &'a Day, hours: &[Vec<f64>], least_eigenvalue: f64) -> Option<Self> {
        let (mut kinds, mut order) = (Vec::<usize>::new(), Vec::new());
        for (i, unit) in day.case.units.iter().enumerate() {
            match kinds.iter().position(|&first| day.case.losses.is_none() && day.case.units[first] == *unit)
            {
                Some(kind) => order.push(kind),
                None => kinds.push(i),
            }
        }
        order.extend(0..kinds.len());
        let range: f64 =
            day.curves.iter().map(|curve| curve.corners[curve.corners.len() - 1] - curve.corners[0]).sum();
        let mean_range = range / day.size() as f64;
        // A power of two divides whole limits, ramps and demands, which then need no widening.
        let affordable = range * (day.hours() as f64 / FIRST_SWEEP_WORK).sqrt();
        let step = libm::exp2(libm::log2((mean_range / FIRST_POINTS).max(affordable)).floor());
        if !step.is_normal() || mean_range < FEWEST_POINTS * step {
            return None;
        }
        let balance =
            |(hour, outputs): (usize, &Vec<f64>)| Balance::new(day, hour, &kinds, outputs, least_eigenvalue);
        let balances = hours.iter().enumerate().map(balance).collect::<Option<_>>()?;
        let (grids, shares, paths) = Default::default();
        let mut new = Self {
            day,
            kinds,
            order,
            balances,
            step,
            grids,
            shares,
            paths,
            excesses: vec![0.0; day.hours()],
            depth: 0.0,
            work: 0.0,
        };
        new.lay_grids(step);
        new.shares = new.paths[1].clone();
        Some(new)
    }

    fn lay_grids(&mut self, step: f64) {
        let grid = |&i: &usize| UnitGrid::new(&self.day.case.units[i], &self.day.curves[i], step);
        (self.step, self.grids) = (step, self.kinds.iter().map(grid).collect());
        let zeros: PerPoint = self.grids.iter().map(|grid| vec![0.0; grid.cost.len()]).collect();
        self.paths = [(); 2].map(|()| vec![zeros.clone(); self.day.hours()]);
        self.paths[0][0] = self.grids.iter().map(|grid| grid.entry.clone()).collect();
    }

    /// Halves the step, unless that would take too much time or memory.
    fn refine(&mut self) -> bool {
        let points: usize = self.order.iter().map(|&kind| 2 * self.grids[kind].cost.len()).sum();
        let cells = self.grids.iter().map(|grid| 2 * grid.cost.len()).sum::<usize>() * self.day.hours();
        if points > MOST_POINTS * self.order.len()
            || cells > MOST_CELLS
            || (points as f64).powi(2) * self.day.hours() as f64 > MOST_SWEEP_WORK
        {
            return false;
        }
        self.lay_grids(0.5 * self.step);
        for (share, grid) in self.shares.iter_mut().flat_map(|hour| hour.iter_mut().zip(&self.grids)) {
            *share = (0..grid.cost.len())
                .map(|point| 0.5 * (share[point / 2] + share[point.div_ceil(2)]))
                .collect();
        }
        true
    }

    /// The bound of the present shares, worked out afresh. None if `stop` says so.
    fn bound(&mut self, stop: &mut dyn FnMut() -> bool) -> Option<f64> {
        let (last, mut terms) = (self.day.hours() - 1, Vec::new());
        for hour in 0..=last {
            if stop() {
                return None;
            }
            terms.push(self.solve_hour(hour, None).0);
        }
        (1..=last).rev().for_each(|hour| self.extend_paths(hour, false));
        for &kind in &self.order {
            let from_start = self.through(0, kind, false).into_iter().zip(&self.grids[kind].entry);
            terms.push(from_start.map(|(path, entry)| path + entry).fold(f64::INFINITY, f64::min));
        }
        Some(terms.iter().sum::<f64>() - GRID_BOUND_MARGIN * terms.iter().map(|term| term.abs()).sum::<f64>())
    }

    /// One pass over the hours. False if `stop` says so.
    fn sweep(&mut self, is_forward: bool, stop: &mut dyn FnMut() -> bool) -> bool {
        let hours = self.day.hours();
        let parts =
            self.order.iter().filter(|&&kind| self.grids[kind].cost.len() > 1).count().min(MOST_PARTS) as f64;
        for count in 0..hours {
            let hour = if is_forward { count } else { hours - 1 - count };
            if stop() {
                return false;
            }
            // The hour takes over all that forcing a unit's path through a point costs, and hands back a part
            // of what forcing that point costs the hour.
            for (kind, share) in self.shares[hour].iter_mut().enumerate() {
                let forced = self.paths[0][hour][kind]
                    .iter()
                    .zip(&self.paths[1][hour][kind])
                    .map(|(before, after)| before + after);
                let finite = || forced.clone().filter(|cost| cost.is_finite());
                let (least, most) =
                    (finite().fold(f64::INFINITY, f64::min), finite().fold(f64::NEG_INFINITY, f64::max));
                let out_of_reach = most + hours as f64 * self.depth;
                share
                    .iter_mut()
                    .zip(forced)
                    .for_each(|(share, cost)| *share = least - cost.min(out_of_reach));
            }
            let extra = self.solve_hour(hour, Some(self.depth)).1;
            for (share, extra) in self.shares[hour].iter_mut().flatten().zip(extra.iter().flatten()) {
                *share += if extra.is_finite() { extra / parts } else { 0.0 };
            }
            if count + 1 < hours {
                self.extend_paths(hour, is_forward);
            }
        }
        true
    }

    fn solve_hour(&mut self, hour: usize, depth: Option<f64>) -> (f64, PerPoint) {
        let rest = |(grid, share): (&UnitGrid, &Vec<f64>)| {
            grid.cost.iter().zip(share).map(|(cost, share)| cost - share).collect()
        };
        let mut cost: PerPoint = self.grids.iter().zip(&self.shares[hour]).map(rest).collect();
        let mut problem = Hour {
            grids: &self.grids,
            order: &self.order,
            step: self.step,
            balance: &self.balances[hour],
            cost: &mut cost,
        };
        let (bound, work) = problem.solve(&mut self.excesses[hour], depth);
        self.work += work as f64 + 400.0 * cost.iter().map(Vec::len).sum::<usize>() as f64;
        (bound, cost)
    }

    /// The cheapest path through each point of `hour`, from the first hour or to the last, with this hour's
    /// share.
    fn through(&self, hour: usize, kind: usize, is_forward: bool) -> Vec<f64> {
        let paths = self.paths[usize::from(!is_forward)][hour][kind].iter().zip(&self.shares[hour][kind]);
        paths
            .zip(&self.grids[kind].cost)
            .map(|((path, share), cost)| if cost.is_finite() { path + share } else { f64::INFINITY })
            .collect()
    }

    fn extend_paths(&mut self, hour: usize, is_forward: bool) {
        let next = if is_forward { hour + 1 } else { hour - 1 };
        for kind in 0..self.grids.len() {
            let through = self.through(hour, kind, is_forward);
            self.grids[kind].pass_on(
                &through,
                is_forward,
                &mut self.paths[usize::from(!is_forward)][next][kind],
            );
        }
    }
}
