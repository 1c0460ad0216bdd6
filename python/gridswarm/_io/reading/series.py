"""The rules for a table of series: which column holds each quantity, and which rows belong together."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise

from gridswarm._io.reading.proposals import Column, Finding, Kind, Leave, Note, Proposal, Suspect, Use
from gridswarm._io.reading.series_units import is_unit_given
from gridswarm._io.reading.unit_columns import loads_in_amperes
from gridswarm._io.reading.words import NAME, PLAIN, UNIT, WORDS, Match, matches
from gridswarm._io.tables.choices import Choice, Refusal, either
from gridswarm._io.tables.headers import Header, key, parse_header, words_of
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import columns_of, listed
from gridswarm._io.tables.table import Table
from gridswarm._io.time.conventions import Conventions, legend
from gridswarm._io.time.roles import is_time_header
from gridswarm._io.vocabulary import Vendor, meanings, term

WEATHER = ("wind_per_unit", "pv_per_unit", "wind_speed", "irradiance", "air_temperature")
NEEDS = {"wind": (("wind_speed",), "wind_per_unit"), "pv": (("irradiance", "air_temperature"), "pv_per_unit")}
"""The weather that a technology needs, and the output per unit that may stand in for it."""
HUB_HEIGHT_M = 100.0
WHOLLY = 3
"""The best `Wanted.fit`."""

_SCREEN_HEIGHT_M = 2.0
_CODE = re.compile(r"[A-Z][-_A-Z\d]{1,9}|[a-z]")
_NAMELESS = re.compile(r"(?i)|\d+|values?|wert|valeur|valor|valore|unnamed: \d+")
# 80 m, but not 5 m/s or 10 min. A mast's header may go on with its boom, as in Spd80mN.
_HEIGHT = re.compile(
    r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?((?i:m(?:et(?:er|re)s?)?|ft|米))"
    r"(?:(?<=m)(?=[A-Z]|[newab]{1,2}(?![a-z]))|(?![A-Za-z/²2]| ?/| s\b))"
)
_IN_PLANE = {"irradiance": "gbi", "diffuse": "gdi", "reflected": "gri"}  # as PVGIS heads the parts
_MOST_FLAGS = 3
_HEADERS_SEEN = 200


@dataclass(frozen=True)
class Wanted:
    """What a file is read for."""

    fields: Sequence[str]
    """In the order in which they take their columns."""
    required: Collection[str] = ()
    technologies: Collection[str] = ()
    """Those that must have their weather."""
    hub_m: float = HUB_HEIGHT_M
    needs_temperature: bool = True
    elsewhere: Callable[[str], bool] = lambda _: False
    """Whether a header is one that another option reads of the same file."""

    def fit(self, text: str) -> int:
        """How well a header fits any of the fields: 0 not at all, 1 by its unit, 2 in part and 3 wholly."""
        found = [match for match in _matches(parse_header(text)) if match.meaning.field in self.fields]
        return max((1 if match.level == UNIT else 3 if match.is_sure else 2 for match in found), default=0)


def series_kind(name: str, wanted: Wanted, said: Conventions, vendor: Vendor | None) -> Kind:
    return Kind(
        name=name,
        vocabulary="series",
        fields=wanted.fields,
        propose=partial(_propose, wanted=wanted, said=said, vendor=vendor),
        excuse=partial(_excuse, said=said, vendor=vendor),
        first=(partial(_read_elsewhere, wanted=wanted),),
        relations=(
            *(partial(_last_resort, field=field, wanted=wanted, said=said) for field in wanted.required),
            loads_in_amperes,
            lengths_of_steps,
            partial(_weather_in_parts, wanted=wanted),
            partial(_weather, wanted=wanted),
        ),
        vendor=vendor,
        essential=wanted.fields,
        sought=tuple(wanted.required),
    )


def height_of(table: Table, position: int) -> float | None:
    """The height in metres at which a column was measured, if its header or the legend gives one."""
    header = table.headers[position]
    for text in (header.stated or "", header.text, legend(table, position)):
        if found := _HEIGHT.search(text):
            return float(found[1]) * (0.3048 if found[2].lower() == "ft" else 1) or None
    bare = re.fullmatch(r"\D+ (\d{2,3})(?: (?:m s|km h|avg|mean))*", words_of(header.text))
    return float(bare[1]) if bare and 10 <= int(bare[1]) <= 300 else None


@lru_cache(maxsize=4096)
def _matches(header: Header) -> list[Match]:
    return list(matches(header, words_of(header.text), "series"))


def _propose(column: Column, wanted: Wanted, said: Conventions, vendor: Vendor | None) -> Iterator[Proposal]:
    if not column.holds_figures:
        return
    header = column.header
    found = [match for match in _matches(header) if match.meaning.field in wanted.fields]
    is_by_legend = not found and len(header.text) <= 4
    if is_by_legend:  # a code such as FH may be spelled out around the table
        header = parse_header(legend(column.table, column.position))
        found = [
            match for match in _matches(header) if match.meaning.field in wanted.fields and match.level < UNIT
        ]
    for field in dict.fromkeys(match.meaning.field for match in found):
        own = [match for match in found if match.meaning.field == field]
        if field == "reserve" and (said.is_vouched or not own[0].is_sure):
            continue
        lesser = own[0].meaning.lesser
        is_lesser = bool(lesser and re.search(lesser, words_of(header.text)))
        level = UNIT + 1 if is_by_legend else NAME if own[0].level == WORDS else own[0].level
        is_sure = said.is_vouched or is_by_legend or any(match.is_sure for match in own)
        height = (
            height_of(column.table, column.position) if field in ("wind_speed", "air_temperature") else None
        )
        if (
            height is not None
        ):  # the wind nearest to the hub, and the air nearest to a weather station's screen
            distance = abs(math.log(height / (wanted.hub_m if field == "wind_speed" else _SCREEN_HEIGHT_M)))
            yield Proposal(field, (is_lesser, max(level, NAME), distance, -height), is_sure, gives_way=True)
        else:
            distance = math.inf if field == "wind_speed" else 0.0
            is_spare = is_lesser and not _may_be_on_top(column)
            gives_way = is_spare or (level != PLAIN and _is_of_format(column, said, vendor))
            yield Proposal(field, (is_lesser, level, distance, 0.0), is_sure, gives_way)


def _read_elsewhere(table: Table, wanted: Wanted) -> Iterator[Finding]:
    for at in table.unused():
        if wanted.elsewhere(table.headers[at].text):
            yield Leave(at, "they are read for another option")


def lengths_of_steps(table: Table) -> Iterator[Finding]:
    """`Hours` beside the time may say how long each row lasts, unless it runs on as a clock does."""
    for at in table.unused():
        if re.fullmatch(
            r"(?:(?:no|number)(?: of)? )?(?:hours|hrs|stunden)", words_of(table.headers[at].text)
        ):
            figures = [
                to_number(cell, table.mark(at) or ".") for cell in Column(table, at).sample if is_number(cell)
            ]
            is_clock = 2 * sum(0 < later - one <= 1 for one, later in pairwise(figures)) >= len(figures) - 1
            is_a_step = len(set(figures)) == 1 and figures[0] <= 1
            if figures and not (is_a_step or (is_clock and len(set(figures)) > min(len(figures) - 1, 20))):
                yield Suspect(at, "may say how long each row lasts, but each is taken as one step")


def _may_be_on_top(column: Column) -> bool:
    """A fee or a pump's load is a part of the whole only if some header says that it is the whole."""
    headers = (words_of(header.text) for header in column.table.headers[:_HEADERS_SEEN])
    is_addition = re.search(term("addition"), words_of(column.header.text))
    return bool(is_addition) and not any(re.search(r"total|gesamt|\bin[ck]l|all in", one) for one in headers)


def _is_of_format(column: Column, said: Conventions, vendor: Vendor | None) -> bool:
    """Whether a column came with the export, and was not added to it."""
    name = key(column.header.text)
    return bool(vendor and said.is_vouched and re.search(vendor.others, name) and "reserve" not in name)


def _excuse(column: Column, said: Conventions, vendor: Vendor | None) -> str | None:
    if _is_of_format(column, said, vendor):
        return f"they are not needed of the format of {said.format}"
    if is_time_header(column.header.text):
        return "other columns tell the time"
    found = _matches(column.header)
    is_other = any(match.meaning.field not in ("", "reserve") and match.level < UNIT for match in found)
    if is_other and not any(match.meaning.doubt for match in found):
        return "they are not what the file is read for"
    return None


def _last_resort(table: Table, field: str, wanted: Wanted, said: Conventions) -> Iterator[Finding]:
    """A field that no column of figures is named for may be the only one there is."""
    if field in table:
        return
    free = [Column(table, at) for at in table.unused()]
    taken = {*table.positions.values(), *table.ignored}
    named = [at for at, one in enumerate(table.headers) if at not in taken and Wanted([field]).fit(one.text)]
    columns = [column for column in free if column.holds_figures and not column.counts_the_rows]
    if named and not columns:
        yield Use(named[0], field)  # it is refused where it is read, by its cell
        return
    unless = next(row.unless for row in meanings("series") if row.field == field)
    texts = {column.position: column.header.text for column in columns}
    found = [at for at, text in texts.items() if not (re.search(unless, words_of(text)) or wanted.fit(text))]
    found = [at for at in found if not _is_label(texts[at])] or found or named[:1]
    if not found:
        table.require(field)
    answers = [table.flag(field, at) for at in found]
    if len(found) > 1:
        labels = listed([table.title(at) for at in found])
        more = ", and so on" if len(found) > _MOST_FLAGS else ""
        question = (
            f"{len(found)} columns may hold the {field}: {labels}. "
            f"Choose one with {either(*answers[:_MOST_FLAGS])}"
        )
        raise Refusal(f"{table.name}: {question}{more}", answers[:1])
    text, is_alone = (
        table.headers[found[0]].text,
        len(wanted.required) == 1 and not set(WEATHER) & set(wanted.fields),
    )
    if found[0] in texts and not (is_alone and is_nameless(text)):
        # Words that are not understood may name anything, but a zone's code or a unit is some sign.
        if not (
            is_alone and (field == "load" or _CODE.fullmatch(text) or is_unit_given(table, found[0], said))
        ):
            raise Refusal(
                f"{table.name}: no column for {field}; if it is {table.label(found[0])}, add {answers[0]}",
                answers,
            )
        yield Note(f"took {table.label(found[0])}, its one column of figures, as {field}")
    yield Use(found[0], field)


def is_nameless(header: str) -> bool:
    return bool(_NAMELESS.fullmatch(header))


def _is_label(header: str) -> bool:
    """Whether a column's figures are likelier labels than measurements."""
    return bool(re.search(term("series_label"), words_of(header)))


def _weather_in_parts(table: Table, wanted: Wanted) -> Iterator[Finding]:
    """The beam, diffuse and reflected light in a plane; and the wind's eastward and northward parts."""
    free = {table.headers[at].keys[0]: at for at in table.unused()}
    if "irradiance" in wanted.fields and "irradiance" not in table and free.keys() >= set(_IN_PLANE.values()):
        yield from (Use(free[name], field) for field, name in _IN_PLANE.items())
    parts = {}
    for at in table.unused():
        if part := re.fullmatch(r"([uv]) ([1-9]\d{0,2})(?: m)?(?: m s.*)?", words_of(table.headers[at].text)):
            parts[part[1], int(part[2])] = at
    heights = [height for side, height in parts if side == "u" and ("v", height) in parts]
    if "wind_speed" in wanted.fields and "wind_speed" not in table and heights:
        height = min(heights, key=lambda height: abs(math.log(height / wanted.hub_m)))
        yield from (Use(parts["u", height], "wind_speed"), Use(parts["v", height], "northward"))


def _weather(table: Table, wanted: Wanted) -> Iterator[Finding]:
    """Each technology has its weather or its output per unit.

    Of both, the user's or the format's comes first.
    """
    questions = []
    for technology, (raw, share) in NEEDS.items():
        lacking = [
            field
            for field in raw
            if field not in table and (wanted.needs_temperature or field != "air_temperature")
        ]
        if share in table and (table.positions[share] in table.chosen or table.format == "Renewables.ninja"):
            yield from (Leave(field, f"{share} is given") for field in raw if field in table)
        elif share in table and not lacking:
            yield Suspect(share, f"is not used, since the output is worked out from the {raw[0]}", (share,))
        elif lacking and share not in table and technology in wanted.technologies:
            questions.append(_lacking(table, technology, lacking, share))
    if questions:
        raise Refusal("\n".join(map(str, questions)), [choice for one in questions for choice in one.remedy])
    if (
        set(WEATHER) & set(wanted.fields)
        and not wanted.required
        and not table.positions.keys() & set(WEATHER)
    ):
        raise _lacking(table, None, ["wind_speed", "irradiance"], "pv_per_unit")


def _lacking(table: Table, technology: str | None, fields: list[str], share: str) -> Refusal:
    free = [at for at in table.unused() if Column(table, at).holds_figures]
    answers = [Choice("--column", fields[0], "HEADER"), Choice("--column", share, "HEADER")]
    if fields == ["air_temperature"]:
        answers = [Choice("--set", "temperature", "VALUE °C"), answers[0]]
    elif len(free) == 1 and key(table.headers[free[0]].text) == "electricity":
        answers = [
            table.flag(field, free[0])
            for field in dict.fromkeys([share, *(one for _, one in NEEDS.values())])
        ]
    fault = f"no column for {' or '.join(fields)}"
    advice = f"{columns_of(table.headers)}. Add {either(*answers)}"
    if technology:
        fault += f", which {technology} needs"
        advice += f"; or leave {technology} out, with {technology} = false in the site file"
    return Refusal(f"{table.name}: {fault}; {advice}", answers[:1])


def several_series(table: Table, times: Collection[int], *, has_dates: bool) -> Refusal | None:
    """The refusal of a table that holds several series, one below or among the others."""
    labels, figures = {}, set()
    for at in [at for at in table.unused() if at not in times]:
        if Column(table, at).holds_figures:
            figures.add(at)
        if at not in figures or _is_label(table.headers[at].text):
            texts = table.cells(at)
            texts = texts if set(map(type, texts)) == {str} else table.texts(at)
            if 1 < len(set(texts)) <= max(len(texts) // 2, 0 if at in figures else 2):
                labels[at] = texts
    found = _labels_of_repeats(table, times, labels, figures, has_dates=has_dates) if labels and times else []
    for at, texts in labels.items():
        words = words_of(table.headers[at].text)
        is_place = re.search(term("series_place"), words) and not re.search("time|tarif", words)
        if not found and is_place and len(set(texts) - {""}) > 1:
            found = [at]
    if not found:
        return None
    values = {at: list(dict.fromkeys(table.texts(at))) for at in found}
    kinds = "; ".join(f"{table.label(at)} is {listed(texts)}" for at, texts in values.items())
    flags = [
        Choice("--where", table.headers[at].text or str(at + 1), texts[0]) for at, texts in values.items()
    ]
    return Refusal(
        f"{table.name}: holds several series: {kinds}. Choose one, as in {' '.join(map(str, flags))}", flags
    )


def _labels_of_repeats(
    table: Table, times: Collection[int], labels: dict[int, list[str]], figures: set[int], *, has_dates: bool
) -> list[int]:
    """The columns of `labels` that tell apart the rows of one time, if most times have several."""
    keys: list[object] = list(zip(*(table.texts(at) for at in times), strict=True))
    found: list[int] = []
    if len(set(keys)) > 0.75 * len(keys):
        return []
    while len(found) < len(labels) and len(set(keys)) < 0.9 * len(keys):
        counts = {
            at: len(set(zip(keys, texts, strict=True))) for at, texts in labels.items() if at not in found
        }
        at = max(counts, key=lambda at: (counts[at], at not in figures, -len(table.headers[at].text)))
        if counts[at] < 1.2 * len(set(keys)):
            break
        found.append(at)
        keys = list(zip(keys, labels[at], strict=True))
    are_days = all(
        re.search(term("calendar"), words_of(f"{table.headers[at].text} {labels[at][0]}")) for at in found
    )
    return [] if len(set(keys)) < 0.5 * len(keys) or (are_days and not has_dates) else found
