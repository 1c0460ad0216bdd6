"""The matrices of a MATLAB case file, which is read as text and never run.

Of its code, only what leaves no doubt is followed: whole columns multiplied or divided by plain arithmetic,
and a block under an `if` whose switch is set to 0. Any other code that could change what is read is refused.
"""

import ast
import math
import operator
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted


def _words(*words: str) -> str:
    """A pattern for any of some whole names. It begins with letters, which `re` finds many times faster."""
    return "(?:" + "|".join(rf"{word}(?<![\w.]{word})" for word in words) + r")\b"


_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*+%\{[ \t]*+\n.*?(?:^[ \t]*+%\}|\Z)")
# Comments, continuations and strings. A quote straight after a value transposes it and starts no string.
_NOT_CODE = re.compile(r"""%.*+|#.*+|\.\.\..*+\n?|'(?<![\w\])}.']')[^'\n]*+'|"[^"\n]*+\"""")
_CONTINUED = "\f"  # stands for the line end of a continuation, so that lines can still be counted
_FUNCTION = re.compile(_words("function") + r"(?:[ \t\[]*+(\w++)[ \t\]]*+=)?.*+")
_CONTROL = re.compile(_words("if", "for", "while", "switch", "try", "return", "else", "elseif"))
_SWITCHED = re.compile(_words("if") + r"[ \t]++(\w++)[ \t]*+\n((?s:.){0,5000}?\n)[ \t]*+end[ \t;]*+(?=\n|\Z)")
_DYNAMIC = re.compile(_words("eval", "evalin", "evalc", "assignin", "load", "run") + r"[ \t]*+[(\w]")
_OPERATOR = re.compile(r"[-+*/^]\s")  # `1 - 2` is one value, though it splits into three
_WRITTEN_OUT = re.compile(r"=\s*+\[([^\[\]]*+)\](?=[ \t]*+(?:[;,\n]|\Z))")
_NAMES = re.compile(r"= \{\n(?>(?:[ \t]*+'[^'\n]*+';\n)+)\}")  # of the buses, say
_OPENING = re.compile(r"\n[\w.]++ *+(=\s*+\[)")
_ONLY_FIGURES = b"0123456789+-.eE;, \t\n"
_SET_ASIDE = re.compile(r"\[@(\d++)\]")
_COLUMNS = re.compile(r"\(([^,]*+),\s*+\[?([A-Z_,\s]++)\]?\s*+\)\s*+")
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: math.pow,
}  # fmt: skip
_LONGEST_EXPRESSION = 200


@dataclass(frozen=True)
class Matrix:
    """Rows count from 0. A column is given by its name in `columns`, or by its number from 1."""

    file: str
    name: str
    columns: Mapping[str, int]
    body: str
    """All between its brackets."""
    first_line: int
    factors: Mapping[str, float]
    """By which the file's code scales some columns."""
    read: Collection[str] | None = None
    """The only columns that will be asked for, if those are known."""

    def __len__(self) -> int:
        return len(self.rows if self._figures is None else self._figures)

    def has(self, column: str) -> bool:
        rows = self.rows if self._figures is None else self._figures
        return len(rows) > 0 and self.columns[column] <= len(rows[0])

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.file}, line {self._written[row][0]} ({self.name}): {message}")

    def number(self, row: int, column: str, at: int | None = None, *, may_be_infinite: bool = False) -> float:
        """The figure in a named column or, if that is `at` a number, in a column that is called so."""
        at, factor = at or self.columns[column], self.factors.get(column, 1.0)
        if self._figures is not None and at <= self._figures.shape[1]:
            value = self._figures.item(row, at - 1) * factor
            if math.isfinite(value):
                return float(value)
        cells = self.rows[row]
        if at > len(cells):
            raise self.error(row, f"the row ends before {column} (column {at})")
        try:
            value = float(cells[at - 1].lower().replace("d", "e")) * factor
        except ValueError:
            value = math.nan
        if math.isnan(value) or (math.isinf(value) and not may_be_infinite):
            raise self.error(row, f"{column} is {quoted(cells[at - 1])}, not a finite number")
        return float(value)

    def numbers(self, column: str, *, may_be_infinite: bool = False) -> list[float]:
        return cast("list[float]", self.array(column, may_be_infinite=may_be_infinite).tolist())

    def array(self, column: str, *, may_be_infinite: bool = False) -> Floats:
        if self._figures is not None and self.has(column):
            with np.errstate(all="ignore"):
                values = self._figures[:, self.columns[column] - 1] * self.factors.get(column, 1.0)
            if not (np.isnan(values) if may_be_infinite else ~np.isfinite(values)).any():
                return values
        return np.array(
            [self.number(row, column, may_be_infinite=may_be_infinite) for row in range(len(self))]
        )

    def block(self, first: int, count: int) -> Floats | None:
        """`run` for all rows, if all those figures are there and finite."""
        values = None if self._figures is None else self._figures[:, first - 1 : first - 1 + count]
        return (
            values if values is not None and values.shape[1] == count and np.isfinite(values).all() else None
        )

    def run(self, row: int, what: str, first: int, count: int) -> list[float]:
        """`count` figures of a row, from the column with the number `first` on."""
        if self._figures is not None:
            values: list[float] = self._figures[row, first - 1 : first - 1 + count].tolist()
            if len(values) == count and math.isfinite(sum(values)):
                return values
        return [self.number(row, what, first + offset) for offset in range(count)]

    @cached_property
    def _figures(self) -> Floats | None:
        """All of a matrix of plain figures, read at once.

        Any other is read cell by cell, which names its fault.
        """
        if not self.body.strip(" \t\n;,\f"):
            return None
        lines = self.body.replace(",", " ").replace(";\n", "\n").replace(";", "\n").split("\n")
        first = next(filter(str.strip, lines))
        try:
            if self.read is None or _OPERATOR.search(first):
                return np.loadtxt(lines, comments=None, ndmin=2)
            # Converting text takes most of the time, so the other columns are only counted.
            width, wanted = len(first.split()), {self.columns[column] - 1 for column in self.read}
            kinds = [(str(at), "f8" if at in wanted else "U1") for at in range(width)]
            cells = np.loadtxt(lines, np.dtype(kinds), comments=None, ndmin=1)
        except ValueError:
            return None
        figures = np.full((len(cells), width), np.nan, order="F")
        for at in wanted.intersection(range(width)):
            figures[:, at] = cells[str(at)]
        return figures

    @cached_property
    def _written(self) -> list[tuple[int, str]]:
        """Each row's line in the file, and its text."""
        rows, line = [], self.first_line
        for text in self.body.replace(",", " ").split("\n"):
            rows += [(line, part) for part in text.split(";") if part.strip()]
            line += 1 + text.count(_CONTINUED)
        return rows

    @cached_property
    def rows(self) -> list[list[str]]:
        rows = [text.split() for _, text in self._written]
        for row, (_, text) in enumerate(self._written):
            if len(rows[row]) != len(rows[0]) or _OPERATOR.search(text):
                raise self.error(row, f"the row is not {len(rows[0])} plain values")
        return rows


class Script:
    """The code of a case without comments and strings, and with its written-out matrices set aside."""

    def __init__(self, name: str, text: str, columns: Mapping[str, Mapping[str, int]]) -> None:
        """`columns` has the names by which code may speak of each matrix's columns."""

        def blank(match: re.Match[str]) -> str:
            return _CONTINUED if match[0].startswith("...") else "\n" * match[0].count("\n") or " "

        def without_names(match: re.Match[str]) -> str:
            return "= {" + "\n" * match[0].count("\n") + "}"

        def set_aside(match: re.Match[str]) -> str:
            if match[1].startswith("@"):
                return match[0]
            self._literals.append(match[1])
            return f"{match[0][: match.start(1) - match.start()]}@{len(self._literals) - 1}]"

        self.name, self._columns = name, columns
        self._literals: list[str] = []
        text = text.replace(_CONTINUED, " ").replace("@", "?")
        text = _BLOCK_COMMENT.sub(blank, text) if "%{" in text else text
        text = _NOT_CODE.sub(blank, self._without_plain_matrices(_NAMES.sub(without_names, text)))
        text = _WRITTEN_OUT.sub(set_aside, text)
        function = _FUNCTION.search(text)
        # Version 1 of the format has plain variables where version 2 has the fields of one struct.
        self._struct = (function and function[1]) or ("mpc" if "mpc." in text else None)
        self._text = _FUNCTION.sub("", text)
        self._text = _SWITCHED.sub(self._unless_switched_off, self._text)

    def _without_plain_matrices(self, text: str) -> str:
        """Sets aside those of figures alone, which are most of a file, before comments are looked for."""
        parts, done = [], 0
        while (opening := _OPENING.search(text, done)) and (end := text.find("]", opening.end())) > 0:
            body = text[opening.end() : end]
            is_plain = not body.encode().translate(None, _ONLY_FIGURES) and "..." not in body
            if is_plain and re.compile(r"\][ \t]*+[;\n]").match(text, end):
                parts += [text[done : opening.end()], f"@{len(self._literals)}"]
                self._literals.append(body)
            else:
                parts.append(text[done:end])
            done = end
        return "".join([*parts, text[done:]])

    @property
    def is_struct(self) -> bool:
        return self._struct is not None

    def has(self, field: str) -> bool:
        return bool(re.search(self._variable(field) + r"\s*+[=(.]", self._text))

    def scalar(self, field: str) -> float:
        """A field that is set once, by plain arithmetic."""
        value = self._assigned(self._variable(field), len(self._text))
        if value is None:
            raise InputError(f"{self.name}: {field} must be set once, to a number")
        return value

    def matrix(self, field: str, read: Collection[str], *, may_be_scaled: bool = True) -> Matrix:
        """A matrix that is written out once, and whose `read` columns no code changes but by a factor."""
        literal, factors = None, dict[str, float]()
        assignment = self._variable(field) + r"\s*+(\([^=\n]{0,400}+|[-+*/])?=(?!=)\s*+"
        for match in re.finditer(assignment, self._text):
            changed = self._changed_columns(field, match)
            if changed is not None and changed.isdisjoint(read):
                continue
            if _CONTROL.search(self._text, 0, match.start()):
                raise self._refusal(match.start(), field)
            if changed and literal and may_be_scaled and (factor := self._factor(field, match)) is not None:
                factors |= {column: factors.get(column, 1.0) * factor for column in changed}
                continue
            literal = None if match[1] or literal else _SET_ASIDE.match(self._text, match.end())
            if literal is None:
                raise self._refusal(match.start(), field)
        if literal is None:
            lacking = "generator costs (gencost)" if field == "gencost" else f"{field} matrix"
            raise InputError(f"{self.name}: the file has no {lacking}, which a dispatch needs")
        self._refuse_rewrites(literal.end())
        line = 1 + self._line_ends(self._text[: literal.start()])
        body, known = self._literals[int(literal[1])], None if field == "gencost" else read
        return Matrix(self.name, field, self._columns[field], body, line, factors, known)

    def _variable(self, field: str) -> str:
        return rf"{_words(self._struct)}\s?\.\s?{field}\b" if self._struct else _words(field)

    def _unless_switched_off(self, block: re.Match[str]) -> str:
        is_off = not _CONTROL.search(block[2]) and self._assigned(_words(block[1]), block.start()) == 0
        return "\n" * self._line_ends(block[0]) if is_off else block[0]

    def _changed_columns(self, field: str, assignment: re.Match[str]) -> set[str] | None:
        """The columns that an assignment changes, if it names them and does not remove them."""
        index = _COLUMNS.fullmatch((assignment[1] or "").rstrip("-+*/"))
        literal = _SET_ASIDE.match(self._text, assignment.end())
        if index is None or (literal and not self._literals[int(literal[1])].strip()):
            return None
        names = set(re.findall(r"\w+", index[2]))
        return names if names <= self._columns[field].keys() else None

    def _factor(self, field: str, assignment: re.Match[str]) -> float | None:
        """The `a / b` of ``m(:, columns) = m(:, columns) * a / b``."""
        index = "".join(assignment[1].split())
        pattern = self._variable(field) + r"\s*+(\([^()]*+\))\s*+\.?([*/][^;\n]*+)"
        scaling = re.compile(pattern).match(self._text, assignment.end())
        if scaling is None or not index.startswith("(:,") or "".join(scaling[1].split()) != index:
            return None
        tree = spine = _parsed_expression(f"1 {scaling[2]}")
        while isinstance(spine, ast.BinOp) and isinstance(spine.op, ast.Mult | ast.Div):
            spine = spine.left
        return self._value(tree, assignment.start()) if isinstance(spine, ast.Constant) else None

    def _assigned(self, variable: str, before: int) -> float | None:
        """The value of a variable that is set once, before a place in the code and under no condition."""
        found = list(re.finditer(variable + r"(\s*+|[^=;\n]{0,400}+)=(?!=)([^;\n]*+)", self._text))
        if len(found) != 1 or found[0][1].strip() or found[0].end() > before:
            return None
        start = found[0].start()
        if _CONTROL.search(self._text, 0, start) or _DYNAMIC.search(self._text, 0, before):
            return None
        return self._value(_parsed_expression(found[0][2]), start)

    def _value(self, node: ast.expr | None, place: int) -> float | None:
        """Arithmetic on numbers, variables and a bus's base voltage; None for anything else."""
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id=name):
                return self._assigned(_words(name), place)
            case ast.Attribute(value=ast.Name(id=self._struct), attr=field):
                return self._assigned(self._variable(field), place)
            case ast.Call(args=[ast.Constant(value=1), ast.Name(id="BASE_KV")]) if re.fullmatch(
                self._variable("bus"), ast.unparse(node.func)
            ):
                return self.matrix("bus", ["BASE_KV"], may_be_scaled=False).numbers("BASE_KV")[0]
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                try:
                    value = _ARITHMETIC[type(sign)](self._value(left, place), self._value(right, place))
                except (TypeError, ValueError, ArithmeticError, IndexError):
                    return None
                return float(value) if math.isfinite(value) else None
        return None

    def _refuse_rewrites(self, start: int) -> None:
        """Refuse code after `start` that assigns to the whole struct or may assign to anything."""
        rewrite = _DYNAMIC.search(self._text, start)
        if self._struct and not rewrite:
            whole = _words(self._struct) + r"(?:\s?\.?\s?\([^=\n]{0,200}+|[\w \t,~]{0,200}+\])?[ \t]*+=(?!=)"
            rewrite = re.compile(whole).search(self._text, start)
        if rewrite:
            raise self._refusal(rewrite.start(), "the case")

    def _line_ends(self, code: str) -> int:
        parts = [code, *(self._literals[int(number)] for number in _SET_ASIDE.findall(code))]
        return sum(part.count("\n") + part.count(_CONTINUED) for part in parts)

    def _refusal(self, position: int, what: str) -> InputError:
        statement = _SET_ASIDE.sub("[...]", self._text[position : position + 200].split("\n")[0])
        return InputError(
            f"{self.name}, line {1 + self._line_ends(self._text[:position])}: code computes or rescales "
            f"{what} ({quoted(' '.join(statement.split()))}), and gridswarm never runs a file; load the case "
            "in MATPOWER and write it out with savecase"
        )


def _parsed_expression(code: str) -> ast.expr | None:
    """Python's syntax tree, which means the same as MATLAB's unless powers are chained."""
    if len(code) > _LONGEST_EXPRESSION or code.count("^") > 1 or "**" in code:
        return None
    try:
        return ast.parse(code.strip().replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError):
        return None
