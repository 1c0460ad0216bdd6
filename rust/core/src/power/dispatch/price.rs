//! The marginal price of a dispatch: what one more MW of demand costs.

use super::model::{Case, Objective};
use crate::power::tolerances::{CORNER_MW, NEGLIGIBLE_MONEY, PRICE_AGREEMENT};
use crate::power::unit::Unit;

/// The incremental cost, corrected for losses, that all units free to move either way share.
///
/// If no unit is free, it is the least of those that can rise, or failing that the greatest of those that can
/// fall. There is none if the dispatch is not optimal, in that the free units differ or one unit could replace
/// a dearer one. Nor is there if no unit can move, or if the objective is not the cost.
pub fn marginal_price(case: &Case, output: &[f64]) -> Option<f64> {
    if case.objective != Objective::Cost {
        return None;
    }
    let delivery = |index| case.losses.as_ref().map_or(1.0, |losses| losses.delivery(index, output));
    let delivered = |slope: fn(&Unit, f64) -> Option<f64>| {
        let units = case.units.iter().zip(output).enumerate();
        let mut prices: Vec<f64> =
            units.filter_map(|(index, (unit, &p))| Some(slope(unit, p)? / delivery(index))).collect();
        prices.sort_by(f64::total_cmp);
        prices
    };
    let free = delivered(|unit, p| incremental_cost(unit, p, p - CORNER_MW, p + CORNER_MW));
    let (price, spread) = if let (Some(least), Some(most)) = (free.first(), free.last()) {
        (free[free.len() / 2], most - least)
    } else {
        let (more, less) = (delivered(cost_of_more).first().copied(), delivered(saving_of_less).pop());
        let price = more.or(less)?;
        (price, less.unwrap_or(price) - price)
    };
    (spread <= PRICE_AGREEMENT * price.abs() + NEGLIGIBLE_MONEY).then_some(price)
}

/// The cost per MWh of a little more than `p`, if the unit can give it.
pub fn cost_of_more(unit: &Unit, p: f64) -> Option<f64> {
    incremental_cost(unit, p, p + CORNER_MW, p + 2.0 * CORNER_MW)
}

/// The saving per MWh of a little less than `p`, if the unit can give that.
pub fn saving_of_less(unit: &Unit, p: f64) -> Option<f64> {
    incremental_cost(unit, p, p - 2.0 * CORNER_MW, p - CORNER_MW)
}

/// The slope at `p` of the piece of the cost that runs from `low` to `high`, if the unit may use one that does.
fn incremental_cost(unit: &Unit, p: f64, low: f64, high: f64) -> Option<f64> {
    let fuel = &unit.fuels[unit.fuel_at(low)];
    let is_smooth = unit.allowed().iter().any(|span| span.contains(low) && span.contains(high))
        && unit.fuel_at(low) == unit.fuel_at(high)
        && (!fuel.has_valves() || fuel.signed_ripple(low) * fuel.signed_ripple(high) > 0.0);
    is_smooth.then(|| fuel.slope(p, low))
}
