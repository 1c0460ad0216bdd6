"""From what a table's clock shows to its timeline: zones, clock changes, and the order of the rows."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from gridswarm._base.arguments import Flags, Integers
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.choices import Choice
from gridswarm._io.tables.table import Table
from gridswarm._io.time import stamps, zones
from gridswarm._io.time.clock import Clock
from gridswarm._io.time.counters import usual_step
from gridswarm._io.time.stamps import ABSENT
from gridswarm._io.time.timeline import Timeline, in_order, typical_year
from gridswarm._io.time.zones import DAY, HOUR

# Lengths that are far likelier a day or a year of finer steps than so many hours.
_DAYS_OF_PERIODS = {96: "15 min", 288: "5 min"}
_YEARS_OF_ROWS = {days * per_day: DAY // per_day for days in (365, 366) for per_day in (96, 144, 288)}
_LONGEST_BRIDGE = 6 * HOUR
"""Across a longer gap, a straight line is not advised."""


class _Trial(NamedTuple):
    """One way to place the rows, and the number of gaps, repeats and blanks that it leaves."""

    faults: int
    line: Timeline


def place(
    table: Table, clock: Clock, is_blank: Flags, default: dt.tzinfo | None, *, may_skip_leap_day: bool
) -> Timeline:
    """`default` is the zone of times that name none, and `is_blank` marks rows without values."""
    if clock.seconds is None:
        return _in_order(table, clock)
    if clock.days is None:
        return _without_dates(clock.seconds, is_ending=clock.is_ending)
    wall = clock.days * DAY + clock.seconds
    shift = usual_step(wall) if clock.is_ending else 0
    has_offsets = clock.offsets is not None and (clock.offsets != ABSENT).all()
    if has_offsets and clock.offsets is not None:
        instants = wall - clock.offsets
        zone = zones.zone_with(instants, clock.offsets, clock.zones)
        if (typical := _typical(wall - shift, zone)) and (may_skip_leap_day or not typical.year):
            return typical
        shift = usual_step(instants) if clock.is_ending else 0
        return _sorted(np.arange(len(wall)), wall - shift, instants - shift, zone)
    typical = _typical(wall - shift, next(iter(clock.zones), default))
    if typical and (may_skip_leap_day or not typical.year):
        return typical
    if clock.zones:
        return _best(trial for zone in clock.zones for trial in _trials(clock, shift, zone, is_blank)).line
    if default is None:
        return _without_zone(table, clock, shift, is_blank)
    winter = zones.standard(default, int(wall[0]))
    best = _best(trial for zone in (default, winter) for trial in _trials(clock, shift, zone, is_blank))
    if best.line.zone is not default:
        table.notes.append(
            f"{table.name}: its times do not change with the clocks of {default}, so they are taken as "
            f"standard time, {winter}"
        )
    return best.line


def require_regular(table: Table, line: Timeline, clock: Clock) -> None:
    """Refuse a gap, a repeated time or rows out of order."""
    is_odd = np.diff(line.instants) != line.step
    if not is_odd.any():
        return
    index = int(is_odd.argmax())
    near = line.part(np.arange(index, index + 2))
    jump, before, after, row = (
        near.instants[1] - near.instants[0],
        near.when(0),
        near.when(1),
        int(near.rows[1]),
    )
    is_skipped = zones.wall_clock(near.instants, line.zone) != near.wall
    if is_skipped.any() and line.kind == "dated" and isinstance(line.zone, ZoneInfo):
        at, winter = int(is_skipped.argmax()), str(zones.standard(line.zone, int(near.wall[0])))
        flag = table.flag("ending" if clock.is_ending else "time", clock.columns[-1], winter)
        fault = f"{near.when(at)} does not exist in {line.zone}, where the clocks skip it"
        raise table.ask(
            None, f"{fault}. If the file keeps standard time all year", flag, row=int(near.rows[at])
        )
    if jump == 0:
        fault = f"{after} appears twice"
    elif jump < 0:
        fault = f"{after} follows {before}; the rows must be in the order of time"
    else:
        fault = f"{'a gap' if jump > line.step else 'an uneven step'}: {after} follows {before}"
        fault += f", but the step is {stamps.duration(line.step)}"
    if near.wall[1] - near.wall[0] != jump and clock.offsets is not None and clock.offsets[row] != ABSENT:
        raise table.error(
            row, None, f"{fault}; its UTC offset differs: {quoted(table.cell(row, clock.columns[-1]))}"
        )
    if line.kind == "dated" and line.zone is None and abs(jump - line.step) == HOUR:
        fault += ". If the clocks changed, name the zone, as in --timezone Europe/Berlin"
    if jump <= 0:
        raise table.error(row, None, fault)
    raise gap_error(
        table, line, row, None, fault, max(int(np.diff(line.instants).max()) - line.step, line.step)
    )


def gap_error(
    table: Table, line: Timeline, row: int, column: str | None, fault: str, longest: int
) -> InputError:
    """The refusal of a series whose `longest` gap, in seconds, might be bridged."""
    other = (
        "fill it in, or choose days without it with --start and --end"
        if line.kind == "dated"
        else "fill it in"
    )
    if longest > _LONGEST_BRIDGE:
        return table.error(row, column, f"{fault}; {other}")
    length = f"{longest // HOUR}h" if longest % HOUR == 0 else f"{-(-longest // 60)}min"
    return table.ask(
        column, f"{fault}; {other}. To bridge it by a straight line", Choice("--fill", right=length), row=row
    )


def _in_order(table: Table, clock: Clock) -> Timeline:
    line = in_order(len(table))
    for position in clock.columns:
        cells = table.texts(position)
        counts = np.array([float("".join(filter(str.isdigit, cell))[:12] or 0) for cell in cells], np.int64)
        if (np.diff(counts) == -1).all() or (np.diff(np.sort(counts)) == 1).all():
            line = replace(line, rows=np.argsort(counts))
        elif usual_step(counts) == 1 and len(set(counts.tolist())) == len(counts) and np.ptp(counts) < 1e7:
            times = (np.sort(counts) - counts.min()) * HOUR  # with gaps, which may be bridged
            line = replace(line, rows=np.argsort(counts), wall=times, instants=times)
        elif (is_odd := (np.diff(counts) != usual_step(counts)) & (counts[1:] != counts.min())).any():
            index = int(is_odd.argmax())
            raise table.error(
                index + 1, position, f"a gap or a repeat: {cells[index + 1]} follows {cells[index]}"
            )
        if step := _DAYS_OF_PERIODS.get(len(table)):
            flags = f"{table.flag('period', position, step)} or {table.flag('hour', position)}"
            return replace(line, doubt=f"{len(table)} periods may be one day, or as many hours; add {flags}")
    if seconds := _YEARS_OF_ROWS.get(len(table)):
        step = stamps.duration(seconds)
        table.notes.append(
            f"{table.name}: {len(table):,} rows without times are taken as a year of {step} steps"
        )
        return replace(in_order(len(table), seconds), kind="clock")
    return line


def _without_dates(clock: Integers, *, is_ending: bool) -> Timeline:
    step = usual_step(clock)
    if is_ending or (clock.min() == step and clock.max() == DAY):
        clock = np.where(clock == 0, DAY, clock) - step
    rows = np.argsort(clock, kind="stable")
    if clock[-1] == 0 and len(clock) > 1 and clock[0] == step < HOUR:  # 00:15 to 00:00
        return _without_dates(clock, is_ending=True)
    running = clock + DAY * np.cumsum(np.diff(clock, prepend=clock[0]) <= -DAY // 2)
    jumps = np.diff(clock[rows])
    if not jumps.all() or (np.diff(running).min(initial=0) >= 0 and np.ptp(running) < np.ptp(clock)):
        rows, clock = np.arange(len(clock)), running  # several days, or a night
    return Timeline("clock", rows, clock[rows], clock[rows], step)


def _typical(wall: Integers, zone: dt.tzinfo | None) -> Timeline | None:
    """The timeline of rows that follow each other but for their years, or but for 29 February."""
    years = np.unique(wall.astype("datetime64[s]").astype("datetime64[Y]")).astype(int) + 1970
    is_yearless = years[0] <= stamps.STAND_IN_YEAR
    if not (is_yearless or (np.abs(np.diff(wall)) > DAY).any()):
        return None
    line = typical_year(wall, zone)
    if not is_yearless and (np.diff(line.wall) != line.step).any():
        return None
    return replace(line, year=int(years[0]) if len(years) == 1 and not is_yearless else None)


def _sorted(rows: Integers, wall: Integers, instants: Integers, zone: dt.tzinfo | None) -> Timeline:
    rows = rows[np.argsort(instants[rows], kind="stable")]
    return Timeline("dated", rows, wall[rows], instants[rows], usual_step(instants[rows]), zone)


def _best(trials: Iterator[_Trial]) -> _Trial:
    """The first trial without a fault, or else the first with the fewest."""
    best = next(trials)
    while best.faults and (trial := next(trials, None)):
        best = trial if trial.faults < best.faults else best
    return best


def _trials(clock: Clock, shift: int, zone: dt.tzinfo | None, is_blank: Flags) -> Iterator[_Trial]:
    """Near a change of the clocks, files differ in how they label the steps."""
    assert clock.days is not None
    assert clock.seconds is not None
    midnight, seconds = clock.days * DAY, clock.seconds - shift

    def trial(wall: Integers, instants: Integers, is_void: Flags) -> _Trial:
        kept = ~(is_void & is_blank) | (is_void & is_blank).all()
        line = _sorted(np.flatnonzero(kept), wall, instants, zone)
        odd = np.diff(line.refined().instants) != line.refined().step
        is_cut = clock.is_counted and (line.wall[-1] + line.step) % DAY == DAY - HOUR  # or is it a short day?
        return _Trial(int(odd.sum() + (kept & is_blank).sum() + (kept & is_void).sum() + is_cut), line)

    wall, is_surplus = midnight + seconds, (seconds >= DAY) & clock.is_counted
    instants, is_skipped = _instants(wall, clock, zone)
    yield trial(wall, instants, is_skipped | is_surplus)
    if zone and shift:  # the end of a step may be written on the clock that then applies
        instants, is_skipped = _instants(wall + shift, clock, zone)
        yield trial(zones.wall_clock(instants - shift, zone), instants - shift, is_skipped)
    if zone and clock.is_counted:  # the steps of a short or long day may be numbered without a break
        first, after = (time - zones.offsets_at_wall(time, zone) for time in (midnight, midnight + DAY))
        yield trial(zones.wall_clock(first + seconds, zone), first + seconds, first + seconds >= after)


def _instants(wall: Integers, clock: Clock, zone: dt.tzinfo | None) -> tuple[Integers, Flags]:
    """UTC, and the rows in the hour that the clocks skip. Of two rows for one time, the later repeats."""
    if zone is None:
        return wall, np.zeros(len(wall), bool)
    first, second = (zones.offsets_at_wall(wall, zone, fold=fold) for fold in (0, 1))
    offsets, seen = first.copy(), set()
    repeated = np.flatnonzero(second < first)
    is_marked = clock.folds is not None and (clock.folds[repeated] == 1).any()
    for row in repeated[:: -1 if (np.diff(wall) < 0).sum() * 2 > len(wall) else 1].tolist():
        is_second = clock.folds[row] == 1 if is_marked and clock.folds is not None else wall[row] in seen
        offsets[row] = second[row] if is_second else first[row]
        seen.add(wall[row])
    if clock.offsets is not None:
        offsets = np.where(clock.offsets == ABSENT, offsets, clock.offsets)
    return wall - offsets, second > first


def _without_zone(table: Table, clock: Clock, shift: int, is_blank: Flags) -> Timeline:
    """Times on an unnamed clock, which may yet be seen to change when those of some zone do."""
    plain = _best(_trials(clock, shift, None, is_blank))
    is_short = plain.line.seconds < DAY - HOUR and (np.diff(plain.line.instants) > 0).all()
    if not plain.faults or is_short:  # among a few rows, a missing hour may be just that
        return plain.line
    trials = [_best(_trials(clock, shift, ZoneInfo(name), is_blank)) for name in zones.CHANGING]
    fewest = min(trial.faults for trial in trials)
    if fewest >= plain.faults:
        return plain.line
    line, *others = (trial.line for trial in trials if trial.faults == fewest)
    table.notes.append(f"{table.name}: its clock changes when that of {line.zone} does, and was read so")
    return replace(line, is_zone_open=bool(others) or str(line.zone) in zones.SHARING_A_CALENDAR)
