"""The example in each row of the vocabulary is read as its row says."""

import re
from pathlib import Path

import pytest

from gridswarm._io import vocabulary
from gridswarm._io.formats.survey import survey
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.proposals import Column
from gridswarm._io.reading.words import matches
from gridswarm._io.tables.grid import grids
from gridswarm._io.tables.headers import parse_header, words_of
from gridswarm._io.tables.table import Table


def rows_of(tables, read):
    return [
        pytest.param(table, row, id=f"{table}-{row.example[:30]}") for table in tables for row in read(table)
    ]


@pytest.mark.parametrize(
    ("table", "row"), rows_of(["generators", "storage", "lines", "loads"], vocabulary.meanings)
)
def test_a_header_of_things_finds_its_row_first(table, row):
    header = parse_header(row.example)
    column = Column(Table(grids("a\n1\n", [])[0], [header], []), 0)
    found = next(matches(header, column.words, table))
    assert found.meaning == row
    assert found.is_sure or row.doubt or row.refuse


@pytest.mark.parametrize(("table", "row"), rows_of(["series"], vocabulary.meanings))
def test_a_header_of_a_series_finds_its_row(table, row):
    found = list(matches(parse_header(row.example), words_of(row.example), table))
    if row.field:
        assert any(match.meaning == row and match.is_sure for match in found)
    else:
        assert next(match.meaning for match in found if not match.meaning.field) == row


@pytest.mark.parametrize(
    ("table", "row"), rows_of(["generators", "storage", "lines", "loads", "vendors"], vocabulary.vendors)
)
def test_a_vendors_export_is_known_and_has_no_doubts(table, row):
    context = Context()
    reading = survey(row.example + "\n", {"generators": "units", "vendors": None}.get(table, table), context)
    assert (reading.format, context.doubts) == (row.name, [])


@pytest.mark.parametrize("row", vocabulary.measures(), ids=lambda row: f"{row.quantity}-{row.name}")
def test_a_unit_of_measure_finds_its_row_first(row):
    assert vocabulary.measure_in(row.quantity, row.example) == row


@pytest.mark.parametrize(
    ("quantity", "one", "count", "other"),
    [
        ("heat", "mmbtu", 1.05505585262, "gj"),
        ("heat", "mmbtu", 10, "therm"),
        ("heat", "mmbtu", 1e6, "btu"),
        ("heat", "gcal", 4.1868, "gj"),
        ("heat", "mcal", 4.1868, "mj"),
        ("heat", "kcal", 4.1868, "kj"),
        ("heat", "mwh", 3600, "mj"),
        ("heat", "kwh", 3600, "kj"),
        ("mass", "t", 1000, "kg"),
        ("mass", "lb", 453.59237, "g"),
        ("duration", "week", 7, "d"),
        ("duration", "d", 1440, "min"),
        ("duration", "min", 60, "s"),
        ("speed", "m/s", 3.6, "km/h"),
        ("speed", "knots", 1.852, "km/h"),
        ("speed", "mph", 1.609344, "km/h"),
        ("speed", "ft/s", 30.48, "cm/s"),
        ("length", "mile", 5280, "ft"),
        ("length", "kft", 304.8, "m"),
        ("length", "km", 1000, "m"),
    ],
)
def test_the_factors_agree_with_the_definitions(quantity, one, count, other):
    factors = {row.name: row.factor for row in vocabulary.measures() if row.quantity == quantity}
    assert factors[one] == pytest.approx(count * factors[other], rel=1e-12)


@pytest.mark.parametrize(("name", "row"), vocabulary._file("words")["term"].items())
def test_a_term_finds_its_example(name, row):
    assert re.search(vocabulary.term(name), row[1])


def test_the_manual_lists_every_vendor():
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text("utf-8")
    sources = page.partition("## Sources that work")[2].partition("\n## ")[0]
    names = {row.name for table in ("generators", "lines", "vendors") for row in vocabulary.vendors(table)}
    assert [name for name in names if name not in sources] == []
