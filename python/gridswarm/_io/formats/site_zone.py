"""The zone of a site's own clocks, where the user names none."""

import datetime as dt

import numpy as np

from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.formats.weather import Weather
from gridswarm._io.tables.choices import Choice, Refusal
from gridswarm._io.time.series import Series
from gridswarm._io.time.stamps import ABSENT
from gridswarm._io.time.zones import DAY, HOUR, fixed, of_longitude

_NEAR_NOON = 0.55
"""Hours. Within a zone, or by stamping the other end of the hour, the sun's noon misses 12:00 by as much."""
_WIDE_OF_NOON = 3
"""Hours by which no place's clock misses the sun's."""
_DAYLIKE = 0.65
"""How closely light must gather around one hour to be the sun's: 1 if all at once, and 0 if spread evenly."""


def site_zone(name: str, series: dict[str, Series], weather: Weather, notes: list[str]) -> dt.tzinfo | None:
    """A local zone that a series has or names; else that of the longitude, or of the sun; else UTC."""
    timed = [one for one in series.values() if len(one.timeline) > 1]
    zoned = [one for one in timed if one.timeline.zone]
    if not zoned:
        return None
    own = next((one.timeline.zone for one in zoned if one.timeline.zone != dt.UTC), None)
    zone = own or weather.home
    if zone is None:
        zone = _by_the_sun(weather, notes)
        # The sun tells a zone only to an hour or two, and nothing of summer time.
        local = [
            one for one in timed if one.timeline.kind == "dated" and not one.timeline.zone and _varies(one)
        ]
        universal = [one for one in zoned if one.timeline.kind == "dated" and _varies(one)]
        if local and universal and (zone != dt.UTC or weather.longitude is not None):
            raise Refusal(
                f"{local[0].name}: its times name no zone, but those of {universal[0].name} are in UTC; add "
                "--timezone NAME, as in Europe/Berlin or UTC (in a site file, timezone = ...)",
                [Choice("--timezone", right="NAME")],
            )
    if len(zoned) < len(timed):
        notes.append(
            f"{name}: times without a zone, and daily profiles, are taken to be in {zone or dt.UTC}; "
            '--timezone, or timezone = "..." in the site file, changes that'
        )
    return zone or dt.UTC


def _varies(series: Series) -> bool:
    return bool(np.ptp(np.nan_to_num(series.values)))


def _by_the_sun(weather: Weather, notes: list[str]) -> dt.tzinfo | None:
    """The zone of the longitude, or else that in which the sun stands highest at noon."""
    is_utc = all(one.timeline.zone == dt.UTC for one in weather.series.values())
    early = _hours_before_noon(weather) if is_utc else None
    if weather.longitude is None:
        return None if early is None else fixed(HOUR * round(early)) if abs(early) > _NEAR_NOON else dt.UTC
    if early is not None and abs(early) < _WIDE_OF_NOON < abs(weather.longitude / 15) - abs(early):
        notes.append(
            f"{next(iter(weather.series.values())).name}: said to be in UTC, but at longitude "
            f"{weather.longitude:g} its sun fits local time, so its clock is taken as the site's"
        )
        return dt.UTC
    return of_longitude(weather.longitude)


def require_daylight(source: SeriesTable, weather: Weather) -> None:
    """Refuse weather that names no zone and whose sun shines at night, as it does in a file in UTC."""
    clock = source.clock
    is_unzoned = not clock.zones and (clock.offsets is None or (clock.offsets == ABSENT).all())
    early = _hours_before_noon(weather) if is_unzoned and source.timeline.kind == "dated" else None
    if early is not None and abs(early) > _WIDE_OF_NOON + 1:
        flag = source.table.flag("ending" if clock.is_ending else "time", clock.columns[-1], "UTC")
        raise Refusal(
            f"{source.table.name}: names no zone, and its sun stands highest at "
            f"{round(12 - early) % 24}:00, so its times are hardly local; name their zone, as in {flag}",
            [flag],
        )


def _hours_before_noon(weather: Weather) -> float | None:
    """When the sun stands highest, on the clock of its series."""
    sun = weather.series.get("irradiance") or weather.series.get("pv_per_unit")
    if sun is None or sun.timeline.seconds < DAY:
        return None
    angles = 2 * np.pi * (sun.timeline.wall + sun.timeline.step / 2) / DAY
    light = np.maximum(np.nan_to_num(sun.values), 0)
    peak = light @ np.exp(1j * angles)
    return float(-np.angle(-peak) * 12 / np.pi) if abs(peak) > _DAYLIKE * light.sum() else None
