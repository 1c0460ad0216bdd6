//! Judges a dispatch from the raw data, for the tests. Users' answers go through the checker in Python.

use super::model::Case;

/// The rules that `output` breaks by more than `tolerance` MW.
pub fn breaches(case: &Case, output: &[f64], tolerance: f64) -> Vec<&'static str> {
    let mut amounts = Vec::new();
    for (unit, &p) in case.units.iter().zip(output) {
        let reach = unit.ramps.first_reach();
        amounts.push(("limits", (unit.limits.low - p).max(p - unit.limits.high)));
        amounts.push(("ramps", (reach.low - p).max(p - reach.high)));
        amounts.extend(unit.zones.iter().map(|zone| ("zone", (p - zone.low).min(zone.high - p))));
    }
    let mut loss = 0.0;
    if let Some(losses) = &case.losses {
        loss = losses.b00;
        for (i, p) in output.iter().enumerate() {
            loss += p * (losses.b0[i] + losses.row(i).iter().zip(output).map(|(b, q)| b * q).sum::<f64>());
        }
    }
    let miss = (output.iter().sum::<f64>() - (case.demand + loss)).abs();
    let rounding = 2e-14 * output.iter().map(|p| p.abs()).sum::<f64>();
    amounts.push(("balance", if miss <= rounding && rounding.is_finite() { 0.0 } else { miss }));
    amounts.retain(|(_, amount)| *amount > tolerance || amount.is_nan());
    amounts.into_iter().map(|(rule, _)| rule).collect()
}
