"""Writes small series, and reads them back as hours."""

import datetime as dt

from gridswarm._io.formats.market import read_market
from gridswarm._io.reading.context import Context


def read(reader, source, day=None, **said):
    """The hourly values, and the start of the first hour."""
    context = Context.of(day=day, **said)
    found = reader(source, context)
    context.finish()
    return found.record["price" if reader is read_market else "demand"], context.readings[0].span.start


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def stamped(header, form, start, values, minutes=60):
    """`form` is given each step's start, its end and its value."""
    first, step = dt.datetime.fromisoformat(start), dt.timedelta(minutes=minutes)
    return lines(
        header, (form.format(first + k * step, first + (k + 1) * step, v) for k, v in enumerate(values))
    )


DAY = "2024-05-16"
