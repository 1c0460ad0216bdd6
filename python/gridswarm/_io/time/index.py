"""Series that come with their own timestamps, as those of pandas do."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError

if TYPE_CHECKING:
    from gridswarm._io.time.horizon import Horizon


def horizon_of(series: object, name: str) -> "Horizon | None":
    """The steps of a pandas object whose index holds evenly spaced dates and times."""
    index: Any = getattr(series, "index", None)
    if hasattr(index, "to_timestamp") and getattr(index, "freq", None) is not None:
        index = index.to_timestamp()
    if not hasattr(index, "tz_localize") or not len(index) or index.hasnans:
        return None
    from gridswarm._io.time.horizon import Horizon
    from gridswarm._io.time.timeline import Timeline

    instants, wall = (
        times.astype("datetime64[s]").astype(np.int64)
        for times in (_instants(index), index.tz_localize(None).values)
    )
    steps = set(np.diff(instants).tolist()) or {3600}
    if len(steps) > 1 or min(steps) <= 0:
        return None
    return Horizon(
        name, Timeline("dated", np.arange(len(wall)), wall, instants, min(steps), index.tz), min(steps)
    )


def require_step(series: object, name: str, step_hours: float) -> None:
    """Refuse a pandas object whose index of times has a gap, or another step than `step_hours`."""
    index = getattr(series, "index", None)
    times = _seconds(index) if hasattr(index, "dtype") else None
    if index is None or times is None:
        return
    steps = np.diff(times) / 3600
    is_uneven = ~np.isclose(steps, step_hours)
    if is_uneven.any():
        at = int(is_uneven.argmax())
        raise InputError(
            f"{name}: {index[at + 1]} follows {index[at]}, a step of {steps[at] * 60:g} minutes, but steps "
            f"of {step_hours * 60:g} minutes are expected. `read` takes a series in any step and order"
        )


def _instants(index: Any) -> Any:
    """In UTC, where the index has a zone."""
    return (index if getattr(index, "tz", None) is None else index.tz_convert(None)).values


def _seconds(index: Any) -> Floats | None:
    """The times in an index of instants, periods, or stamps that were left as text; None for any other."""
    if hasattr(index, "to_timestamp") and getattr(index, "freq", None) is not None:
        index = index.to_timestamp()
    if index.dtype.kind in "Mm":
        times = _instants(index)
        return np.asarray((times - times[:1]) / np.timedelta64(1, "s"))
    if index.dtype.kind != "O" or not len(index):
        return None
    from gridswarm._io.time.stamps import ABSENT, StampError, parse_column

    try:
        stamps = parse_column(list(index))
    except StampError:
        return None
    clock = np.maximum(stamps.seconds, 0) - np.where(stamps.offset == ABSENT, 0, stamps.offset)
    if not stamps.has_dates:
        return np.unwrap(clock, period=86400).astype(float)
    readings = [86400.0 * days + clock for days in stamps[:2] if (days != ABSENT).all()]
    return min(readings, key=np.ptp, default=None)
