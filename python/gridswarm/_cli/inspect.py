"""`gridswarm inspect`: what the readers make of a file."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.output import to_json
from gridswarm._base.text import printable
from gridswarm._cli import power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._io.formats.native import COMMANDS, kind_of_whole_case
from gridswarm._io.reading.context import Context

if TYPE_CHECKING:
    from gridswarm._io.reading.record import Reading


def command(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="A table of units, stores, prices, load, weather or lines, or a PyPSA folder.",
        ),
    ],
    kind: Annotated[
        str | None,
        Option(
            "--as",
            metavar="KIND",
            help="units, storage, market, prices, load, weather, lines or loads; by default, what it seems.",
        ),
    ] = None,
    *,
    meaning: power.Meaning,
    period: power.Period,
    as_json: Annotated[bool, Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Show how a file is understood, without solving anything."""
    from gridswarm._io.formats.survey import survey

    if problem := kind_of_whole_case(file):
        raise InputError(
            f"{file} is a whole case, not a table; `gridswarm {COMMANDS[problem]}` says what it reads of it"
        )
    context = Context.of(**meaning.arguments(), **vars(period))
    with power.reading():
        reading = survey(file, kind, context)
    notes = list(dict.fromkeys(context.notes))
    text = "".join(f"{printable(line)}\n" for line in _lines(reading, notes, context.doubts))
    sys.stdout.write(to_json(_record(reading, notes, context.doubts)) if as_json else text)


def _record(reading: "Reading", notes: list[str], doubts: list[str]) -> dict[str, Any]:
    span = asdict(reading.span) if reading.span else {}
    columns = [
        {"header": fate.label, "fate": fate.status, "fields": fate.fields, "reason": fate.reason}
        for fate in reading.columns
    ]
    return {
        "kind": reading.kind,
        "format": reading.format,
        "rows": reading.rows,
        "fields": {name: asdict(field) for name, field in reading.fields.items()},
        "unused": reading.unused,
        **{"time_columns" if key == "columns" else key: value for key, value in span.items()},
        "columns": columns,
        "notes": notes,
        "doubts": doubts,
    }


def _lines(reading: "Reading", notes: list[str], doubts: list[str]) -> list[str]:
    lines = [f"{reading.name}: {reading.kind}, {reading.format}", reading.extent(), ""]
    if reading.span and reading.span.columns:
        lines[1] += f", by {', '.join(map(quoted, reading.span.columns))}"
    rows = [["field", "column", "min", "mean", "max", "unit", ""]]
    for name, field in reading.fields.items():
        figures = ["" if value is None else f"{value:,.6g}" for value in (field.min, field.mean, field.max)]
        missing = f"{field.missing:,} missing" if field.missing and field.min is not None else ""
        rows.append(
            [name, field.column, *figures, field.unit, "; ".join(filter(None, [field.conversion, missing]))]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>><<", widths, strict=True))
        lines.append("  ".join(cells).rstrip())
    left: dict[str, list[str]] = {}
    for fate in reading.columns:
        if fate.status == "ignored" and fate.reason:
            left.setdefault(fate.reason, []).append(quoted(fate.label))
    remarks = [f"left out, since {reason}: {', '.join(labels)}" for reason, labels in left.items()]
    for word, texts in (("note", notes), ("doubt", doubts)):
        shown = [text.removeprefix(f"{reading.name}: ") for text in texts]
        remarks += [f"{word}: {text}" for text in shown if not text.startswith("columns not used, since")]
    return [*lines, "", *remarks] if remarks else lines
