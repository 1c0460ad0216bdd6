"""The series that a site names: read, brought to the hub and to prices per kWh, and put on one clock."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.formats.series import read_series
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.formats.site_zone import require_daylight, site_zone
from gridswarm._io.formats.typical_year import read_typical_year
from gridswarm._io.formats.weather import Weather, at_hub, weather_of_table
from gridswarm._io.reading import series_units
from gridswarm._io.reading.context import Context, has_figures
from gridswarm._io.reading.series import HUB_HEIGHT_M, NEEDS, WEATHER, Wanted
from gridswarm._io.tables.numbers import to_number
from gridswarm._io.time.align import Clock, align
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.timeline import in_order
from gridswarm._io.time.zones import DAY, HOUR, parse_zone

TECHNOLOGIES = ("wind", "pv", "storage")
EQUIPMENT_CURRENCY = "CNY"
ROLES = {"weather": WEATHER, "prices": ("sell_price", "buy_price"), "load": ("load",)}
"""The fields of each file, in the order in which they take the columns of one that serves several."""

_DEAREST_KWH = 2
_TEST_CELSIUS = 25.0
"""Of the standard test of a panel. It stands in where the temperature has no effect."""
_HEIGHT_KEYS = {"hub_height_m": HUB_HEIGHT_M, "measured_height_m": None, "shear_exponent": 0.2}


class SiteSeries:
    """Gathers the series that `settings` name, and aligns them."""

    def __init__(self, name: str, settings: dict[str, Any], context: Context) -> None:
        self.name, self.settings, self.context, self.notes = name, settings, context, context.notes
        self.zone = parse_zone(context.choices.timezone) if context.choices.timezone else None
        self.period = Period.of(*(settings.get(key) for key in ("day", "start", "end")))
        self._tables: dict[str, SeriesTable] = {}
        self._price_currency: str | None = None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def number(self, value: object, key: str, least: float = -np.inf, most: float = np.inf) -> float:
        try:
            found = to_number(value, ".")
        except ValueError as error:
            raise self.error(f"{key}: {error}") from None
        if not least <= found <= most:
            raise self.error(f"{key} must be from {least:g} to {most:g}, got {found:g}")
        return found

    def complete(self, case: dict[str, Any], series: dict[str, Series]) -> dict[str, Any]:
        """`case` with its `profiles` and `step_hours`; `series` are those that it has already."""
        wind = case.get("wind")
        heights = {key: (wind or {}).pop(key, default) for key, default in _HEIGHT_KEYS.items()}
        hub = self.number(heights["hub_height_m"], "hub_height_m", 1, 1000)
        typical = self._open(case, hub)
        self._place(typical)
        weather = self._weather(case, typical, heights, hub)
        series = {**series, **self._load(case), **self._prices(), **weather.series}
        for field, option in (("load", "load"), ("buy_price", "prices")):
            if field not in series:
                raise self.error(f'no {option}: add {option} = "{option}.csv", or pass --{option}')
        step = None
        if "step_hours" in self.settings:
            step = round(self.number(self.settings["step_hours"], "step_hours", 1 / 60, 12) * HOUR)
        for table in dict.fromkeys(self._tables.values()):
            table.account()
        homes = [home for table in self._tables.values() if (home := table.clock.home)]
        zone = self.zone or site_zone(
            self.name, series, replace(weather, home=next(iter(homes), None)), self.notes
        )
        profiles, step_hours, time = align(series, Clock(zone, step, self.period), self.notes)
        self._settle_sell_price(profiles)
        self._compare_currencies(case)
        return {**case, "profiles": profiles, "step_hours": step_hours, "time": time}

    def _open(self, case: dict[str, Any], hub: float) -> Weather | None:
        """Open each table and pick its columns. A typical year is no table, and is returned."""
        sources = {role: self.settings[role] for role in ROLES if role in self.settings}
        if isinstance(sources.get("load"), int | float | list):
            del sources["load"]
        typical = read_typical_year(sources["weather"], self.context) if "weather" in sources else None
        if typical:
            del sources["weather"]
        offered = {name: case[name] for name in NEEDS if case.get(name) is not None}
        needed = [
            name for name, given in offered.items() if given.get("capacity_mw", given.get("max_mw")) != 0
        ]
        idle = {
            field for name, (raw, share) in NEEDS.items() if name not in offered for field in (*raw, share)
        }
        for role, source in sources.items():
            if role not in self._tables:  # one file may serve several roles, and is then read once
                sharing = [
                    other for other in sources if _same(sources[other], source) and self._is_one_table(source)
                ] or [role]
                fields = [field for other in sharing for field in ROLES[other] if field not in idle]
                required = [field for field in ("buy_price", "load") if field in fields]
                wanted = Wanted(
                    fields, required, needed if "weather" in sharing else (), hub, _needs_temperature(case)
                )
                self._tables |= dict.fromkeys(sharing, read_series(source, role, wanted, self.context))
        return typical

    def _is_one_table(self, source: Any) -> bool:
        """A workbook may have a sheet for each role."""
        sheets = self.context.grids(source)
        return not sheets[0].sheet or sum(map(has_figures, sheets)) < 2

    def _place(self, typical: Weather | None) -> None:
        """Time each table. One whose clock changes in an unnamed zone takes that of another, if it fits."""
        tables = list(dict.fromkeys(self._tables.values()))
        for table in tables:
            table.place(may_skip_leap_day=True)
        known = [
            table.clock.home or table.timeline.zone for table in tables if not table.timeline.is_zone_open
        ]
        known += [one.timeline.zone for one in (typical.series.values() if typical else ())]
        for table in tables:
            if table.timeline.is_zone_open and any(known):
                table.settle_zone([zone for zone in known if zone])
            table.narrow_near(self.period)

    def _inline(self, key: str, factor: float = 1.0) -> Series:
        """A constant, or a list, written in the site file itself."""
        value = self.settings[key]
        if isinstance(value, list) and value:
            values = [self.number(item, f"{key}, entry {at}") for at, item in enumerate(value, start=1)]
            return Series(self.name, in_order(len(values)), factor * np.array(values))
        return Series(self.name, in_order(1, DAY), factor * np.array([self.number(value, key)]))

    def _weather(
        self, case: dict[str, Any], typical: Weather | None, heights: dict[str, Any], hub: float
    ) -> Weather:
        """The weather of the technologies on offer, with the wind at the hub."""
        weather = typical or (
            weather_of_table(self._tables["weather"]) if "weather" in self._tables else Weather({})
        )
        if "weather" in self._tables:
            require_daylight(self._tables["weather"], weather)
        unused = [field for name, (raw, _) in NEEDS.items() if case.get(name) is None for field in raw]
        weather = replace(
            weather, series={field: one for field, one in weather.series.items() if field not in unused}
        )
        light = weather.series.get("irradiance")
        if light and "air_temperature" not in weather.series and not _needs_temperature(case):
            weather.series["air_temperature"] = replace(
                light, values=np.full(len(light.values), _TEST_CELSIUS)
            )
        speed, measured = (
            weather.series.get("wind_speed"),
            heights["measured_height_m"] or weather.wind_height_m,
        )
        if speed is None:
            return weather
        if measured is None:
            table = self._tables["weather"].table
            unit = table.header("wind_speed").stated or table.header("wind_speed").unit or "m/s"
            at_hub_flag, at_mast_flag = (
                table.flag("wind_speed", "wind_speed", f"{unit} at {m:g} m") for m in (hub, 10)
            )
            table.doubts.append(
                f"{speed.name}: the wind speed has no height, so it is taken as the hub's; "
                "set measured_height_m "
                f"under [wind], or add {at_hub_flag} or {at_mast_flag}"
            )
            return weather
        measured = self.number(measured, "measured_height_m", 1, 1000)
        if hub != measured:
            self.notes.append(f"{speed.name}: wind scaled from {measured:g} m to a hub at {hub:g} m")
        return at_hub(weather, measured, hub, self.number(heights["shear_exponent"], "shear_exponent", 0, 1))

    def _load(self, case: dict[str, Any]) -> dict[str, Series]:
        if "load" not in self._tables:
            return {"load": self._inline("load")} if "load" in self.settings else {}
        load = self._tables["load"].power("load")
        if load.is_assumed:
            sizes = [(case.get(name) or {}).get(key) for name in NEEDS for key in ("capacity_mw", "max_mw")]
            supply = sum(size for size in sizes if isinstance(size, int | float)), "the plants"
            if isinstance(case.get("tie_line_mw"), int | float) and case["tie_line_mw"]:
                supply = case["tie_line_mw"], "the tie line"
            self._tables["load"].doubt_megawatts(["load"], *supply, is_usual=False)
        return {"load": load}

    def _prices(self) -> dict[str, Series]:
        """The prices per kWh. A column of the price file comes before a figure in the site file."""
        unit = str(self.settings.get("price_unit", "")).lower().removeprefix("per").strip(" _/")
        if unit not in ("", "kwh", "mwh"):
            raise self.error(f'price_unit must be "kWh" or "MWh", got {quoted(self.settings["price_unit"])}')
        stated = {"kwh": 1.0, "mwh": 1e-3}.get(unit)
        advice = 'price_unit = "kWh" or "MWh" in the site file'
        table = self._tables.get("prices")
        found = {}
        for field in ("buy_price", "sell_price"):
            if table and field in table.table:
                found[field] = price_series(table, field, stated)
                self._price_currency = (
                    series_units.currency(table.table, field, table.said) or self._price_currency
                )
                if field in self.settings:
                    self.notes.append(f"{self.name}: {field} is taken from {table.table.name} instead")
            elif field == "sell_price" and self.settings.get(field) == "buy" and "buy_price" in found:
                found[field] = found["buy_price"]
            elif field in self.settings:
                if stated is None:
                    raise self.error(f"is {field} per kWh or per MWh? Set {advice}")
                found[field] = self._inline(field, stated)
        return found

    def _settle_sell_price(self, profiles: dict[str, Floats]) -> None:
        """A flat rate for exports cannot hold while the market's price is lower still."""
        buy = profiles["buy_price"]
        if "sell_price" not in profiles:
            self.notes.append(
                f"{self.name}: no price for exports, so they earn nothing; sell_price in the site file sets "
                'one, and sell_price = "buy" sells at the purchase price'
            )
            profiles["sell_price"] = np.minimum(buy, 0.0)
        elif isinstance(self.settings.get("sell_price"), int | float):
            if above := int((profiles["sell_price"] > buy).sum()):
                self.notes.append(
                    f"{self.name}: sell_price is lowered to the purchase price in {above} steps"
                )
            profiles["sell_price"] = np.minimum(buy, profiles["sell_price"])

    def _compare_currencies(self, case: dict[str, Any]) -> None:
        offered = [case[technology] for technology in TECHNOLOGIES if case.get(technology) is not None]
        defaulted = any(sum(key.startswith(("investment", "om_")) for key in table) < 2 for table in offered)
        costs = EQUIPMENT_CURRENCY if defaulted else case.get("currency")
        prices = self._price_currency or case.get("currency")
        if prices and costs and str(prices).upper() != str(costs).upper():
            self.notes.append(
                f"{self.name}: the prices are in {prices} but equipment costs are in {costs}, and nothing "
                "is converted; give the investment and om_per_kwh of each technology in the prices' "
                "currency"
            )
        elif prices:
            case["currency"] = prices


def price_series(source: SeriesTable, field: str, stated: float | None) -> Series:
    """A column of prices per kWh. `stated` is the factor of one whose unit the file does not give."""
    table = source.table
    values, per_mwh = source.prices(field)
    factor = per_mwh / 1e3 if per_mwh else stated
    if factor is None:
        answers = (table.flag(field, field, unit) for unit in ("per MWh", "per kWh"))
        question = (
            'is this per kWh or per MWh? Set price_unit = "kWh" or "MWh" in the site file, or for this once'
        )
        raise table.ask(
            field, question, *sorted(answers, reverse=bool(np.nan_to_num(values).max() < _DEAREST_KWH))
        )
    return source.series(field, factor * values, "per kWh", "" if factor == 1 else f"times {factor:g}")


def _needs_temperature(case: dict[str, Any]) -> bool:
    return bool((case.get("pv") or {}).get("temperature_coefficient") != 0)


def _same(first: object, second: object) -> bool:
    if isinstance(first, str | os.PathLike) and isinstance(second, str | os.PathLike):
        return os.path.abspath(first) == os.path.abspath(second)
    return first is second
