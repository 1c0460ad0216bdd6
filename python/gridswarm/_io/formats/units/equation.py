"""A cost or heat curve written as an equation in P. It is parsed, and never evaluated."""

import re
import unicodedata

from gridswarm._base.errors import quoted
from gridswarm._io.tables.table import Table

_NUMBER = r"(?:\d[\d.,]*+|\.\d++)(?:e[-+]?\d++|[x*]10\^\(?[-+]?\d++\)?)?"
_OUTPUT = r"[px](?:_?\{?(?:g?[ij]|g?\d{1,3}|g)\}?)?"
_TERM = re.compile(
    rf"([-+]?)(?:({_NUMBER})\*?)?(?:({_OUTPUT})(?:\^\(?(\d)\)?|(\*\3))?(?:\*({_NUMBER}))?)?(?=[-+]|$)"
)
_VALVE = re.compile(
    rf"\+(?:\||abs\()({_NUMBER})\*?sin\(({_NUMBER})\*?\((?:p_?[ij\d]*_?min|({_NUMBER}))-{_OUTPUT}\)\)[|)]$"
)
_UNIT = re.compile(r"[(\[]?(?:[$€£₹]|rs\.?|r|usd|eur|mm?btu|gj)/(?:h|hr|hour)[)\]]?$")
_TERMS = ("fixed", "linear", "quadratic")


def parse_equation(table: Table, row: int, column: str) -> dict[str, float]:
    """The terms of a cell such as `225 + 8.4P + 0.0025P^2`, which may end in a valve term."""
    cell = table.cell(row, column)
    raised = re.sub(r"[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", str(cell)[:400].rpartition("=")[2])
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", raised).lower())
    text = _UNIT.sub("", text.replace("**", "^").translate(str.maketrans("−–·×⋅", "--***")))
    found = dict.fromkeys(_TERMS, 0.0)
    if valve := _VALVE.search(text):
        names = ("valve_amplitude", "valve_frequency", "valve_origin")
        found |= {
            name: table.number(row, column, part)
            for name, part in zip(names, valve.groups(), strict=True)
            if part
        }
        text = text[: valve.start()]
    terms, at = [], 0
    while (term := _TERM.match(text, at)) and (term[2] or term[3]) and (term[1] or not at):
        terms.append(term)
        at = term.end()
    outputs = sorted({term[3] for term in terms if term[3]}, key=len)
    powers = [int(term[4] or (2 if term[5] else bool(term[3]))) for term in terms]
    if len(outputs) == 2 and outputs[1] == outputs[0] + "2":  # a copy from a PDF has lost the raised 2
        powers = [
            2 if term[3] == outputs[1] and power == 1 else power
            for term, power in zip(terms, powers, strict=True)
        ]
        outputs.pop()
    is_doubtful = len(outputs) > 1 or len(set(powers)) < len(powers)
    if not terms or at < len(text) or max(powers) > 2 or is_doubtful:
        raise table.error(
            row, column, f"cannot read {quoted(cell)} as a quadratic such as 225 + 8.4P + 0.0025P^2"
        )
    for term, power in zip(terms, powers, strict=True):
        value = -1.0 if term[1] == "-" else 1.0
        for factor in filter(None, (term[2], term[6])):
            value *= table.number(row, column, factor)
        found[_TERMS[power]] = value
    return found
