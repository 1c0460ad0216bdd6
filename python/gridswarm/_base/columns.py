"""The quick way to take thousands of records that need no conversion."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridswarm._base.fields import LARGEST


def plain_columns(records: list[Any], defaults: Mapping[str, Any]) -> list[list[Any]] | None:
    """A list for each key, or None unless every record is plainly valid.

    In `defaults`, a type marks a key that is required. Text must be ASCII, and a figure a float that is
    within `LARGEST` or absent.
    """
    if set(map(type, records)) != {dict} or not set().union(*records) <= defaults.keys():
        return None
    columns = []
    for key, default in defaults.items():
        kind, given = (
            default if isinstance(default, type) else type(default),
            [own[key] for own in records if key in own],
        )
        if not set(map(type, given)) <= {kind} or (kind is default and len(given) < len(records)):
            return None
        if kind is str and not "".join(given).isascii():
            return None
        if kind is float and not (np.abs(given) <= LARGEST).all():
            return None
        if 0 < len(given) < len(records):
            given = [own.get(key, default) for own in records]
        columns.append(given or [default] * len(records))
    return columns
