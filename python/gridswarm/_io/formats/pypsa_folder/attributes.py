"""What becomes of each input attribute of PyPSA's components: it is read, refused or passed over.

Source: the tables of attributes in PyPSA 1.4.0, and the rows that its optimisation builds from them.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

INF, BLANK = math.inf, math.nan


class Input(NamedTuple):
    """A figure that is read. It is finite, unless it is the default or `may_be_infinite`."""

    default: float
    unit: str = ""
    varies: bool = False
    """Whether it may be a series."""
    at_least: float = -INF
    at_most: float = INF
    is_positive: bool = False
    is_whole: bool = False
    may_be_infinite: bool = False


class Refused(NamedTuple):
    """An attribute that stops the run wherever it is not at its default."""

    default: float | bool | str
    reason: str


@dataclass(frozen=True)
class Kind:
    file: str
    """Without its ending."""
    noun: str
    buses: tuple[str, ...] = ()
    figures: Mapping[str, Input] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    """False by default."""
    texts: tuple[str, ...] = ()
    refused: Mapping[str, Refused] = field(default_factory=dict)

    @property
    def fields(self) -> set[str]:
        """Those that may change the answer."""
        switch = ["active"] if self.buses else []
        return {*self.buses, *self.figures, *self.flags, *self.texts, *self.refused, *switch}


_PASSED_OVER = {
    "they concern investment": (
        "p_nom_min p_nom_max p_nom_mod s_nom_min s_nom_max s_nom_mod e_nom_min e_nom_max e_nom_mod "
        "capital_cost overnight_cost discount_rate fom_cost build_year lifetime terrain_factor "
        "state_of_charge_initial_per_period cyclic_state_of_charge_per_period e_initial_per_period "
        "e_cyclic_per_period"
    ),
    "they serve only an AC power flow": (
        "control q_set r g b v_mag_pu_set v_mag_pu_min v_mag_pu_max model f_nom r_per_length c_per_length"
    ),
    "they do not enter this optimisation": (
        "carrier type unit location x y length weight efficiency v_ang_min tap_side tap_position i_nom "
        "mounting cross_section references maintenance_duration maintenance_pu maintenance_events "
        "cyclic_delay p_init stand_by_cost start_up_cost shut_down_cost min_up_time min_down_time "
        "up_time_before down_time_before"
    ),
    "they are results": (
        "p q e p0 p1 q0 q1 p_dispatch p_store state_of_charge spill status start_up shut_down maintenance "
        "maintenance_start v_mag_pu v_ang marginal_price sub_network generator v_nom x_pu r_pu g_pu b_pu "
        "x_pu_eff r_pu_eff"
    ),
}
_REASONS = {name: reason for reason, names in _PASSED_OVER.items() for name in names.split()}


def why_passed_over(name: str) -> str | None:
    """For an attribute that its kind neither reads nor refuses; None if PyPSA does not know it."""
    if name.startswith("mu_") or name.endswith("_opt"):
        return "they are results"
    if re.fullmatch(r"(?:p|efficiency|(?:cyclic_)?delay)(?:[2-9]|\d\d)", name):
        return "they belong to further buses of a link, and no link has one"
    return _REASONS.get(name)


def _fixed_size(nominal: str) -> dict[str, Refused]:
    return {
        f"{nominal}_extendable": Refused(
            False,
            "capacities are not chosen here; solve the expansion in PyPSA, call "
            "n.optimize.fix_optimal_capacities(), and export again",
        ),
        f"{nominal}_set": Refused(BLANK, f"capacities are not chosen here; give the size as {nominal} alone"),
    }


def _set_points(*names: str) -> dict[str, Refused]:
    return dict.fromkeys(names, Refused(BLANK, "only a load may have a set point; clear it, or give limits"))


def _sign(default: float) -> dict[str, Refused]:
    return {"sign": Refused(default, f"only the default of {default:g} is read; give the figures in MW")}


_MAINTENANCE = {"maintainable": Refused(False, "maintenance is not scheduled here")}
_LINEAR = {"marginal_cost_quadratic": Refused(0.0, "only a generator may have a quadratic cost")}
_ANGLE = {"v_ang_max": Refused(INF, "limits on angles are not read from a folder")}
_RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
_PRICE = Input(0.0, "per MWh", varies=True)
_SHARE = Input(1.0, "p.u.", at_least=0, at_most=1)
_STORED = {"standing_loss": _SHARE._replace(default=0.0), "marginal_cost_storage": Input(0.0, "per MWh held")}
_BRANCH = {"s_max_pu": Input(1.0, "p.u.", varies=True, at_least=0), "num_parallel": Input(1.0, at_least=0)}

BUSES = Kind("buses", "bus", figures={"v_nom": Input(1.0, "kV", at_least=0)}, texts=("carrier",))
LOADS = Kind("loads", "load", ("bus",), {"p_set": Input(0.0, "MW", varies=True)}, refused=_sign(-1.0))
GENERATORS = Kind(
    "generators",
    "generator",
    ("bus",),
    {
        "p_nom": Input(0.0, "MW", at_least=0, may_be_infinite=True),
        "p_nom_mod": Input(0.0, "MW", at_least=0),
        "p_min_pu": Input(0.0, "p.u.", varies=True),
        "p_max_pu": Input(1.0, "p.u.", varies=True),
        "p_init": Input(BLANK, "MW"),
        "marginal_cost": _PRICE,
        "marginal_cost_quadratic": Input(0.0, "per MW²h", at_least=0),
        "e_sum_min": Input(-INF, "MWh"),
        "e_sum_max": Input(INF, "MWh"),
        "stand_by_cost": Input(0.0, "per hour"),
        **dict.fromkeys(("start_up_cost", "shut_down_cost"), Input(0.0, at_least=0)),
        **dict.fromkeys(
            ("min_up_time", "min_down_time", "down_time_before"),
            Input(0.0, "snapshots", at_least=0, is_whole=True),
        ),
        "up_time_before": Input(1.0, "snapshots", at_least=0, is_whole=True),
        **dict.fromkeys(_RAMPS, Input(BLANK, "p.u.", at_least=0, may_be_infinite=True)),
    },
    flags=("committable",),
    refused=_fixed_size("p_nom") | _set_points("p_set") | _sign(1.0) | _MAINTENANCE,
)
STORAGE_UNITS = Kind(
    "storage_units",
    "storage unit",
    ("bus",),
    {
        "p_nom": Input(0.0, "MW", at_least=0),
        "p_min_pu": Input(-1.0, "p.u.", varies=True, at_most=0),
        "p_max_pu": Input(1.0, "p.u.", varies=True, at_least=0),
        "max_hours": Input(1.0, "h", at_least=0),
        "efficiency_store": _SHARE,
        "efficiency_dispatch": _SHARE,
        "inflow": Input(0.0, "MW", varies=True, at_least=0),
        "marginal_cost": _PRICE,
        "spill_cost": Input(0.0, "per MWh"),
        "state_of_charge_initial": Input(0.0, "MWh", at_least=0),
        "state_of_charge_set": Input(BLANK, "MWh", varies=True, at_least=0),
        **_STORED,
    },
    flags=("cyclic_state_of_charge",),
    refused=_fixed_size("p_nom")
    | _set_points("p_set", "p_dispatch_set", "p_store_set")
    | _sign(1.0)
    | _LINEAR,
)
STORES = Kind(
    "stores",
    "store",
    ("bus",),
    {
        "e_nom": Input(0.0, "MWh", at_least=0),
        "e_min_pu": Input(0.0, "p.u.", varies=True),
        "e_max_pu": Input(1.0, "p.u.", varies=True),
        "e_initial": Input(0.0, "MWh"),
        "marginal_cost": _PRICE,
        **_STORED,
    },
    flags=("e_cyclic",),
    refused=_fixed_size("e_nom") | _set_points("p_set", "e_set") | _sign(1.0) | _LINEAR,
)
LINKS = Kind(
    "links",
    "link",
    ("bus0", "bus1"),
    {
        "p_nom": Input(0.0, "MW", at_least=0),
        "p_min_pu": Input(0.0, "p.u.", varies=True),
        "p_max_pu": Input(1.0, "p.u.", varies=True),
        "efficiency": Input(1.0, "p.u.", varies=True, at_least=0),
        "marginal_cost": _PRICE,
    },
    refused={
        **_fixed_size("p_nom") | _set_points("p_set") | _MAINTENANCE | _LINEAR,
        **{f"bus{port}": Refused("", "a link joins only two buses here") for port in range(2, 100)},
        **dict.fromkeys(_RAMPS, Refused(BLANK, "a link has no ramps here")),
        "committable": Refused(False, "a link is not switched here"),
        "delay": Refused(0.0, "a link delivers in the snapshot in which it draws"),
    },
)
LINES = Kind(
    "lines",
    "line",
    ("bus0", "bus1"),
    {
        "x": Input(0.0, "ohm"),
        "length": Input(0.0, "km", at_least=0),
        "s_nom": Input(0.0, "MW", at_least=0, may_be_infinite=True),
        **_BRANCH,
    },
    texts=("type",),
    refused=_fixed_size("s_nom") | _ANGLE,
)
TRANSFORMERS = Kind(
    "transformers",
    "transformer",
    ("bus0", "bus1"),
    {
        "x": Input(0.0, "p.u."),
        "s_nom": Input(0.0, "MW", is_positive=True),
        "tap_ratio": Input(1.0, is_positive=True),
        "phase_shift": Input(0.0, "degrees"),
        **dict.fromkeys(("phase_shift_min", "phase_shift_max"), Input(0.0, "degrees", may_be_infinite=True)),
        **_BRANCH,
    },
    refused={
        **_fixed_size("s_nom") | _ANGLE,
        "type": Refused(
            "",
            "transformer types are not read; call n.calculate_dependent_values(), clear it, and export again",
        ),
    },
)
LINE_TYPES = Kind("line_types", "line type", figures={"x_per_length": Input(0.0, "ohm/km")})

KINDS = (BUSES, LINE_TYPES, LINES, TRANSFORMERS, LINKS, GENERATORS, STORAGE_UNITS, STORES, LOADS)
