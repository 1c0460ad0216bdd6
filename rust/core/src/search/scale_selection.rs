//! Scale selection: whether variables that span many decades are better searched by their logarithms. An
//! independent pilot run on each scale decides; the method then starts from the best point of both.

use super::run::iterate;
use super::{Algorithm, Domain, Evaluator, Flow, Score, Stop};

/// Three decades, less what rounding takes from a quotient such as 1 / 0.001.
const WIDE_RATIO: f64 = 999.999;
/// Each pilot gets this share of the budget, and at most this many evaluations per variable.
const PILOT_SHARE: u64 = 8;
const PILOT_EFFORT: u64 = 400;
/// Values within this share of each other are a tie, which the scale that the caller gave wins.
const TIE: f64 = 1e-9;

/// The continuous variables whose positive range spans three decades or more.
pub fn wide_variables(domain: &Domain) -> Vec<usize> {
    let mut is_wide: Vec<bool> = domain
        .lower
        .iter()
        .zip(&domain.upper)
        .map(|(&lower, &upper)| lower > 0.0 && upper >= WIDE_RATIO * lower)
        .collect();
    domain.integers.iter().for_each(|&j| is_wide[j] = false);
    (0..domain.dim()).filter(|&j| is_wide[j]).collect()
}

/// Leaves `search` on the scale on which a pilot got further.
pub(super) fn choose_scale(search: &mut Evaluator<'_>, pilots: [Box<dyn Algorithm>; 2]) -> Flow {
    let (wide, limit) = (wide_variables(search.domain()), search.limit);
    search.evaluate_starts()?;
    let effort = ((search.budget().saturating_sub(search.spent())) / PILOT_SHARE)
        .min(PILOT_EFFORT * search.dim() as u64);
    let (start, mut reached) = (search.found.clone(), Vec::new());
    let mut flow = Ok(());
    for (mut pilot, log_scaled) in pilots.into_iter().zip([&wide[..], &[]]) {
        search.start_afresh(log_scaled, &start);
        search.limit = search.spent() + effort;
        let Err(stop) = iterate(pilot.as_mut(), search, 3 + reached.len());
        reached.push(search.answer().1);
        if !matches!(stop, Stop::Evaluations) {
            flow = Err(stop);
            break;
        }
    }
    let handicapped = Score { value: reached[0].value + TIE * reached[0].value.abs(), ..reached[0] };
    let prefers_logs =
        reached.get(1).is_none_or(|&linear| search.final_ranking().better(handicapped, linear));
    search.start_afresh(if prefers_logs { &wide } else { &[] }, &search.found.clone());
    search.limit = limit;
    flow
}
