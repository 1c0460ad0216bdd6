"""A table whose rows are steps in time, once its columns are decided."""

import datetime as dt
import math
import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import LARGEST
from gridswarm._base.text import plural
from gridswarm._io.reading import series_units
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.record import Field, Reading, Span
from gridswarm._io.reading.series import Wanted, is_nameless
from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.choices import IGNORE, Choice, Refusal, either
from gridswarm._io.tables.headers import megawatts
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.table import Table, own_part
from gridswarm._io.time import stamps, steps
from gridswarm._io.time.clock import Clock, read_clock
from gridswarm._io.time.conventions import Conventions
from gridswarm._io.time.placing import gap_error, place, require_regular
from gridswarm._io.time.roles import Roles
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.stamps import ABSENT
from gridswarm._io.time.timeline import Timeline
from gridswarm._io.time.zones import (
    DAY,
    HOUR,
    SHARING_A_CALENDAR,
    offsets_at_wall,
    parse_zone,
    standard,
    wall_clock,
)

_MISSING_MARKS = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)
_MOST_FLAGS = 3
_EARLY = "early readings"
_ROUNDED_SUM = 1e-3
_OUTSIZED = 10
"""A load so many times what could serve it is likelier in kW than in MW."""


class SeriesTable:
    """`place` times its rows, `narrow` keeps a period of them, and `series` reads a column."""

    clock: Clock
    timeline: Timeline
    """The even steps."""
    _readings: Timeline
    """The rows as they are, which may lie between the steps or leave some out."""

    def __init__(
        self, table: Table, reading: Reading, roles: Roles, said: Conventions, context: Context
    ) -> None:
        self.table, self.reading, self.roles, self.said, self.context = table, reading, roles, said, context
        self.choices = context.choices
        self._fields: dict[str, Field] = {}

    def place(self, *, may_skip_leap_day: bool = False) -> None:
        """Time the rows. Stamps that name no zone are in the user's."""
        is_blank = self._blank_rows()
        line = self._placed(is_blank, may_skip_leap_day)
        if is_blank.any() and len(idle := steps.idle_rows(line, is_blank)):
            self.table = self.table.only(np.setdiff1d(np.arange(len(self.table)), idle).tolist())
            self.table.notes.append(f"{self.table.name}: skipped {len(idle):,} blank rows between the steps")
            line = self._placed(self._blank_rows(), may_skip_leap_day)
        is_in_parts = {"year", "minute"} <= self.roles.counters.keys() and not self.roles.stamps
        if (self.said.is_within_step or is_in_parts) and line.step == HOUR:
            line = replace(line, wall=line.wall - line.wall % HOUR, instants=line.instants - line.wall % HOUR)
        self.timeline = line
        self._doubt_clock_of_format()

    def _placed(self, is_blank: Flags, may_skip_leap_day: bool) -> Timeline:
        self.clock = read_clock(self.table, self.roles, self.said, self.choices.day_first)
        default = parse_zone(self.choices.timezone) if self.choices.timezone else None
        return place(self.table, self.clock, is_blank, default, may_skip_leap_day=may_skip_leap_day)

    def _doubt_clock_of_format(self) -> None:
        """The user may mean their zone for the stamps, or only for the days and the site."""
        clock, line, choices = self.clock, self.timeline, self.choices
        has_offsets = clock.offsets is not None and (clock.offsets != ABSENT).all()
        if not (self.said.is_clock_assumed and choices.timezone and clock.zones is self.said.zones):
            return
        zone = parse_zone(choices.timezone)
        if (
            has_offsets
            or choices.is_zone_of_site
            or line.kind != "dated"
            or (wall_clock(line.instants, zone) == line.wall).all()
        ):
            return
        field = "ending" if clock.is_ending else "date" if len(clock.columns) > 1 else "time"
        answers = (
            self.table.flag(field, clock.columns[0], str(one)) for one in (line.zone, choices.timezone)
        )
        self.table.doubts.append(
            f"{self.table.name}: took its times as on the clock of {self.said.format}, "
            f"{line.zone}, and not in "
            f"{choices.timezone}; add {either(*answers)}"
        )

    def settle_zone(self, known: list[dt.tzinfo]) -> None:
        """Give a clock that changes in an unnamed zone the first of `known` that changes alike."""
        line, name = self.timeline, self.table.name
        for zone in known:
            # A fixed offset is that of a weather file, which keeps the standard time of its place.
            kin = [
                one for one in map(ZoneInfo, SHARING_A_CALENDAR) if standard(one, int(line.wall[0])) == zone
            ]
            for candidate in (zone, *kin):
                instants = (
                    line.instants
                    + line.wall[0]
                    - line.instants[0]
                    - offsets_at_wall(line.wall[:1], candidate)
                )
                if (wall_clock(instants, candidate) == line.wall).all():
                    self.timeline = replace(line, instants=instants, zone=candidate, is_zone_open=False)
                    return
        raise Refusal(
            f"{name}: its times are local but name no zone, so they cannot be laid beside the other series; "
            "add --timezone NAME, as in America/Chicago (in a site file, timezone = ...)",
            [Choice("--timezone", right="NAME")],
        )

    def _blank_rows(self) -> Flags:
        blank = np.ones(len(self.table), bool)
        for column in [at for at in self.table.positions.values() if at not in self.table.added]:
            blank &= [isinstance(cell, str) and cell.lower() in NOTHING for cell in self.table.cells(column)]
        return blank

    def narrow(self, period: Period) -> None:
        """Keep the rows of `period`, which must follow each other without a gap.

        Its days are those of the user's zone, or else of the place that the file is about.
        """
        line = self.timeline
        local = parse_zone(self.choices.timezone) if self.choices.timezone else self.clock.home
        if period and local and line.zone and line.kind == "dated" and str(line.zone) != str(local):
            line = line if self.clock.zones == () and self.clock.offsets is None else line.in_zone(local)
        self._keep(line, period)
        if not period:
            self._doubt_early_readings(line)

    def _doubt_early_readings(self, line: Timeline) -> None:
        is_early = line.instants[0] < self._readings.instants[0]
        if is_early and not self.choices.lets_go(_EARLY):
            self.table.doubts.append(
                f"{self.table.name}: what is read before {self.timeline.when(0)} fills no whole step, and is "
                f"not used; if it does not count, add {Choice('--column', IGNORE, _EARLY)}"
            )

    def narrow_near(self, period: Period) -> None:
        """Keep the rows of `period` in whichever zone it is meant, so that gaps elsewhere do no harm."""
        line = self.timeline
        if line.kind == "dated" and line.seconds > DAY:
            first = stamps.midnight(period.start) - DAY if period.start else -np.inf
            last = stamps.midnight(period.end) + 2 * DAY if period.end else np.inf
            near = line.part((first <= line.wall) & (line.wall < last))
            line = near.with_own_step() if near.seconds > DAY else line
            even = steps.even(line.refined(), self.choices.fill)
            if period and (np.diff(even.instants) != even.step).any():
                local = parse_zone(self.choices.timezone) if self.choices.timezone else line.zone
                is_other = line.zone and local and str(local) != str(line.zone)
                self._keep(line.in_zone(local) if is_other and local else line, period)
                return
        self._keep(line, Period())
        if not period:
            self._doubt_early_readings(line)

    def narrow_to(self, first: int, end: int) -> None:
        """Keep the rows that hold between two instants, so that gaps elsewhere do no harm."""
        line, fill = self.timeline, self.choices.fill
        near = line.part((first - max(line.step, HOUR) < line.instants) & (line.instants < end))
        if len(near) > 2 and near.with_own_step().step <= HOUR:
            near = near.with_own_step()
        near = near.part(first - near.step < near.instants)
        if len(near) and near.instants[0] <= first + fill and end <= near.instants[-1] + near.step + fill:
            line = steps.around(replace(line, step=near.step), near, fill and fill + near.step)
        self._keep(line, Period())

    def count_rows_as(self, step: int) -> None:
        """Give rows without times their step."""
        line = self.timeline
        if line.kind == "rows":
            times = line.instants // line.step * step
            self.timeline = replace(line, wall=times, instants=times, step=step, doubt=None)

    def _keep(self, line: Timeline, period: Period) -> None:
        table, fill = self.table, self.choices.fill
        if period and line.kind == "dated":  # the days that are chosen may have a step of their own
            within = period.within(line)
            line = replace(line, step=within.with_own_step().step) if len(within) else line
            line = (
                line
                if not len(within)
                else steps.around(line, replace(within, step=line.step), fill and fill + line.step)
            )
        self._readings = line.refined()
        self.timeline = period.select(steps.even(self._readings, fill), table.name, self.timeline)
        require_regular(table, self.timeline, self.clock)
        if len(self._readings) > len(line):
            table.notes.append(
                f"{table.name}: its step changes; "
                f"the longer ones are cut into {stamps.duration(self.timeline.step)}"
            )
        self._readings = steps.around(self._readings, self.timeline, fill)
        if between := int(
            ((self._readings.instants - self.timeline.instants[0]) % self.timeline.step != 0).sum()
        ):
            table.notes.append(
                f"{table.name}: {plural(between, 'reading')} between the steps, weighted by time"
            )

    def values(
        self, column: str, marks: tuple[float, ...] = _MISSING_MARKS, *, is_energy: bool = False
    ) -> Floats:
        """A column by step, with NaN where a cell is blank or holds a mark for "missing".

        Energy becomes power.
        """
        table, readings, line = self.table, self._readings, self.timeline
        if len(readings) < len(table):
            kept = replace(table.only(readings.rows.tolist()), decimal=table.mark(column))
            values = np.array(kept.optional_numbers(column), float)
        else:
            values = np.array(table.optional_numbers(column), float)[readings.rows]
        if (is_large := np.abs(values) > LARGEST).any():
            fault = f"{values[is_large][0]:g} is past the limit of {LARGEST:g}"
            raise table.error(int(readings.rows[is_large][0]), column, fault)
        values = np.where(np.isin(values, [*marks, *self.said.missing]), np.nan, values)
        if not self.clock.columns and table.positions[column] not in table.chosen:
            self._doubt_total(column, values)
        if is_energy:
            values = values / self._hours()
        if not self.choices.fill and np.array_equal(readings.instants, line.instants):
            return values
        values, bridged = steps.on_steps(
            readings.instants, values, line, self.choices.fill, is_ending=self.clock.is_ending
        )
        if bridged:
            table.notes.append(
                f"{table.name}: bridged {plural(bridged, 'missing value')} of "
                f"{table.label(column)} by straight lines"
            )
        return values

    def _doubt_total(self, column: str, values: Floats) -> None:
        """Without a column of times, only its size tells a total from a step."""
        table, (*others, last) = self.table, values.tolist()
        if np.count_nonzero(others) > 2 and last and math.isclose(last, sum(others), rel_tol=_ROUNDED_SUM):
            table.doubts.append(
                f"{table.name}: the last row of {table.label(column)} is the sum of the others, but is read "
                f"as a step; read only {own_part(table, table.rows[-2].number)}, or if it is one, add "
                f"{table.flag(column, column)}"
            )

    def _hours(self) -> Floats:
        """For how long each reading holds."""
        readings, step = self._readings, self.timeline.step
        times = readings.instants
        seconds = (
            np.diff(times, prepend=times[0] - step)
            if self.clock.is_ending
            else np.diff(times, append=times[-1] + step)
        )
        return np.asarray(np.bincount(readings.rows)[readings.rows] * np.clip(seconds, 1, step) / HOUR)

    def series(self, column: str, values: Floats, unit: str, conversion: str = "") -> Series:
        """The series of `values`, which were made from `column` and are in `unit`."""
        table, line = self.table, self.timeline

        def missing(step: int) -> InputError:
            row, known = int(line.rows[step]), np.flatnonzero(~np.isnan(values))
            mark = table.cell(row, column)
            fault = f"the value for {line.when(step)} is missing" + (
                f" ({mark} marks it so)"
                if is_number(mark) and line.instants[step] in self._readings.instants
                else ""
            )
            is_inner = len(known) and known[0] < step < known[-1]
            longest = (int(np.diff(known).max()) - 1) * line.step if is_inner else 2 * DAY
            return gap_error(table, line, row, column, fault, longest)

        self._fields[column] = Field.of(table.title(column), unit, values, conversion)
        return Series(table.name, line, values, missing)

    def power(self, column: str) -> Series:
        """A column of power, or of energy per step, in MW."""
        table, text = self.table, self.table.header(column).text
        unit = series_units.power_unit(table, column, self.said)
        is_known = table.positions[column] in table.chosen or Wanted([column]).fit(text) or is_nameless(text)
        if unit is None and not is_known:
            answers = (table.flag(column, column, one) for one in ("kW", "MW", "kWh"))
            raise table.ask(column, f"nothing gives its unit. If it is the {column}", *answers)
        return self.power_in(column, unit)

    def power_in(self, column: str, unit: str | None) -> Series:
        """A column in MW, from its `unit`; without one, it is taken as MW."""
        table, is_energy = self.table, bool(unit and unit.endswith("wh"))
        values = self.values(column, is_energy=is_energy)
        if (is_energy or unit is None) and _is_register(table.header(column).text, values):
            fault = "these are a meter's running totals; give their differences, the energy of each step"
            raise table.error(None, column, fault)
        megawatt = values * (megawatts(unit or "mw") or 1.0)
        series = self.series(column, megawatt, "MW", series_units.power_conversion(unit))
        return replace(series, is_per_step=is_energy, is_assumed=unit is None)

    def doubt_megawatts(
        self, columns: list[str], supply_mw: float | None, supply: str, *, is_usual: bool
    ) -> None:
        """Doubt a load without a unit, unless MW `is_usual` and suits the `supply`."""
        table, peak = self.table, sum(self._fields[column].max or 0.0 for column in columns)
        flags = (
            " ".join(str(table.flag(one, one, unit)) for one in columns[:_MOST_FLAGS])
            for unit in ("MW", "kW")
        )
        answers = " or ".join(flags) + (", and so on" if len(columns) > _MOST_FLAGS else "")
        column = columns[0] if columns in (["demand"], ["reserve"]) else "load"
        if supply_mw and peak > _OUTSIZED * supply_mw:
            table.doubts.append(
                f"{table.name}: gives no unit, and as MW its {column} peaks at {peak:,.6g} MW, "
                f"{peak / supply_mw:,.0f} "
                f"times {supply}, so THE ANSWER MAY BE FOR A LOAD A THOUSAND TIMES TOO LARGE; add {answers}"
            )
        elif is_usual:
            table.notes.append(f"{table.name}: the {column} has no unit in its header, so it is taken as MW")
        else:
            table.doubts.append(
                f"{table.name}: the {column} has no unit, so it is taken as MW; add {answers}"
            )

    def prices(self, column: str) -> tuple[Floats, float | None]:
        """A column of prices as it stands, and the factor that makes it one per MWh, if its unit is known."""
        is_market = "price" in self.said.units  # whose prices may truly be -999
        values = self.values(column, () if is_market else _MISSING_MARKS[:3])
        return values, series_units.per_mwh(self.table, column, self.said)

    def account(self) -> None:
        """Tell the context what became of the table."""
        table, line = self.table, self.timeline
        zone = None if line.zone is None or line.is_zone_open else str(line.zone)
        columns = tuple(map(table.title, self.clock.columns))
        span = Span(*line.ends(), line.step / HOUR, zone, columns, "end" if self.clock.is_ending else "start")
        self.context.account(replace(self.reading, rows=len(line), fields=self._fields, span=span), table)


def _is_register(header: str, values: Floats) -> bool:
    known = values[~np.isnan(values)]
    rises = np.diff(known)
    if len(known) < 4 or (rises < 0).any() or (rises > 0).mean() < 0.5:
        return False
    is_named = re.search(r"(?i)reading|register|cumul|stand\b|index|total", header)
    return bool(is_named or (len(known) >= 24 and known[0] > 100 * rises.mean()))
