"""A validated case, and the losses that may be read beside it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from gridswarm._base import fields
from gridswarm._base.fields import Record
from gridswarm._io.cases.sources import file_name
from gridswarm._io.reading.context import Context
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.losses import Losses

if TYPE_CHECKING:
    from gridswarm._power.model.dynamic import DynamicCase

C = TypeVar("C")
Lossy = TypeVar("Lossy", "DispatchCase", "DynamicCase")


@dataclass(frozen=True)
class Loaded(Generic[C]):
    """A validated case, and what its problem keeps of the reading."""

    case: C
    about: Mapping[str, Any]
    """Its name, source and known values."""
    place: str
    """The source, as an error names it."""
    echo: tuple[str, ...]
    """What was understood, a line for each table."""
    variant: str = ""
    """How the case differs from the file's, to follow its name."""
    files: tuple[str | os.PathLike[str], ...] = ()
    """Those that were opened, which no output may replace."""
    ignored_network: Record | None = None
    """A MATPOWER case with its network, where it was read without."""


def with_losses(case: Lossy, source: Any, base_mva: float | None, context: Context) -> Lossy:
    """`case` with the loss coefficients of a file, pasted text, a record or a matrix."""
    name = file_name(source)
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        from gridswarm._io.formats.losses import read_losses

        source = read_losses(source, case.fleet.names, base_mva, context)
    with fields.within(name or "losses"):
        peak = float(np.abs(case.demand).max())
        return replace(case, losses=Losses.of(source, case.fleet, base_mva, demand=peak))
