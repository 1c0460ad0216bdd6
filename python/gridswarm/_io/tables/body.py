"""Parts a grid into the text above its table, the headers, the rows of data and the text below."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import dropwhile, islice, zip_longest

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import collector_paused
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.grid import Grid, Lines, Row, is_blank
from gridswarm._io.tables.headers import Header, is_unit, parse_header, words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.selection import conditions, label, listed
from gridswarm._io.vocabulary import term

NOTHING = frozenset({"", "-", "--", "–", "—", "none", "null", "n/a", "na", "n/e", "nan", "#n/a", "<na>"})
"""The ways to write that a cell has no value."""

LONGEST_TEXT = 300
"""Characters of a header that are looked at."""

_TOTAL = re.compile(
    r"(?i)(?:(?:grand |sub-?)?totals?|totale|sum|summe|somme|suma|gesamt|gesamtsumme|insgesamt|σ|∑|合计"
    r"|合計)(?: capacity| \(.{0,40}\))? ?:?"
)
_HEIGHT = re.compile(r"(\d{1,3}(?:\.\d+)?) ?m?")
_OF_LINES = ("ohm", "ohms", "Ohm", "Ω", "ohm/km", "Ohm/km", "Ω/km", "A", "kA", "kV", "km")
_MOST_LABELS = 100_000
_RULE = re.compile(r"[-=:+| ]*+")
_FOOTNOTE = re.compile(r"[*†]|[^\W\d][\w()]*+:|(?:\S++ ++){2}\S*?[^\W\d]{3}")


@dataclass
class Body:
    """The parts of a grid."""

    headers: list[Header]
    rows: list[Row]
    above: list[Row]
    below: list[Row]
    is_cut: bool
    """Whether there are more rows than were allowed."""


@collector_paused()
def read_body(
    grid: Grid, top: int, notes: list[str], choices: Choices, max_rows: int, depth: int | None = None
) -> Body:
    """The header is row `top` and takes `depth` rows; by default, one and any row of units below it."""
    head = list(islice(grid.rows(), top + 2 + (depth or 0)))
    if depth is None:
        has_units = any(_is_row_of_units([str(cell) for cell in row.cells]) for row in head[top + 1 :])
        depth = 2 if has_units else 1
    headers = _headers(head, top, depth)
    last = head[top + depth - 1].number if top + depth else -1
    tests = _tests(grid, last, headers, choices, notes)
    rows = list(islice(grid.rows(_wanted(grid, last, tests)), max_rows + 1))
    if tests and not rows:
        raise InputError(f"{grid.name}: no row fits all of {' '.join(map(str, choices.where))}")
    is_cut = len(rows) > max_rows
    rows = _data_rows(rows, grid.name, head[top : top + depth], notes)
    below: list[Row] = []
    while rows and _is_footnote(rows[-1]):
        below.insert(0, rows.pop())
    note_footnotes(grid.name, below, notes)
    return Body(headers, rows, head[:top], below, is_cut)


def note_footnotes(name: str, rows: list[Row], notes: list[str]) -> None:
    """Say that the last `rows` were skipped."""
    if len(rows) > 1:
        notes.append(f"{name}, rows {rows[0].number} to {rows[-1].number}: skipped as footnotes")
    elif rows:
        notes.append(f"{name}, row {rows[0].number}: skipped as a footnote")


def is_total(row: Row, last: bool) -> bool:
    """Whether a row is labelled as a sum of the others: in its first cell, or in any if it is the `last`."""
    labels = row.cells if last else islice((cell for cell in row.cells if not is_blank(cell)), 1)
    return any(map(_is_sum, labels))


def _is_sum(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def _headers(rows: list[Row], top: int, depth: int) -> list[Header]:
    """The headers, completed from merged cells above and from the rows below."""
    if not depth:
        return [parse_header("")] * max(len(row.cells) for row in rows[top:])
    texts = [_text(cell) for cell in rows[top].cells]
    if top and rows[top - 1].number == rows[top].number - 1 and len(rows[top - 1].cells) > 1:
        above = [str(cell) for cell in rows[top - 1].cells] + [""] * len(texts)
        texts = [text or upper for text, upper in zip(texts, above, strict=False)]
    for row in rows[top + 1 : top + depth]:
        is_units = _is_row_of_units([str(cell) for cell in row.cells])
        texts += [""] * (len(row.cells) - len(texts))
        if is_row_of_heights(rows[top], row):
            found = [_HEIGHT.fullmatch(_text(cell)) for cell in row.cells]
            heights = [f" {height[1]} m" if height else "" for height in found]
            texts = [text + height for text, height in zip_longest(texts, heights, fillvalue="")]
            continue
        for position, more in enumerate(map(str, row.cells)):
            if is_unit(more) and (more[0] in "([" or "(" not in more or is_units):
                texts[position] += f" {more}" if more[0] in "([" else f" ({more})"
            elif more.strip("()[]").lower() not in NOTHING and (position or not is_units):
                texts[position] += f" ({more.strip('()[]')})" if texts[position] else more
    return [parse_header(text.strip()[:LONGEST_TEXT]) for text in texts]


def is_row_of_heights(header: Row, row: Row) -> bool:
    """Whether a row gives the metres at which the columns were measured, by its label or as in SAM."""
    first, *others = map(_text, row.cells)
    if not others or not all(_HEIGHT.fullmatch(cell) for cell in others if cell):
        return False
    names = [str(cell).lower() for cell in header.cells]
    if not first:  # under the heading of the time
        return any(cell.endswith("m") for cell in others) or len(set(names)) < len(names)
    if not _HEIGHT.fullmatch(first):
        label = words_of(first)
        if re.search(term("hub_or_level"), label):  # which may also be a market's hub, or the Z of a stamp
            is_weather = re.search(term("measured_aloft"), words_of(" ".join(names[1:])))
            if is_weather and not re.search(r"\d\d", first):
                return True
        return bool(re.search(term("height"), label))
    is_sam = set(names) == {"temperature", "pressure", "direction", "speed"}
    return first.endswith("m") or (is_sam and all(cell.isdigit() and int(cell) for cell in (first, *others)))


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _is_row_of_units(cells: list[str]) -> bool:
    """Whether a row is mostly units or dashes, with no figure, date or numbered name among them."""
    words = [cell for cell in cells if cell.strip("()[]").lower() not in NOTHING]
    units = [
        word
        for word in words
        if (is_unit(word) or word in ("min", "s", "d") or word in _OF_LINES)
        and not re.match(r"[-+$€£ ]*+\d(?!/)", word)
    ]
    if set(units) == {"A"}:  # a name
        return False
    others = [word for word in words if word not in units]
    if not words:
        return len(cells) > 1 and all(cell.strip("()[]") in ("", "-", "–", "—") for cell in cells)
    return len(units) > len(others) and not any(
        re.search(r"\d", word) for word in others if word.strip("()[]") != "0/1"
    )


def _wanted(grid: Grid, after: int, tests: dict[int, set[str]]) -> Lines:
    """The lines below the header that have, in each column of `tests`, one of its labels."""
    telling = max(tests.values(), key=lambda labels: min(map(len, labels)), default=None)
    if not telling:
        yield from dropwhile(lambda line: line[0] <= after, grid.lines())
        return
    verdicts: dict[int, dict[str, bool]] = {position: {} for position in tests}
    for number, cells in grid.lines_with(sorted(telling)):
        for position, known in verdicts.items():
            cell = str(cells[position]) if position < len(cells) else ""
            if cell not in known:
                if len(known) > _MOST_LABELS:
                    known.clear()
                known[cell] = label(cell) in tests[position]
            if not known[cell]:
                break
        else:
            if number > after:
                yield number, cells


def _tests(
    grid: Grid, after: int, headers: list[Header], choices: Choices, notes: list[str]
) -> dict[int, set[str]]:
    """The labels that `--where` asks for, by column. One that no row has may be meant for another file."""
    tests: dict[int, set[str]] = {}
    for position, chosen in conditions(grid.name, headers, choices).items():
        for choice in chosen:
            if next(iter(_wanted(grid, after, {position: {label(choice.right)}})), None):
                tests.setdefault(position, set()).add(label(choice.right))
                choices.used.add(choice)
                continue
            lines = (cells for number, cells in grid.lines() if number > after and position < len(cells))
            values = [
                text for text in dict.fromkeys(_text(cells[position]).strip() for cells in lines) if text
            ]
            miss = f"in {grid.name}, {quoted(headers[position].text)} is {listed(values)}"
            choices.miss(choice, miss)
        if position not in tests:
            notes.append(f"{grid.name}: no row fits {chosen[0]}, so it is not applied to this file")
    return tests


def _data_rows(body: list[Row], name: str, header_rows: Iterable[Row], notes: list[str]) -> list[Row]:
    """`body` without rules, comments, repeated headers and totals."""
    repeats = [row.cells for row in header_rows]
    is_wide = any(len(cells) > 1 for cells in repeats)
    # Only a row that begins in one of these ways need be looked at.
    firsts = {cells[0] for cells in repeats if isinstance(cells[0], str)}
    rows = []
    for row in body:
        first = row.cells[0]
        is_text, is_last = isinstance(first, str), row is body[-1]
        if is_text and (first in firsts or first[:1] in "#-=:+|"):
            if row.cells in repeats or _is_remark(row, is_wide=is_wide):
                continue
        elif not (is_last or (is_text and _TOTAL.fullmatch(first))):
            rows.append(row)
            continue
        is_label = len(body) > 1 and all(any(map(_is_sum, one.cells)) for one in (*body[:2], row))
        if is_total(row, last=is_last) and not is_label:
            notes.append(f"{name}, row {row.number}: skipped as a total")
        else:
            rows.append(row)
    return rows


def _is_remark(row: Row, *, is_wide: bool) -> bool:
    """Whether a row is a comment or a rule."""
    if not all(isinstance(cell, str) for cell in row.cells):
        return False
    line = "".join(row.cells)
    is_comment = line.startswith("# ") or (line.startswith("#") and len(row.cells) == 1 and is_wide)
    return is_comment or ("---" in line and bool(_RULE.fullmatch(line)))


def _is_footnote(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or first[:1].isdigit() or any(map(is_number, row.cells)):
        return False
    return len(row.cells) <= 3 and bool(_FOOTNOTE.match(first[:200]))
