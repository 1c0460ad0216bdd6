//! Finds one feasible dispatch without regard to cost, or proves that there is none.

use super::exact::{self, StopTest};
use super::losses::{balancing_step, dot};
use super::model::{Case, Objective, sum};
use crate::power::tolerances::SAME_OUTPUT;
use crate::power::unit::{Fuel, Span, Unit};

/// Separate spans of total output that are worth listing, over all stages; past that, search.
const MAX_LISTED_SPANS: usize = 1 << 20;

/// Why a case has no dispatch.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Obstacle {
    /// The limits, ramps and zones of this unit leave it no output.
    Unit(usize),
    /// The demand is outside this range, which the fleet can serve net of losses.
    Range(Span),
    /// Zones keep the total out of this range, and the demand is inside it.
    Gap(Span),
    /// Branch and bound ruled out every combination of allowed outputs.
    Exhausted,
    /// The search was stopped before it could tell.
    Undecided,
}

/// A dispatch that breaks no rule.
pub fn feasible_point(case: &Case, should_stop: StopTest) -> Result<Vec<f64>, Obstacle> {
    let allowed: Vec<Vec<Span>> = case.units.iter().map(Unit::allowed).collect();
    if let Some(unit) = allowed.iter().position(Vec::is_empty) {
        return Err(Obstacle::Unit(unit));
    }
    let hulls: Vec<Span> = allowed.iter().map(|spans| hull(spans)).collect();
    let tolerance = case.balance_tolerance();
    if case.losses.as_ref().is_none_or(|losses| losses.is_monotone(&hulls)) {
        let served =
            |end: fn(&Span) -> f64| case.demand - case.shortfall(&hulls.iter().map(end).collect::<Vec<_>>());
        let range = Span { low: served(|span| span.low), high: served(|span| span.high) };
        if range.distance(case.demand) > tolerance {
            return Err(Obstacle::Range(range));
        }
    }
    let is_allowed = |output: &Vec<f64>| {
        allowed.iter().zip(output).all(|(spans, &p)| spans.iter().any(|span| span.contains(p)))
    };
    if let Some(output) = evenly_loaded(case, &hulls).filter(is_allowed) {
        return Ok(output);
    }
    if case.losses.is_none()
        && let Some(spans) = spans_that_add_up(&allowed, case.demand, tolerance)?
        && let Some(output) = evenly_loaded(case, &spans)
    {
        return Ok(output);
    }
    exact::first_point(&without_costs(case), should_stop)
}

/// From the lowest to the highest of some spans in rising order.
pub(super) fn hull(spans: &[Span]) -> Span {
    Span { low: spans[0].low, high: spans[spans.len() - 1].high }
}

/// The balanced dispatch that has every unit the same share of the way up its span.
fn evenly_loaded(case: &Case, spans: &[Span]) -> Option<Vec<f64>> {
    let widths: Vec<f64> = spans.iter().map(|span| span.width()).collect();
    let mut output: Vec<f64> = spans.iter().map(|span| span.low).collect();
    for _ in 0..3 {
        let (slope, curvature) = match &case.losses {
            None => (sum(widths.iter().copied()), 0.0),
            Some(losses) => (
                sum(widths.iter().enumerate().map(|(unit, width)| width * losses.delivery(unit, &output))),
                dot(&widths, &losses.times(&widths)),
            ),
        };
        let share = balancing_step(case.shortfall(&output), slope, curvature).unwrap_or(0.0);
        for (p, span) in output.iter_mut().zip(spans) {
            *p = span.nearest(*p + share * span.width());
        }
    }
    (case.shortfall(&output).abs() <= case.balance_tolerance()).then_some(output)
}

/// One allowed span per unit within which the total can be `demand`; `None` if there are too many to list.
fn spans_that_add_up(
    allowed: &[Vec<Span>],
    demand: f64,
    tolerance: f64,
) -> Result<Option<Vec<Span>>, Obstacle> {
    // Units without zones go first: their range closes most of the gaps that the others leave.
    let mut order: Vec<usize> = (0..allowed.len()).collect();
    order.sort_by_key(|&unit| allowed[unit].len() > 1);
    let mut reachable = vec![vec![Span { low: 0.0, high: 0.0 }]];
    let mut listed = 0;
    for (stage, &unit) in order.iter().enumerate() {
        listed += reachable[stage].len() * allowed[unit].len();
        if listed > MAX_LISTED_SPANS {
            return Ok(None);
        }
        reachable.push(totals(&reachable[stage], &allowed[unit]));
    }
    let all = &reachable[order.len()];
    let above = all.partition_point(|span| span.high + tolerance < demand);
    if above > 0 && above < all.len() && all[above].low - tolerance > demand {
        return Err(Obstacle::Gap(Span { low: all[above - 1].high, high: all[above].low }));
    }
    let mut chosen: Vec<Span> = allowed.iter().map(|spans| spans[0]).collect();
    let mut rest = Span { low: demand, high: demand };
    for (stage, &unit) in order.iter().enumerate().rev() {
        let after = |span: &Span| Span { low: rest.low - span.high, high: rest.high - span.low };
        let miss = |span: &Span| separation(&reachable[stage], after(span));
        chosen[unit] =
            allowed[unit].iter().copied().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(rest);
        rest = after(&chosen[unit]);
    }
    Ok(Some(chosen))
}

/// Every sum of a point of `first` and a point of `second`, as separate spans in rising order.
fn totals(first: &[Span], second: &[Span]) -> Vec<Span> {
    let mut sums: Vec<Span> = (second.iter())
        .flat_map(|b| first.iter().map(move |a| Span { low: a.low + b.low, high: a.high + b.high }))
        .collect();
    sums.sort_by(|a, b| a.low.total_cmp(&b.low));
    sums.dedup_by(|next, kept| {
        let touches = next.low <= kept.high + SAME_OUTPUT * kept.high.abs();
        if touches {
            kept.high = kept.high.max(next.high);
        }
        touches
    });
    sums
}

/// How far `wanted` is from the nearest of `spans`.
fn separation(spans: &[Span], wanted: Span) -> f64 {
    let next = spans.partition_point(|span| span.high < wanted.low);
    let neighbours = &spans[next.saturating_sub(1)..(next + 1).min(spans.len())];
    let gaps = neighbours.iter().map(|span| (span.low - wanted.high).max(wanted.low - span.high).max(0.0));
    gaps.fold(f64::INFINITY, f64::min)
}

/// The case with costs that only favour even loading, so that its dispatch says nothing of the optimum.
fn without_costs(case: &Case) -> Case {
    let even = |unit: &Unit| {
        let quadratic = 1.0 / unit.limits.width().max(1e-3);
        let linear = 1.0 - 2.0 * quadratic * unit.limits.low;
        Unit { fuels: vec![Fuel { linear, quadratic, ..Fuel::default() }], ..unit.clone() }
    };
    Case { units: case.units.iter().map(even).collect(), objective: Objective::Cost, ..case.clone() }
}
