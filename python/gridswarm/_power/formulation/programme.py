"""A linear, quadratic or mixed-integer programme, built from named tables of variables and constraints."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.errors import InternalError

Columns = Integers
Rows = Integers
Term = tuple[ArrayLike, Columns]

ABSENT = -1
"""In a table of columns or rows: none here."""
ONE = -2
"""In a table of columns: the constant 1, so that one rule serves whether a state is chosen or given."""

_on_size: ContextVar[Callable[[int], None]] = ContextVar("on_size", default=lambda entries: None)


@contextmanager
def reporting_size(listener: Callable[[int], None]) -> Iterator[None]:
    """In the block, each programme tells of its size as it grows or is read. The `listener` may raise."""
    token = _on_size.set(listener)
    try:
        yield
    finally:
        _on_size.reset(token)


class Feed(NamedTuple):
    """MW that enter the balance, as ``[element][step]``, at each element's `bus`."""

    coefficient: ArrayLike
    columns: Columns
    bus: Integers


class Variables(NamedTuple):
    """Each costs ``cost x + quadratic x²``."""

    lower: Floats
    upper: Floats
    integer: Flags
    cost: Floats
    quadratic: Floats


class Matrix(NamedTuple):
    """The bounds of some rows, and their entries in the order of the rows."""

    lower: Floats
    upper: Floats
    rows: Rows
    columns: Columns
    values: Floats

    def times(self, point: Floats) -> Floats:
        return sums(self.rows, self.values * point[self.columns], len(self.lower))


class _Table(NamedTuple):
    """Rows that are numbered from `first`, with lists of rows, columns and values."""

    first: int
    lower: Floats
    upper: Floats
    entries: list[tuple[Rows, Columns, Floats]]


class Programme:
    """A minimisation. The name of each table says what it means, also in an error about it."""

    def __init__(self, expected_size: int = 0) -> None:
        _on_size.get()(expected_size)
        self.width = 0
        self.height = 0
        self.size = 0
        """Its variables, and the entries of its matrix."""
        self.feeds: list[Feed] = []
        self._variables: list[tuple[Floats, Floats, Flags]] = []
        self._costs: list[tuple[Columns, Floats, Floats]] = []
        self._tables: list[_Table] = []

    def variables(
        self,
        name: str,
        lower: ArrayLike,
        upper: ArrayLike,
        cost: ArrayLike = 0.0,
        quadratic: ArrayLike = 0.0,
        *,
        integer: bool = False,
        where: ArrayLike = True,
    ) -> Columns:
        """Add a table of variables in the arguments' broadcast shape, and return their columns."""
        *tables, wanted = np.broadcast_arrays(lower, upper, cost, quadratic, where)
        low, high, linear, square = (table[wanted].astype(float) for table in tables)
        _require_numbers(f"the variables {name}", low, high, linear, square)
        columns = np.full(wanted.shape, ABSENT)
        columns[wanted] = numbers = np.arange(self.width, self.width + len(low))
        self._variables.append((low, high, np.full(len(low), integer)))
        self._costs.append((numbers, linear, square))
        self.width += len(low)
        self._grow(len(low))
        return columns

    def feed(self, coefficient: ArrayLike, columns: Columns, bus: ArrayLike = 0) -> None:
        self.feeds.append(Feed(coefficient, columns, np.asarray(bus)))

    def charge(self, name: str, cost: ArrayLike, columns: Columns) -> None:
        """Add to the cost of some variables."""
        costs = np.broadcast_to(cost, columns.shape)[columns >= 0].astype(float)
        _require_numbers(f"the costs {name}", costs)
        self._costs.append((columns[columns >= 0], costs, np.zeros(len(costs))))

    def drop_costs(self) -> None:
        """Make the variables so far free of cost."""
        self._costs = [(columns, 0 * linear, 0 * square) for columns, linear, square in self._costs]

    def constrain(
        self,
        name: str,
        *terms: Term,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        where: ArrayLike = True,
        shape: tuple[int, ...] | None = None,
    ) -> Rows:
        """Add a table of rows ``lower <= sum of coefficient * variable <= upper``, and return their numbers.

        The table has the shape of the first term's variables, or `shape`. Terms are summed over any further
        leading axes. Rows outside `where`, and rows without a finite bound, are left out.
        """
        shape = terms[0][1].shape if shape is None else shape
        low, high, wanted = (np.broadcast_to(table, shape) for table in (lower, upper, where))
        wanted = wanted & ((low != -math.inf) | (high != math.inf))
        rows = np.where(wanted, self.height + np.cumsum(wanted).reshape(wanted.shape) - 1, ABSENT)
        self._tables.append(_Table(self.height, low[wanted].astype(float), high[wanted].astype(float), []))
        self.height += int(wanted.sum())
        for term in terms:
            self.add_to(name, rows, term)
        return rows

    def add_to(self, name: str, rows: Rows, term: Term) -> None:
        """Add a term to chosen `rows` of the last table."""
        first, lower, upper, entries = self._tables[-1]
        if entries and not len(lower):  # most tables of a small case are empty
            return
        row, coefficient, column = np.broadcast_arrays(rows, *term)
        present = (row != ABSENT) & (column != ABSENT) & (coefficient != 0)
        row, column, value = row[present], column[present], coefficient[present].astype(float)
        if (is_constant := column == ONE).any():
            constant = sums(row[is_constant] - first, value[is_constant], len(lower))
            lower -= constant
            upper -= constant
            row, column, value = row[~is_constant], column[~is_constant], value[~is_constant]
        _require_numbers(f"the constraints {name}", lower, upper, value)
        entries.append((row, column, value))
        self._grow(len(row))

    def _grow(self, entries: int) -> None:
        self.size += entries
        _on_size.get()(self.size)

    def variable_table(self) -> Variables:
        _on_size.get()(self.size)
        lower, upper, integer = map(np.concatenate, zip(*self._variables, strict=True))
        columns, linear, square = map(np.concatenate, zip(*self._costs, strict=True))
        return Variables(
            lower, upper, integer, *(sums(columns, part, self.width) for part in (linear, square))
        )

    def row_table(self, first: int = 0) -> Matrix:
        """The rows from number `first` on, where a table of them must begin. They are renumbered from 0."""
        lower, upper, rows, columns, values = self._entries(first)
        # HiGHS refuses a matrix that names a cell twice, as a cycle of one step does.
        cells = rows * self.width + columns
        if (np.diff(cells) <= 0).any():
            order = np.argsort(cells, kind="stable")  # quick, since the entries come in sorted runs
            is_first = np.diff(cells[order], prepend=-1) > 0
            cells, values = cells[order[is_first]], sums(np.cumsum(is_first) - 1, values[order], 0)
        rows, columns = np.divmod(cells, max(self.width, 1))
        return Matrix(lower, upper, rows, columns, values)

    def relaxed(self, rows: Rows, duals: Floats) -> tuple[Floats, Floats]:
        """What these rows, at any `duals`, add to each variable's cost and to the Lagrangian's constant."""
        matrix, prices = self._entries(0), np.zeros(self.height)
        prices[rows[rows != ABSENT]] = duals[rows[rows != ABSENT]]
        limit = np.where(prices > 0, matrix.lower, matrix.upper)
        prices, limit = (np.where(np.isfinite(limit), own, 0.0) for own in (prices, limit))
        return -sums(matrix.columns, matrix.values * prices[matrix.rows], self.width), prices * limit

    def _entries(self, first: int) -> Matrix:
        """As `row_table`, but in no order."""
        _, lower, upper, entries = zip(
            *(table for table in self._tables if table.first >= first), strict=True
        )
        rows, columns, values = map(np.concatenate, zip(*(e for own in entries for e in own), strict=True))
        return Matrix(np.concatenate(lower), np.concatenate(upper), rows - first, columns, values)


def sums(groups: Integers, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(float, copy=False)


def constants(where: Flags) -> Columns:
    """A table of given states, for the place of one of binary variables."""
    return np.where(where, ONE, ABSENT)


def earlier(columns: Columns, hours: int) -> Columns:
    """In each cell of a ``[unit][hour]`` table, the variable of `hours` before (or after, if negative)."""
    shifted, kept = np.full(columns.shape, ABSENT), max(columns.shape[1] - abs(hours), 0)
    if hours >= 0:
        shifted[:, hours:] = columns[:, :kept]
    else:
        shifted[:, :kept] = columns[:, -hours:]
    return shifted


def read(values: Floats, columns: Columns) -> Floats:
    """A solution's `values` in a table of columns or rows, with 0 where there is none."""
    found: Floats = np.append(values, 0.0)[columns]
    return found


def _require_numbers(what: str, *tables: Floats) -> None:
    if np.isnan(np.concatenate(tables)).any():
        raise InternalError(f"{what} hold a figure that is not a number")
