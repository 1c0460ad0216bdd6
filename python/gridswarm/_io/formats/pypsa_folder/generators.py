"""Generators as units with their profiles."""

import math

import numpy as np

from gridswarm._base.errors import quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import numbered
from gridswarm._io.formats.pypsa_folder.elements import Element, Elements, Figure

_RAMPS = {
    "ramp_up": ("ramp_limit_up", "ramp_limit_start_up"),
    "ramp_down": ("ramp_limit_down", "ramp_limit_shut_down"),
    "startup_limit": ("ramp_limit_start_up", "ramp_limit_up"),
    "shutdown_limit": ("ramp_limit_shut_down", "ramp_limit_down"),
}
"""Each of our limits, PyPSA's, and the other one in the same row of PyPSA's model."""
_ROUNDING = 1e-9
"""Per unit. Shares that are written with a few decimals differ by this much from their sum."""


def units_of(generators: Elements, intake: float) -> tuple[list[Record], dict[str, Record]]:
    """The units and their profiles. `intake` is the most MW that all other elements can take at once."""
    units, profiles = [], {}
    endless = [one for one in generators if one.number("p_nom") == math.inf]
    ample = _ample_size(generators, endless, intake) if endless else math.inf
    for one in generators:
        size, most = one.number("p_nom"), one.figure("p_max_pu")
        if size == math.inf:
            size, most = ample, np.sign(most)
        figures = {
            "p_min": size * one.figure("p_min_pu"),
            "p_max": size * most,
            "linear": one.figure("marginal_cost"),
        }
        unit, profile = _unit(one, figures)
        units.append(unit)
        if profile:
            profiles[one.name] = profile
    if forced := [quoted(one.name) for one in generators if _is_forced_at_a_switch(one)]:
        generators.folder.note(
            f"PyPSA's optimum may cost more, because of {numbered('generator', forced)}: there a unit must "
            "start at no less than ramp_limit_shut_down - ramp_limit_down, and stop from no less than "
            "ramp_limit_start_up - ramp_limit_up, a blank counting as 1. Here these ramps are only upper "
            "limits"
        )
    return units, profiles


def _unit(one: Element, figures: dict[str, Figure]) -> tuple[Record, dict[str, Figure]]:
    profile: dict[str, Figure] = {
        key: figure for key, figure in figures.items() if not isinstance(figure, float)
    }
    least, most = _least(figures["p_min"]), -_least(-figures["p_max"])
    if one.flag("committable"):
        rules = _switching(one)
    else:
        if one.number("p_nom"):
            one.require_order("p_min_pu", "p_max_pu")
        rules = {"must_run": True, "initial_hours": 1}
    if least > most:  # it cannot run, which only a profile can say
        profile["p_max"] = figures["p_max"]
    unit = {"name": one.name, "bus": one.text("bus"), "p_min": least, "p_max": max(least, most), **rules}
    unit |= {"linear": _least(figures["linear"]), "quadratic": one.number("marginal_cost_quadratic")}
    one.require_order("e_sum_min", "e_sum_max")
    for key, field in (("energy_min", "e_sum_min"), ("energy_max", "e_sum_max")):
        if math.isfinite(one.number(field)):
            unit[key] = one.number(field)
    return unit | _ramps(one, unit), profile


def _least(figure: Figure) -> float:
    return figure if isinstance(figure, float) else float(figure.min())


def _switching(one: Element) -> Record:
    for field in ("p_min_pu", "p_max_pu"):
        if np.any(is_negative := one.figure(field) < 0):
            raise one.error(field, "it is negative, which a committable generator's cannot be", is_negative)
    if one.number("p_nom_mod") not in (0, one.number("p_nom")):
        raise one.error("p_nom_mod", "modules are not committed here; give each a generator of its own")
    rest = max(one.number("min_down_time"), 1)
    return {
        "fixed": one.number("stand_by_cost"),
        "startup_cost": one.number("start_up_cost"),
        "shutdown_cost": one.number("shut_down_cost"),
        "min_up": max(one.number("min_up_time"), 1),
        "min_down": rest,
        "initial_hours": -one.number("down_time_before") or one.number("up_time_before") or -rest,
    }


def _ramps(one: Element, unit: Record) -> Record:
    size, initial, ramps = one.number("p_nom"), one.number("p_init"), {}
    reach = [unit["p_min"], unit["p_max"], 0.0 if math.isnan(initial) else initial, 0.0]
    for key, (field, partner) in _RAMPS.items():
        share = one.number(field)
        if math.isnan(share) and not math.isnan(one.number(partner)) and max(reach) - min(reach) > size:
            share = 1.0  # as in PyPSA; it binds only a unit whose range is wider than its p_nom
        if math.isfinite(share) and (one.flag("committable") or key.startswith("ramp")):
            ramps[key] = size * share
    if not ramps or math.isnan(initial) or unit["initial_hours"] < 0:
        return ramps
    lowest = unit["p_min"] - ramps.get("ramp_up", math.inf)
    if not lowest <= initial <= unit["p_max"] + ramps.get("ramp_down", math.inf):
        raise one.error(
            "p_init",
            f"it is on before the first snapshot, but cannot ramp from {initial:g} MW to its limits, "
            f"{unit['p_min']:g} to {unit['p_max']:g} MW",
        )
    return ramps | {"p_initial": initial}


def _is_forced_at_a_switch(one: Element) -> bool:
    """Whether PyPSA's ramp rows hold it above its minimum at a start or a stop."""
    if not one.flag("committable"):
        return False
    up, down, start, stop = (
        1.0 if math.isnan(one.number(own)) else one.number(own) for own, _ in _RAMPS.values()
    )
    return max(stop - down, start - up) > _least(one.figure("p_min_pu")) + _ROUNDING


def _ample_size(generators: Elements, endless: list[Element], intake: float) -> float:
    """A size that no generator can reach, for those that have no limit. Every bound needs finite limits."""
    for one in endless:
        has_ramps = any(math.isfinite(one.number(field)) for field, _ in _RAMPS.values())
        if has_ramps or one.flag("committable") or np.any(one.figure("p_min_pu")):
            raise one.error("p_nom", "it must be finite beside a p_min_pu, a ramp or committable")
    sinks = (one for one in generators if _least(one.figure("p_min_pu")) < 0)
    size = 2 * (intake - sum(one.number("p_nom") * _least(one.figure("p_min_pu")) for one in sinks)) + 1
    generators.folder.note(
        f"{generators.path}: the infinite p_nom of "
        f"{numbered('generator', [quoted(one.name) for one in endless])} is taken as {size:,.0f} MW, which "
        "is more than the system can take"
    )
    return size
