"""The one place that decides what each column is: by the user's word, then the format, then the rules."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.leftovers import UNKNOWN, judge, judge_rows_above
from gridswarm._io.reading.proposals import (
    Column,
    Doubt,
    Finding,
    Kind,
    Leave,
    Note,
    Proposal,
    Relation,
    Restate,
    Suspect,
    Use,
)
from gridswarm._io.reading.record import Fate, Reading
from gridswarm._io.reading.values import given_columns
from gridswarm._io.reading.vendors import by_format
from gridswarm._io.reading.words import odd_remark
from gridswarm._io.tables.choices import IGNORE, Choice, Choices, Refusal, either
from gridswarm._io.tables.headers import with_unit
from gridswarm._io.tables.selection import field_of, listed
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import measure_in

_WITHOUT_UNITS = ("name", "bus", "from", "to", "fuel", "time", "in_service", "out_of_service", "must_run")
_MOST_FLAGS = 3
_MOST_DOUBTS = 12
"""Of columns that get a sentence each. The others share one."""


def decide(table: Table, kind: Kind, context: Context, time_columns: Iterable[int] = ()) -> Reading:
    """Each column's fate. If the user must say more, the `Refusal` asks all the questions at once."""
    draft = _Draft(table, kind, set(time_columns))
    draft.consult(lambda view: by_format(view, kind))
    for relation in kind.first:
        draft.consult(relation)
    draft.weigh_proposals(context.choices)
    for relation in kind.before_values if context.choices.values else ():
        draft.consult(relation)
    draft.add_values(context.choices)
    for relation in kind.relations:
        draft.consult(relation)
    draft.judge_the_rest()
    other_tables = judge_rows_above(table)
    draft.doubts += other_tables
    reading = draft.reading()
    context.decided.append(reading)
    context.sheets_read.add(table.name)
    if draft.questions:
        remedy = dict.fromkeys(choice for question in draft.questions for choice in question.remedy)
        raise Refusal(
            "\n".join(dict.fromkeys([*map(str, draft.questions), *other_tables, *table.doubts])), remedy
        )
    return reading


class _Draft:
    """A reading while it is being decided. Rules see it only as a table."""

    def __init__(self, table: Table, kind: Kind, time_columns: set[int]) -> None:
        self.table, self.kind, self.time_columns = table, kind, time_columns
        self.headers = list(table.headers)
        self.fields = {field: at for field, at in table.positions.items() if at not in time_columns}
        self.added: dict[int, list[Any]] = {}
        self.left = dict.fromkeys(table.ignored, "--column ignore= names them")
        self.told: dict[str, list[int]] = {}
        """The columns that are left out with a note, by its reason."""
        self.suspects: dict[int, Suspect] = {}
        self.proposals: dict[str, dict[int, Proposal]] = {}
        self.unsure: set[int] = set()
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.questions: list[Refusal] = []

    def view(self) -> Table:
        return replace(
            self.table,
            headers=tuple(self.headers),
            positions=dict(self.fields),
            ignored=frozenset({*self.left, *self.suspects, *self.time_columns}),
            chosen=self.table.chosen.union(self.added),
            added=dict(self.added),
        )

    def consult(self, relation: Relation) -> None:
        try:
            self._heed(list(relation(self.view())))
        except Refusal as question:
            self.questions.append(question)

    def _heed(self, findings: list[Finding]) -> None:
        view, fields = self.view(), dict(self.fields)
        for finding in findings:  # all columns move at once, so that two may change places
            if isinstance(finding, Use | Leave | Suspect) and isinstance(finding.column, str):
                del fields[finding.column]
        for finding in findings:
            match finding:
                case Use(column, field):
                    if fields.setdefault(field, at := view.position(column)) != at:
                        answers = (view.flag(IGNORE, one) for one in (at, fields[field]))
                        fault = f"{view.label(fields[field])} gives {field} already; add {either(*answers)}"
                        raise view.error(None, at, fault)
                    self._adopt_unit_of_cells(at)
                case Restate(column, unit):
                    self.headers[view.position(column)] = with_unit(view.header(column), unit)
                case Leave(column, reason):
                    self.left[view.position(column)] = reason
                    self.told.setdefault(reason, []).append(view.position(column))
                case Suspect(column):
                    self.suspects[view.position(column)] = finding
                case Doubt(text):
                    self.doubts.append(f"{view.name}: {text}")
                case Note(text):
                    self.notes.append(f"{view.name}: {text}")
        self.fields = fields

    def weigh_proposals(self, choices: Choices) -> None:
        view, kind = self.view(), self.kind
        for at in sorted(set(range(len(self.headers))) - view.ignored):
            for proposal in kind.propose(Column(view, at)):
                if view.is_filled(at) or proposal.field in kind.labels:
                    self.proposals.setdefault(proposal.field, {}).setdefault(at, proposal)
        barred = {
            field for field, header in (kind.vendor.columns if kind.vendor else {}).items() if not header
        }
        given = {field_of(choice.left, kind.fields) for choice in choices.values}
        for field in kind.fields:
            rivals = {
                at: one for at, one in self.proposals.get(field, {}).items() if at not in self.fields.values()
            }
            if field in given:
                self._heed([Leave(at, f"--set gives {field}") for at in rivals])
            elif rivals and field not in self.fields and field not in barred:
                self._choose(field, rivals)
        for at in self.fields.values():
            self._adopt_unit_of_cells(at)

    def _adopt_unit_of_cells(self, at: int) -> None:
        if unit := self.view().unit_of_cells(at):
            self.headers[at] = with_unit(self.headers[at], unit)

    def _choose(self, field: str, rivals: dict[int, Proposal]) -> None:
        kind, table, best = self.kind, self.table, min(proposal.rank for proposal in rivals.values())
        first, *equal = [at for at, proposal in rivals.items() if proposal.rank == best]
        self.fields[field] = first
        wanted = kind.stand_ins.get(field, field)
        is_needed = field not in kind.labels and (wanted == field or wanted not in self.fields)
        if equal and is_needed and (field in kind.essential or rivals[first].is_named):
            answers = [table.flag(wanted, at) for at in (first, *equal)]
            more = ", and so on" if len(answers) > _MOST_FLAGS else ""
            if wanted in kind.summed:
                more += "; or with several, to add them up"
            labels = listed([self._label(at) for at in (first, *equal)])
            question = f"{len(answers)} columns may hold the {wanted}: {labels}. Choose one with"
            self.questions.append(
                Refusal(f"{table.name}: {question} {either(*answers[:_MOST_FLAGS])}{more}", answers[:1])
            )
        elif not rivals[first].is_sure:
            self.unsure.add(first)

    def add_values(self, choices: Choices) -> None:
        for field, header, cells in list(given_columns(self.view(), self.kind, choices)):
            if field in self.fields:
                self.left[self.fields[field]] = f"--set gives {field}"
            elif "status" in self.fields and header is self.headers[self.fields["status"]]:
                self.left[self.fields.pop("status")] = f"--set gives {field}"
            self.fields[field] = len(self.headers)
            self.added[len(self.headers)] = cells
            self.headers.append(header)

    def judge_the_rest(self) -> None:
        view = self.view()
        for at in view.unused():
            try:
                verdict = self._as_rival(at) or judge(Column(view, at), self.kind)
            except Refusal as question:
                self.questions.append(question)
                self.suspects[at] = Suspect(at, UNKNOWN)
                continue
            if isinstance(verdict, Suspect):
                self.suspects[at] = verdict
            else:
                self.left[at] = verdict.reason
                self.told.setdefault("they are not needed", []).append(at)
        for field in [field for field in self.kind.sought if self.fields.get(field) in self.table.chosen]:
            own = self.proposals.get(field, {}).get(self.fields[field])
            if own is None or not own.is_sure:  # the user had to choose among the unknown columns, and did
                for at in self._unknown():
                    self.left[at] = f"--column names another as the {field}"
                    del self.suspects[at]

    def _as_rival(self, at: int) -> Leave | Suspect | None:
        """The fate of a column that lost its field to another."""
        for field, rivals in self.proposals.items():
            winner = next((one for one in rivals if one in self.fields.values() or one in self.left), None)
            winner = self.fields.get(field, self.fields.get(self.kind.stand_ins.get(field, ""), winner))
            if at not in rivals or winner is None:
                continue
            column = Column(self.table, at)
            if (
                field == "name"
                and column.holds_figures
                and (len(column.texts) < len(self.table) or column.words == "units")
            ):
                return None  # `Units` may count them
            if winner in self.left:
                return Leave(at, self.left[winner])
            is_chosen = winner in self.table.chosen and field != "vom"  # of which there may be several
            is_stand_in = field in self.kind.stand_ins and winner not in rivals
            if is_chosen or is_stand_in or rivals[at].gives_way or field in self.kind.labels:
                return Leave(at, f"another gives {field}")
            wanted = self.kind.stand_ins.get(field, field)
            return Suspect(
                at, f"may be the {wanted} too, but {self.view().label(winner)} was taken", (wanted,)
            )
        return None

    def _unknown(self) -> list[int]:
        return [at for at, suspect in self.suspects.items() if suspect.reason == UNKNOWN]

    def _label(self, at: int) -> str:
        return self.headers[at].text or f"number {at + 1}"

    def _worded_doubts(self) -> list[str]:
        view, doubts, suspects = self.view(), list(self.doubts), dict(sorted(self.suspects.items()))
        for field, at in self.fields.items():
            rivals = [one for one, suspect in suspects.items() if suspect.fields == (field,)]
            if self.kind.vocabulary == "series":
                rivals += [one for one in self._unknown() if one in suspects]
            if not (rivals and at in self.unsure) and (remark := self._odd_unit(field)):
                doubts.append(
                    f"{view.name}: {quoted(remark)} in {view.label(at)} is no unit that is known, "
                    f"so {field} is "
                    f"taken to be in the usual one; say which it is in, with {view.flag(field, at, 'UNIT')}"
                )
                continue
            # The only column that the file can be for is sure, unless its other words may be a unit.
            is_open = self.kind.name == "loads" and not self.headers[at].unit
            if at not in self.unsure or (
                field in (*self.kind.sought, "sell_price") and not (rivals or is_open)
            ):
                continue
            if not rivals and field not in self.kind.essential:
                other = view.flag(IGNORE, at)
            else:
                other = view.flag(field, rivals[0]) if rivals else Choice("--column", field, "HEADER")
            others = f" rather than {listed([self._label(one) for one in rivals])}" if rivals else ""
            doubts.append(
                f"{view.name}: took {view.label(at)} as {field}{others}, "
                "though its header only partly says so; "
                f"add {either(view.flag(field, at), other)}"
            )
            for one in rivals:
                del suspects[one]
        for at, suspect in list(suspects.items())[:_MOST_DOUBTS]:
            doubt, ignore = (
                f"{view.name}: the column {view.label(at)} {suspect.reason}",
                view.flag(IGNORE, at),
            )
            fields = suspect.fields or ("FIELD",)
            if self.kind.sought and not suspect.fields:
                fields = tuple(self.kind.sought) if suspect.reason == UNKNOWN else ()
            if fields:
                uses = either(*(view.flag(field, at) for field in fields))
                doubts.append(f"{doubt}; to use it, add {uses}, or if it does not count, {ignore}")
            else:
                doubts.append(
                    f"{doubt}; work it into the other figures, or if it does not count, add {ignore}"
                )
        if rest := list(suspects)[_MOST_DOUBTS:]:
            doubts.append(
                f"{view.name}: {len(rest)} more columns are not used; "
                "give them a field with --column FIELD=HEADER, "
                f"or if they do not count, add {' '.join(str(view.flag(IGNORE, at)) for at in rest)}"
            )
        return doubts

    def _odd_unit(self, field: str) -> str | None:
        header = self.headers[self.fields[field]]
        if header.unit or header.stated is not None or self.kind.vendor or field in _WITHOUT_UNITS:
            return None
        if measure_in("duration", header.unit_text) and self.kind.name == "units":
            return None
        if self.kind.knows_unit(field, header):
            return None
        return odd_remark(header, field, self.kind.vocabulary)

    def _fate(self, at: int) -> Fate:
        header, label = self.headers[at], self._label(at)
        cells = tuple(self.added[at]) if at in self.added else None
        if fields := tuple(field for field, position in self.fields.items() if position == at):
            return Fate(header, label, "used", fields, cells=cells)
        if at in self.time_columns:
            return Fate(header, label, "used")
        if at in self.suspects:
            return Fate(header, label, "doubt", reason=f"it {self.suspects[at].reason}", cells=cells)
        return Fate(header, label, "ignored", reason=self.left.get(at, ""), cells=cells)

    def reading(self) -> Reading:
        view, notes = self.view(), list(self.notes)
        for reason, positions in self.told.items() if view.format == "table" else ():
            labels = ", ".join(map(view.label, positions))
            notes.append(f"{view.name}: columns not used, since {reason}: {labels}")
        fates = tuple(map(self._fate, range(len(self.headers))))
        return Reading(
            view.name, self.kind.name, view.format, fates, tuple(notes), tuple(self._worded_doubts())
        )
