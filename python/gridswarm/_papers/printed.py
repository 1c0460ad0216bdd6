"""The papers' tables, kept as the text that was printed, since its digits say how exact a figure is."""

from decimal import Decimal
from functools import cache
from importlib.resources import files

MISSING = "-"

PrintedRow = dict[str, str]


@cache
def printed_tables(paper: str) -> dict[str, list[PrintedRow]]:
    """The tables in ``data/<paper>.txt``: each a ``[title]``, a header and rows with ``|`` between cells."""
    text = files(__package__).joinpath("data", f"{paper}.txt").read_text(encoding="utf-8")
    tables = {}
    for block in text.strip().split("\n\n")[1:]:
        title, *lines = block.splitlines()
        header, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
        tables[title.strip("[]")] = [dict(zip(header, row, strict=True)) for row in rows]
    return tables


def last_digit(figure: str) -> float:
    """One unit in the last printed place; a whole unit, since some papers cut digits off. 0 is exact."""
    value = Decimal(figure)
    return 0.0 if value == 0 else 10.0 ** int(value.as_tuple().exponent)
