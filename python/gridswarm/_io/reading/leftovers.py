"""The rule for the columns that have no field: which are known not to matter, and which are in doubt."""

import re

from gridswarm._io.reading.proposals import Column, Kind, Leave, Suspect
from gridswarm._io.reading.words import matches
from gridswarm._io.tables.choices import IGNORE
from gridswarm._io.tables.headers import rate, words_of
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.table import Table, other_table
from gridswarm._io.vocabulary import Meaning, listed, term

UNKNOWN = "is not understood, and not used"
_A_COST = "looks like a cost, and is not counted"
_FEWEST_ROWS = 3
_NEVER = 100_000
"""Hours, starts or MWh: a maximum so large stands for none."""


def judge(column: Column, kind: Kind) -> Leave | Suspect:
    """It raises a `Refusal` for a column without which the answer would be plainly wrong."""
    table, at, is_series = column.table, column.position, kind.vocabulary == "series"
    if reason := kind.excuse(column):
        return Leave(at, reason)
    if column.counts_the_rows:
        return Leave(at, "they count the rows")
    if not is_series and not column.holds_figures and re.search(term("absence"), "\n".join(column.texts)):
        if kind.name != "units":
            return Suspect(at, "says that something is out of service, and is not applied", ("in_service",))
        question = (
            "says that something is out of service; say so in a column in_service, or to solve without it"
        )
        raise table.ask(at, question, table.flag(IGNORE, at))
    if kind.name in ("lines", "loads") and not column.holds_figures and (remark := _remark(column)):
        return remark
    meaning = _meaning(column, words_of(column.header.text) if is_series else column.words, kind)
    if meaning.ignore and not _belies_excuse(column, kind):
        return Leave(at, meaning.ignore)
    is_state = (meaning.doubt or meaning.refuse) and re.search(
        f"{term('matters_at_zero')}|must", column.words
    )
    if not (column.holds_figures or is_state or (column.is_yes_or_no and not is_series)):
        return Leave(at, "they hold no figures")
    is_known = meaning.doubt or meaning.refuse or re.search(term("idle_at_one"), column.words)
    if (is_known or not column.holds_figures) and sets_no_rule(column):
        return Leave(at, "no cell of them sets a rule")
    if meaning.refuse:
        raise table.ask(at, f"this {meaning.refuse}. To solve without it", table.flag(IGNORE, at))
    if kind.name == "units" and (meaning.doubt == _A_COST or (not meaning.doubt and _is_money(column))):
        return Suspect(at, _A_COST, ("vom", "fixed"))
    return Suspect(at, meaning.doubt or UNKNOWN)


def judge_rows_above(table: Table) -> list[str]:
    """Titles and settings may stand above a header, but rows that begin with figures are a table."""
    rows = [
        row
        for row in table.above
        if len(row.cells) > 1 and is_number(row.cells[-1]) and str(row.cells[0])[:1].isdigit()
    ]
    if table.format != "table" or table.grid.is_turned or len(rows) < _FEWEST_ROWS:
        return []
    return [other_table(table, rows[0].number, table.rows[-1].number)]


def _meaning(column: Column, words: str, kind: Kind) -> Meaning:
    """A header that only partly says that it does not matter says nothing."""
    for match in matches(column.header, words, kind.vocabulary):
        is_excused = match.is_sure and (match.meaning.anywhere or not _is_money(column))
        if match.meaning.doubt or match.meaning.refuse or (match.meaning.ignore and is_excused):
            return match.meaning
    return Meaning(example="")


def _remark(column: Column) -> Suspect | None:
    """What a column of words says of a network, beyond labels."""
    at, texts = column.position, "\n".join(column.texts)
    if re.search(term("not_connected"), texts):
        return Suspect(at, "says that something is not connected, and is not applied")
    if re.search(r"(?m)hvdc|^dc$", texts):
        return Suspect(at, "speaks of direct current, but each line's flow follows from its reactance")
    if re.search(term("several_circuits"), texts):
        return Suspect(at, "speaks of several circuits, but each row is taken as a whole")
    return None


def _belies_excuse(column: Column, kind: Kind) -> bool:
    """Whether a column is more than the word that would excuse it, as `Zone B` or `CO2 adder ($/MWh)` are."""
    words = words_of(column.header.text)
    if kind.vocabulary == "series":
        is_place = re.search(term("series_place"), words) and not re.search(term("identifier"), words)
        is_of_time = re.search("time|tarif|type|flag|status|quality", words)
        return bool(is_place and not is_of_time and column.holds_figures and len(column.texts) > 1)
    return kind.name == "units" and may_bind(column)


def may_bind(column: Column) -> bool:
    """Whether a unit's column is a cost per MWh or a limit on the output, whatever else it says."""
    words, unit = column.words, column.header.unit
    if rate(unit) is not None and "wh" in unit:
        return not re.search(term("average_cost"), words)
    return bool(re.search(term("binding"), words)) and not re.search(f"{term('reactive')}|volt", words)


def _is_money(column: Column) -> bool:
    return rate(column.header.unit) is not None


def sets_no_rule(column: Column) -> bool:
    """Whether every cell holds the value that leaves a rule without effect."""
    words, texts = column.words, column.texts
    if texts <= {"inf", "-inf", "∞"} or (re.search(term("idle_at_one"), words) and texts <= listed("yes")):
        return True
    figures = (to_number(text, ".") if is_number(text) else None for text in texts - {"inf"})
    if re.search(term("max"), words) and not re.search("reserv", words):
        return all(figure is not None and figure >= _NEVER for figure in figures)
    is_zero = texts <= listed("no") or all(figure == 0 for figure in figures)
    return is_zero and not re.search(term("matters_at_zero"), words)
