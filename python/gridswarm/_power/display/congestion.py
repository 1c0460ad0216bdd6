"""The lines and outages that bind, over one step or many."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.table import Table
from gridswarm._base.text import plural
from gridswarm._power.display.view import shortened
from gridswarm._power.model.grid import Grid
from gridswarm._power.model.tolerances import ACTIVE_MW

_MOST_LINES, _LONGEST_NAME = 6, 20


def _by_step(schedule: Mapping[str, Any], key: str, grid: Grid) -> Any:
    return schedule[key].reshape(grid.rating.shape)


def full(grid: Grid, schedule: Mapping[str, Any]) -> tuple[Flags, Flags]:
    """Where each line is at its limit: in the intact network, and after its worst outage."""
    flow, (lower, upper) = _by_step(schedule, "flow", grid), grid.flow_range
    intact = np.minimum(upper - flow, flow - lower) <= ACTIVE_MW
    if not len(grid.outages):
        return intact, np.zeros(flow.shape, dtype=bool)
    room = grid.emergency_rating - np.abs(_by_step(schedule, "flow_after_outage", grid))
    return intact, (room <= ACTIVE_MW) & grid.network.in_service[:, np.newaxis]


def table(grid: Grid, schedule: Mapping[str, Any], noun: str) -> str:
    """The full lines whose limits cost most, each in its dearest step; empty if no line is full."""
    intact, after = full(grid, schedule)
    is_full, prices = intact | after, np.where(intact | after, _by_step(schedule, "line_price", grid), -1.0)
    lines = np.flatnonzero(is_full.any(axis=1))
    lines, rows = lines[np.argsort(-np.maximum(prices[lines], 0).sum(axis=1), kind="stable")], []
    for at in lines[:_MOST_LINES]:
        line, step = grid.network.lines[at], prices[at].argmax()
        flow: Floats = _by_step(schedule, "flow_after_outage" if after[at, step] else "flow", grid)[at, step]
        outage = _by_step(schedule, "worst_outage", grid)[at, step] if after[at, step] else ""
        ends = (line.start, line.end) if flow >= 0 else (line.end, line.start)
        name, start, end, outage = (shortened(str(own), _LONGEST_NAME) for own in (line.name, *ends, outage))
        rows.append([name, f"{start} to {end}", outage, abs(flow), prices[at, step], is_full[at].sum()])
    columns = [("Full line", ""), ("Flowing from", ""), ("After the outage of", ""), ("Flow (MW)", ",.2f")]
    columns += [
        ("Line price" if prices.shape[1] == 1 else "Highest price", ",.2f"),
        (f"{noun.title()}s full", ",d"),
    ]
    shown = [0, 1, *([2] if len(grid.outages) else []), 3, 4, *([5] if prices.shape[1] > 1 else [])]
    titles, formats = zip(*(columns[at] for at in shown), strict=True)
    text = str(Table(titles, formats, [[row[at] for at in shown] for row in rows])) if rows else ""
    hidden = len(lines) - _MOST_LINES
    return f"{text}\n... and {plural(hidden, 'more full line')}" if hidden > 0 else text


def summary(grid: Grid, schedule: Mapping[str, Any]) -> str:
    network, (intact, after) = grid.network, full(grid, schedule)
    buses, lines = plural(len(network.buses), "bus", "buses"), plural(int(network.in_service.sum()), "line")
    words = f"Network: {buses}, {lines}, {(intact | after).any(axis=1).sum():,} of them full"
    if grid.listed is None:
        return words
    binding = len(np.unique(_by_step(schedule, "worst_outage", grid)[after]))
    return f"{words}; {plural(len(grid.outages), 'outage')}, {binding:,} of them binding"
