"""The steps of a folder, their weights, and the days of them that a user chooses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.text import plural
from gridswarm._io.formats.pypsa_folder.folder import Folder, resembled
from gridswarm._io.formats.pypsa_folder.sheet import Sheet
from gridswarm._io.reading.record import Field
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.time import stamps
from gridswarm._io.time.series import Period
from gridswarm._io.time.stamps import ABSENT
from gridswarm._io.time.zones import DAY

_WEIGHTS = {"objective": "money", "stores": "storage", "generators": "energy"}
_OLD_WEIGHTS = "weightings"


@dataclass(frozen=True)
class Snapshots:
    written: list[str]
    """The labels of all, as the file has them."""
    chosen: range
    labels: list[str]
    """Of those chosen; times are in ISO 8601."""
    weights: dict[str, Floats]
    """Of those chosen, under the keys of a case."""

    @classmethod
    def of(cls, folder: Folder) -> Self:
        period = Period.of(**folder.context.period)
        sheet = folder.sheet("snapshots")
        if sheet is None:
            if period:
                raise InputError(f"{folder.path}: has no snapshots.csv, so no day or period can be chosen")
            return cls(["now"], range(1), ["now"], dict.fromkeys(_WEIGHTS.values(), np.ones(1)))
        header = [name.casefold() for name in sheet.header]
        if not sheet.rows:
            raise InputError(f"{sheet.path}: it has no snapshot")
        if "period" in header:
            raise InputError(f"{sheet.path}, column period: investment periods are not modelled")
        at = next((header.index(name) for name in ("snapshot", "timestep", "name") if name in header), 0)
        if header[at] in (*_WEIGHTS, _OLD_WEIGHTS) or stamps.is_stamp(header[at]) or is_number(header[at]):
            raise InputError(f"{sheet.path}: its header must name a column snapshot")
        written = [row.cells[at] for row in sheet.rows]
        if "" in written:
            raise InputError(
                f"{sheet.path}, row {sheet.rows[written.index('')].number}: it names no snapshot"
            )
        _account(folder, sheet, at)
        times = _wall_clock(written, folder.context.choices.day_first)
        chosen = _chosen(period, times, sheet.path, written) if period else range(len(written))
        if folder.context.choices.timezone is not None:
            folder.note(f"{sheet.path}: the snapshots are taken as they are written, in no time zone")
        part = slice(chosen.start, chosen.stop)
        weights = {key: _weights(folder, sheet, name, part) for name, key in _WEIGHTS.items()}
        return cls(written, chosen, written[part] if times is None else _shown(times[part]), weights)

    def __len__(self) -> int:
        return len(self.chosen)

    @property
    def is_part(self) -> bool:
        return len(self) < len(self.written)

    def __str__(self) -> str:
        count = plural(len(self.written), "snapshot")
        if self.is_part:
            count = f"{len(self):,} of {count}"
        return f"{count}, {self.labels[0]}" + (f" to {self.labels[-1]}" if len(self) > 1 else "")


def _account(folder: Folder, sheet: Sheet, labels: int) -> None:
    absent = {*_WEIGHTS, _OLD_WEIGHTS}.difference(map(str.casefold, sheet.header))
    for at, name in enumerate(sheet.header):
        if at == labels or name.casefold() in (*_WEIGHTS, _OLD_WEIGHTS):
            folder.used(f"snapshots.{name}", "snapshots")
        elif name:
            if meant := resembled(name, absent):
                folder.doubt(
                    f"{sheet.path}: {quoted(name)} is not read, but is like {meant}; rename it", name
                )
            folder.passed_over(f"snapshots.{name}", None)


def _weights(folder: Folder, sheet: Sheet, name: str, part: slice) -> Floats:
    header, rows = [name.casefold() for name in sheet.header], sheet.rows[part]
    column = name if _WEIGHTS.keys() & header else _OLD_WEIGHTS
    if column not in header:
        return np.ones(len(rows))
    if header.count(column) > 1:
        raise InputError(f"{sheet.path}: it has the column {column} twice")

    def place(at: int) -> str:
        return f"{sheet.path}, row {rows[at].number}, {column}"

    cells = [row.cells[header.index(column)] for row in rows]
    weights = sheet.numbers(cells, place)
    weights[np.isnan(weights)] = 1.0
    is_wrong = (weights <= 0) | np.isinf(weights)
    if is_wrong.any():
        at = int(is_wrong.argmax())
        raise InputError(f"{place(at)}: a weighting must be finite and above 0, got {weights[at]:g}")
    folder.fields[f"snapshots.{name}"] = Field.of("snapshots.csv", "h", weights)
    return weights


def _wall_clock(labels: list[str], day_first: bool | None) -> Integers | None:
    """Seconds from 1970; None for labels that are no dates, or do not show whether the day comes first."""
    if all(map(str.isdigit, labels)):
        return None
    try:
        parts = stamps.parse_column(labels)
    except stamps.StampError:
        return None
    orders = {True: parts.day_first, False: parts.month_first}
    times = [
        days * DAY + np.maximum(parts.seconds, 0)
        for order, days in orders.items()
        if day_first in (None, order) and (days != ABSENT).all()
    ]
    if len(times) < 2 or (times[0] == times[1]).all():
        return times[0] if times else None
    # Hours that run on through midnight do so in one order only.
    unbroken = [one for one in times if (np.abs(np.diff(one)) < DAY).all()]
    return unbroken[0] if len(unbroken) == 1 else None


def _chosen(period: Period, times: Integers | None, path: str, labels: list[str]) -> range:
    if times is None:
        raise InputError(
            f"{path}: no day or period can be chosen from snapshots such as {quoted(labels[0])}; write them "
            "as 2024-03-31 14:00 or, if they are dates, add --day-first or --month-first"
        )
    days = times // DAY
    first = stamps.midnight(period.start) // DAY if period.start else days.min()
    last = stamps.midnight(period.end) // DAY if period.end else days.max()
    rows = np.flatnonzero((first <= days) & (days <= last))
    if not len(rows) or first < days.min() or last > days.max():
        raise InputError(
            f"{path}: does not cover {period.start or 'its start'} to {period.end or 'its end'}; its "
            f"snapshots run from {stamps.shown(times.min())} to {stamps.shown(times.max())}"
        )
    if rows[-1] - rows[0] >= len(rows):
        raise InputError(f"{path}: the snapshots of the chosen days do not follow each other")
    return range(rows[0], rows[-1] + 1)


def _shown(times: Integers) -> list[str]:
    texts = np.datetime_as_string(times.astype("datetime64[s]"), unit="s" if (times % 60).any() else "m")
    return [text.replace("T", " ") for text in texts.tolist()]
