"""From readings to even steps: blank rows between them, extra readings among them, and short gaps."""

from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._io.time import zones
from gridswarm._io.time.counters import usual_step
from gridswarm._io.time.timeline import Timeline
from gridswarm._io.time.zones import HOUR

_MOST_BETWEEN = 0.2
"""The share of the readings that may lie between the steps, if some steps lack and are not to be filled."""
_FEWEST_STEPS = 4
_USUAL_STEPS = [60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30, 60)]


def idle_rows(line: Timeline, is_blank: Flags) -> Integers:
    """The blank rows between the steps of a series that is written out more finely than it is known."""
    blank = is_blank[line.rows]
    known = line.instants[~blank]
    step = usual_step(known)
    if line.kind == "rows" or len(known) < _FEWEST_STEPS or step <= line.step or HOUR % step:
        return line.rows[:0]
    is_between = (line.instants - known[0]) % step != 0
    return line.rows[is_between] if blank[is_between].all() else line.rows[:0]


def even(readings: Timeline, fill: int) -> Timeline:
    """The steps that the readings cover, with those of the gaps up to `fill` seconds. A longer gap stays.

    A step without a reading of its own has the row of the last one before it.
    """
    times, step = readings.instants, readings.step
    jumps = np.diff(times)
    if (jumps == step).all() or (jumps <= 0).any():
        return readings
    phases, counts = np.unique(times % step, return_counts=True)
    phase = phases[counts.argmax()]
    if fill and HOUR % step and step % HOUR:  # a logger that does not keep to the clock
        step = min(_USUAL_STEPS, key=lambda usual: abs(np.log(usual / np.median(jumps))))
        phase = (times[0] - readings.wall[0]) % step
    is_between = times % step != phase
    is_complete = is_between.mean() < 0.5 and (np.diff(times[~is_between]) == step).all()
    if is_between.mean() > _MOST_BETWEEN and not (fill or is_complete):
        return readings
    starts = times - (times - phase) % step
    lacking = np.diff(starts) // step - 1
    bridged = [
        np.arange(starts[at] + step, starts[at + 1], step)
        for at in np.flatnonzero((lacking > 0) & (lacking * step <= fill))
    ]
    instants = np.unique(np.concatenate([starts[starts >= times[0]], *bridged]))
    last = np.searchsorted(times, instants, "right") - 1
    wall = readings.wall[last] + instants - times[last]
    if readings.kind == "dated" and readings.zone:
        wall = np.where(instants == times[last], wall, zones.wall_clock(instants, readings.zone))
    return replace(readings, rows=readings.rows[last], instants=instants, wall=wall, step=step)


def around(readings: Timeline, steps: Timeline, fill: int) -> Timeline:
    """The readings that the values of these steps depend on."""
    times, first, end = readings.instants, steps.instants[0], steps.instants[-1] + steps.step
    start = times[max(np.searchsorted(times, first, "right") - 1, 0)]
    return readings.part((times >= start - fill) & (times < end + fill))


def on_steps(
    times: Integers, values: Floats, steps: Timeline, fill: int, *, is_ending: bool
) -> tuple[Floats, int]:
    """The mean over each step of readings that hold until the next, and how many values were bridged.

    Readings that end their step hold since the one before; `times` are a step earlier than their stamps.
    """
    step, edges = steps.step, steps.instants
    is_kept = ~np.isnan(values) | ((times - edges[0]) % step == 0)
    times, values = times[is_kept], values[is_kept]
    if not len(times):
        return np.full(len(edges), np.nan), 0
    merged = np.union1d(times, edges)
    # An edge without a reading is under that of its neighbour, if that is less than a step away.
    near = (
        np.searchsorted(times, merged, "left") if is_ending else np.searchsorted(times, merged, "right") - 1
    )
    near = np.clip(near, 0, len(times) - 1)
    spread, bridged = _bridged(
        merged, np.where(np.abs(times[near] - merged) < step, values[near], np.nan), step, fill
    )
    if is_ending:
        lengths, owners = np.diff(merged, prepend=merged[0] - step), -((edges[0] - merged) // step)
    else:
        lengths, owners = np.diff(merged, append=merged[-1] + step), (merged - edges[0]) // step
    is_within = (owners >= 0) & (owners < len(edges))
    owners, count = owners[is_within], int(bridged[is_within].sum())
    if len(owners) == len(edges):
        return spread[is_within], count
    room = (
        edges[owners] + step - merged[is_within]
        if not is_ending
        else merged[is_within] - edges[owners] + step
    )
    weights = np.minimum(lengths[is_within], room)
    return np.bincount(owners, weights * spread[is_within]) / np.bincount(owners, weights), count


def _bridged(times: Integers, values: Floats, step: int, fill: int) -> tuple[Floats, Flags]:
    """Straight lines over the gaps that are at most `fill` long, and where they were drawn."""
    known = np.flatnonzero(~np.isnan(values))
    if not fill or len(known) < 2:
        return values, np.zeros(len(values), bool)
    after = np.searchsorted(known, np.arange(len(values)))
    is_inner = np.isnan(values) & (after > 0) & (after < len(known))
    after = np.clip(after, 1, len(known) - 1)
    is_bridged = is_inner & (times[known[after]] - times[known[after - 1]] <= fill + step)
    return np.where(is_bridged, np.interp(times, times[known], values[known]), values), is_bridged
