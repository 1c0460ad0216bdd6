"""The files of a folder: which there are, which stop the run, and what became of each column."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.formats.pypsa_folder.attributes import KINDS, why_passed_over
from gridswarm._io.formats.pypsa_folder.sheet import FLAGS, Sheet
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.record import Fate, Field, Reading
from gridswarm._io.tables.choices import IGNORE, Choice
from gridswarm._io.tables.headers import Header

_NOT_MODELLED = {
    "investment_periods": ("period", "investment periods are not modelled; export one period alone"),
    "global_constraints": ("constraint", "global constraints are not modelled"),
    "processes": ("process", "processes are not modelled; one between two buses can be a link"),
    "scenarios": ("scenario", "scenarios are not modelled; export one alone"),
}
_INPUTS = {
    "snapshots",
    *_NOT_MODELLED,
    *(kind.file for kind in KINDS),
    *(f"{kind.file}-{name}" for kind in KINDS for name, own in kind.figures.items() if own.varies),
}
_OTHERS = ("network", "carriers", "shapes", "shunt_impedances", "sub_networks", "transformer_types")
_OTHER_TABLE = re.compile(r"xls[xmb]?|ods|txt|tsv|parquet|csv\.(?:gz|zip|bz2|xz|txt|csv|xlsx)")
_ALIKE = 0.9
"""The similarity from which a name that PyPSA does not know may be a slip for one that it does."""


@dataclass(frozen=True)
class FolderReading(Reading):
    """One account for all the files. Its fields are named as in "generators.p_nom"."""

    contents: str = ""

    def extent(self) -> str:
        return self.contents

    def echo(self) -> str:
        return f"{self.name} ({self.format}): {self.contents}"


class Folder:
    """A file goes by its name in lower case, without `.csv`."""

    def __init__(self, path: str, context: Context) -> None:
        self.path, self.context = path, context
        self.fields: dict[str, Field] = {}
        self._fates: list[Fate] = []
        self.files = _csv_files(path)
        if "buses" not in self.files:
            raise InputError(f"{path}: this folder has no buses.csv, so it is not one that PyPSA exported")
        self._refuse_other_models()
        self._account_for_other_files()

    def sheet(self, name: str, kept: range | None = None) -> Sheet | None:
        return Sheet.read(self.files[name], self.context.notes, kept) if name in self.files else None

    def note(self, text: str) -> None:
        self.context.notes.append(text)

    def doubt(self, text: str, label: str) -> None:
        """Unless the user has let go of the column or the file with this `label`."""
        if not self.context.choices.lets_go(label):
            self.context.doubts.append(f"{text}, or add {Choice('--column', IGNORE, label)}")

    def used(self, label: str, name: str) -> None:
        self._fates.append(Fate(Header(label, (), ""), label, "used", (name,)))

    def passed_over(self, label: str, reason: str | None) -> None:
        reason = reason or "PyPSA does not read them either"
        self._fates.append(Fate(Header(label, (), ""), label, "ignored", reason=reason))

    def account(self, contents: str, snapshots: int) -> None:
        reading = FolderReading(
            self.path,
            "case",
            "PyPSA folder",
            tuple(self._fates),
            (),
            (),
            snapshots,
            self.fields,
            None,
            contents,
        )
        self.context.readings.append(reading)

    def _refuse_other_models(self) -> None:
        for name, (noun, reason) in _NOT_MODELLED.items():
            if sheet := self.sheet(name):
                for row in sheet.rows:
                    if FLAGS.get(
                        dict(zip(sheet.header, row.cells, strict=True)).get("active", "").lower(), 1
                    ):
                        raise InputError(f"{sheet.path}, {noun} {quoted(row.cells[0])}: {reason}")
        for name in self.files:
            if (found := re.fullmatch(r"\w+-(.+)-pw", name)) and (sheet := self.sheet(name)):
                raise InputError(
                    f"{sheet.path}: {quoted(sheet.header[-1])} has a piecewise {found[1]}, which is not read"
                )

    def _account_for_other_files(self) -> None:
        """An input that was saved under another name must not go missing in silence."""
        absent, kinds = _INPUTS - self.files.keys(), {kind.file: kind for kind in KINDS}
        for file in sorted(os.listdir(self.path)):
            name, _, ending = file.lower().partition(".")
            path, (kind, _, attribute) = os.path.join(self.path, file), name.partition("-")
            if name in absent and _OTHER_TABLE.fullmatch(ending) and not self.context.choices.lets_go(file):
                raise InputError(
                    f"{path}: only {name}.csv is read; save it so, or add {Choice('--column', IGNORE, file)}"
                )
            if ending != "csv" or name in _INPUTS or (kind in kinds and attribute in kinds[kind].fields):
                continue
            reason = "they do not enter this optimisation" if kind in _OTHERS else why_passed_over(attribute)
            if not reason and (meant := resembled(name, absent)):
                self.doubt(f"{path} is not read, but its name is like {meant}.csv; rename it", file)
            self.passed_over(file, reason)


def resembled(name: str, known: Collection[str]) -> str | None:
    """The known name that another may stand for: in other letters, with a slip, or with a remark."""
    from difflib import get_close_matches

    plain = re.sub(r"(?: *[(\[].*| - .*| copy.*)$", "", name.casefold()).replace(" ", "_")
    return next(iter(get_close_matches(plain, sorted(known), n=1, cutoff=_ALIKE)), None)


def input_files(path: str) -> tuple[str, ...]:
    """The files that are PyPSA's. A result that was saved among them is not."""
    known = {*_INPUTS, *_OTHERS}
    return tuple(file for name, file in _csv_files(path).items() if name.partition("-")[0] in known)


def _csv_files(path: str) -> dict[str, str]:
    try:
        names = sorted(name for name in os.listdir(path) if name.lower().endswith(".csv"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    files: dict[str, str] = {}
    for name in names:
        key, file = name.lower().removesuffix(".csv"), os.path.join(path, name)
        if files.setdefault(key, file) != file:
            raise InputError(f"{file} and {files[key]} differ only in their letters' case; remove one")
    return files
