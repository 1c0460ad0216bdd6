"""A series written in any supported layout, step, zone and order reads back the same."""

import datetime as dt
import random
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._io.formats.market import load_series
from gridswarm._io.reading.context import Context
from gridswarm._io.tables import text as text_module

# Each zone with days that include both changes of its clocks.
ZONES = {
    "Europe/Berlin": ["2024-03-30", "2024-10-26", "2023-12-30"],
    "Europe/London": ["2025-03-29", "2025-10-25"],
    "America/Chicago": ["2023-03-11", "2023-11-04", "2024-02-28"],
    "Australia/Sydney": ["2024-04-06", "2024-10-05"],
    "Asia/Kolkata": ["2031-05-11"],
}
STAMPS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%Y%m%d%H%M"]


def count(step):
    """The number of a step in its day, from 1."""
    midnight = step.start.replace(hour=0, minute=0, fold=0)
    return round((step.start.timestamp() - midnight.timestamp()) / step.seconds) + 1


class Step:
    def __init__(self, instant, seconds, zone):
        self.start, self.end = (dt.datetime.fromtimestamp(instant + at, zone) for at in (0, seconds))
        self.seconds, self.utc = seconds, self.start.astimezone(dt.UTC)


# Each layout's headers, and its cells for a step in the format of a stamp.
LAYOUTS = {
    "stamp": (["time"], lambda step, form: [f"{step.start:{form}}"]),
    "unnamed": ([""], lambda step, form: [f"{step.start:{form}}"]),
    "end": (["interval end"], lambda step, form: [f"{step.end:{form}}"]),
    "both ends": (["bis", "von"], lambda step, form: [f"{step.end:{form}}", f"{step.start:{form}}"]),
    "range": (["Zeitraum"], lambda step, _: [f"{step.start:%d.%m.%Y %H:%M} - {step.end:%d.%m.%Y %H:%M}"]),
    "offset": (["when"], lambda step, _: [step.start.isoformat()]),
    "utc": (["local", "time_utc"], lambda step, form: [f"{step.start:{form}}", f"{step.utc:{form}}"]),
    "seconds": (["ts"], lambda step, _: [round(step.utc.timestamp())]),
    "milliseconds": (["x"], lambda step, _: [round(step.utc.timestamp()) * 1000]),
    "two columns": (["Fecha", "Hora"], lambda step, _: [f"{step.start:%Y/%m/%d}", f"{step.start:%H:%M}"]),
    "parts": (["Year", "Month", "Day", "Hour", "Minute"], lambda step, _: list(step.start.timetuple()[:5])),
    "periods": (["Date", "Period"], lambda step, _: [f"{step.start:%F}", count(step)]),
    "across": None,
}
UNAMBIGUOUS = ("offset", "utc", "seconds", "milliseconds", "periods")
"""Whose rows may be shuffled even through a repeated hour."""


def written(layout, rng):
    """A file, the choices that it needs, and the instants and MW that it holds."""
    name = rng.choice(list(ZONES))
    zone, seconds = ZoneInfo(name), rng.choice([3600, 1800, 900])
    first = dt.datetime.fromisoformat(rng.choice(ZONES[name])).replace(tzinfo=zone)
    instants = np.arange(first.timestamp(), (first + dt.timedelta(days=3)).timestamp(), seconds)
    steps = [Step(instant, seconds, zone) for instant in instants]
    figures = [rng.randrange(1000, 99999) / 100 for _ in steps]
    unit, factor = rng.choice([("MW", 1), ("kW", 1e-3), ("kWh", 3.6 / seconds), ("MWh", 3600 / seconds)])
    delimiter, said = rng.choice(",;\t"), {"timezone": name}
    values = [str(figure).replace(".", "," if delimiter == ";" else ".") for figure in figures]
    if layout == "across":
        days = groupby(zip(steps, values, strict=True), lambda pair: pair[0].start.date())
        rows = [[day, *(value for _, value in pairs)] for day, pairs in days]
        rng.shuffle(rows)
        rows = [[f"Load in {unit}"], ["Date", *range(1, 25 * 3600 // seconds + 1)], *rows]
    else:
        headers, cells = LAYOUTS[layout]
        form = rng.choice(STAMPS)
        rows = [[*cells(step, form), value] for step, value in zip(steps, values, strict=True)]
        headers = [*headers, f"load ({unit})"]
        if rng.random() < 0.3:
            headers, said["where"] = ["zone", *headers], {"zone": "B"}
            rows = [[label, *row[:-1], row[-1] if label == "B" else 1] for row in rows for label in "AB"]
        order = rng.choice(["oldest first", "newest first", *["shuffled"] * (layout in UNAMBIGUOUS)])
        rows = (
            rng.sample(rows, len(rows))
            if order == "shuffled"
            else rows[:: -1 if order == "newest first" else 1]
        )
        turn = rng.choice([0, len(headers) - 1])
        rows = [row[turn:] + row[:turn] for row in (headers, *rows)]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    return text, said, instants, factor * np.array(figures)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_series_reads_back_the_same(layout):
    rng = random.Random(layout)
    for _ in range(12):
        text, said, instants, megawatts = written(layout, rng)
        series = load_series(text, Context.of(**said))["load"]
        assert series.timeline.instants.tolist() == instants.tolist(), text[:300]
        assert series.values == pytest.approx(megawatts), text[:300]


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout != "across"])
def test_a_row_that_is_lost_or_doubled_is_never_passed_over(layout):
    rng = random.Random(layout)
    for _ in range(3):
        text, said, _, _ = written(layout, rng)
        lines = text.splitlines(keepends=True)
        kept = [at for at, line in enumerate(lines) if "where" not in said or "B" in line.replace("Feb", "")]
        at = kept[len(kept) * 5 // 6]
        lines[at] *= rng.choice([0, 2])
        with pytest.raises(gs.InputError, match=r"gap|twice|uneven|exist"):
            load_series("".join(lines), Context.of(**said))["load"]


def test_a_long_file_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "_PIECE_BYTES", 1000)
    rows = [f"{hour},{zone},{hour % 7}\r\n" for hour in range(1, 400) for zone in ("Nord", "Süd", "Ost")]
    path = tmp_path / "long.csv"
    path.write_text(
        "hour,zone,load (MW)\r\n" + "".join(rows).replace("333,Ost,4", "333,Ost,"), "cp1252", newline=""
    )
    for zone in ("nord", "Süd"):
        series = load_series(path, Context.of(where={"zone": zone}))["load"]
        assert series.values.tolist() == [hour % 7 for hour in range(1, 400)]
    with pytest.raises(gs.InputError, match=r"row 1000, .*hour 333 is missing"):
        load_series(path, Context.of(where={"zone": "Ost"}))["load"].at(np.arange(399))
