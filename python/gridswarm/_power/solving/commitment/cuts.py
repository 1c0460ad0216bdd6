"""Mixed-integer rounding cuts on each hour's demand and reserve (Marchand and Wolsey 2001).

The linear relaxation fills the last MW of an hour with a fraction of a unit. Among many similar units,
branching only moves that fraction to the next one, but a cut that counts whole units removes it from all of
them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.formulation.programme import ABSENT, Columns, earlier
from gridswarm._power.formulation.switching import lack_before_stop
from gridswarm._power.model.tolerances import LEAST_VIOLATION, WHOLE_COUNT
from gridswarm._power.solving.commitment.programme import Relaxation

_LEAST_REMAINDER = 0.01
"""Closer than this to a multiple of the divisor, rounding in the limit could make the cut wrong."""
_DIVISOR_FACTORS = (1.0, 1.02, 0.98, 0.5)
_MOST_DIVISORS = 48
_CUTS_PER_ROW = 2


class _Knapsack(NamedTuple):
    """``weights · counts - slack <= limit``, where the slack, a sum over `slack_columns`, is not negative."""

    counts: Columns
    weights: Floats
    most: Integers
    limit: float
    slack_columns: Columns
    slack_weights: Floats


class _Cut(NamedTuple):
    violation: float
    columns: Columns
    coefficients: Floats
    limit: float


def add_cuts(relaxation: Relaxation, values: Floats) -> int:
    """Add cuts that the relaxed solution `values` breaks, and return how many."""
    added = 0
    for hour in np.flatnonzero(is_fractional(values[relaxation.units.on]).any(axis=0)).tolist():
        for row in (
            _supply(relaxation, values, hour, 1),
            _supply(relaxation, values, hour, -1),
            _capacity(relaxation, hour),
        ):
            cuts = {round(cut.violation, 6): cut for knapsack in row for cut in _roundings(knapsack, values)}
            for violation in sorted(cuts, reverse=True)[:_CUTS_PER_ROW]:
                _, columns, coefficients, limit = cuts[violation]
                relaxation.programme.constrain("rounding cut", (coefficients, columns), upper=limit, shape=())
                added += 1
    return added


def is_fractional(counts: Floats) -> Flags:
    return np.abs(counts - np.round(counts)) > WHOLE_COUNT


def _supply(relaxation: Relaxation, values: Floats, hour: int, sign: int) -> Iterator[_Knapsack]:
    """The ceiling on the supply, or with `sign` -1 its floor. Each output is counted from one limit."""
    market, fleet = relaxation.case.market, relaxation.units.fleet
    limit = market.most_supply[hour] if sign > 0 else -market.least_supply[hour]
    if not np.isfinite(limit):
        return
    on, above, span = relaxation.units.on[:, hour], relaxation.units.power[:, hour], fleet.span[:, 0]
    shed = _shed(relaxation, hour) if sign < 0 else on[:0]
    is_high = 2 * values[above] >= span * values[on]
    for from_top in (is_high, is_high & (values[on] > WHOLE_COUNT), np.ones_like(is_high)):
        # The distance from the chosen limit is a slack if it loosens the row, and is dropped if it tightens
        # it.
        slack = [from_top * span, from_top * -1.0] if sign > 0 else [0 * span, ~from_top * 1.0]
        weights = sign * (fleet.p_min[:, 0] + from_top * span)
        columns, slack = np.concatenate([on, above, shed]), [*slack, np.ones(len(shed))]
        yield _Knapsack(on, weights, relaxation.groups.sizes[:, 0], limit, columns, np.concatenate(slack))


def _capacity(relaxation: Relaxation, hour: int) -> Iterator[_Knapsack]:
    """What the running units can reach must cover the demand and the reserve."""
    case, fleet = relaxation.case, relaxation.units.fleet
    if case.seeks_profit:
        return
    counts, weights = [relaxation.units.on[:, hour]], [-fleet.p_max]
    if case.strict_ramps:
        counts += [relaxation.units.starts[:, hour], earlier(relaxation.units.stops, -1)[:, hour]]
        weights += [fleet.p_max - case.first_hour_limit, lack_before_stop(relaxation.units)]
    columns, most = np.concatenate(counts), np.tile(relaxation.groups.sizes[:, 0], len(counts))
    exists, limit = columns != ABSENT, -(case.market.least_supply[hour] + case.market.reserve[hour])
    shed = _shed(relaxation, hour)
    yield _Knapsack(
        columns[exists], np.concatenate(weights)[exists, 0], most[exists], limit, shed, np.ones(len(shed))
    )


def _shed(relaxation: Relaxation, hour: int) -> Columns:
    shed: Columns = relaxation.shed[relaxation.shed[:, hour] != ABSENT, hour]
    return shed


def _roundings(row: _Knapsack, values: Floats) -> Iterator[_Cut]:
    """The deepest cut for each way to count the units, up from none or down from all."""
    counts, slack = values[row.counts], float(row.slack_weights @ values[row.slack_columns])
    sizes = np.unique(np.abs(row.weights[is_fractional(counts)]))
    divisors = np.outer(sizes[sizes > 0], _DIVISOR_FACTORS).reshape(-1, 1)[-_MOST_DIVISORS:]
    if not len(divisors):
        return
    for from_all in (2 * counts > row.most, counts > row.most - WHOLE_COUNT, counts > WHOLE_COUNT):
        turn = np.where(from_all, -1.0, 1.0)
        weights = turn * row.weights / divisors
        limit = (row.limit - row.weights @ (from_all * row.most)) / divisors
        remainder = np.clip(limit % 1, _LEAST_REMAINDER, 1 - _LEAST_REMAINDER)
        is_safe = remainder == limit % 1
        rounded = (
            turn * divisors * ((1 - remainder) * np.floor(weights) + np.maximum(weights % 1 - remainder, 0.0))
        )
        limits = (divisors * (1 - remainder) * np.floor(limit))[:, 0] + rounded @ (from_all * row.most)
        violations = np.where(is_safe[:, 0], rounded @ counts - slack - limits, 0.0)
        if violations[best := violations.argmax()] > LEAST_VIOLATION * divisors[best, 0]:
            columns = np.append(row.counts, row.slack_columns)
            coefficients = np.append(rounded[best], -row.slack_weights)
            yield _Cut(float(violations[best]), columns, coefficients, float(limits[best]))
