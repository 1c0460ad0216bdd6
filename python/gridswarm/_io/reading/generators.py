"""The rules for a table of generating units. Those for its costs are in `costs`."""

import re
from collections.abc import Iterator
from functools import partial

from gridswarm._io.reading import costs
from gridswarm._io.reading.leftovers import UNKNOWN, may_bind, sets_no_rule
from gridswarm._io.reading.measures import NO, TERMS, YES, is_yes_or_no, rate_of, words_in
from gridswarm._io.reading.proposals import (
    Column,
    Doubt,
    Finding,
    Kind,
    Leave,
    Note,
    Proposal,
    Restate,
    Suspect,
    Use,
)
from gridswarm._io.reading.unit_columns import columns_of_units, has_unit, scale_factors, text_around
from gridswarm._io.reading.words import WORDS, are_explained, by_first_meaning, names
from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.choices import IGNORE, Choice, either
from gridswarm._io.tables.headers import in_symbols, megawatts, rate, words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import Vendor, listed, term

ZONES = ("zones", *(f"zone{n}" for n in range(1, 7)))
SWITCHING = (
    "startup_cost", "min_up", "min_down", "min_time", "shutdown_cost", "startup_limit", "shutdown_limit",
    "must_run", "committable", "cold_startup_cost", "cold_hours", "warm_startup_cost", "initial_hours",
    "hours_on", "hours_off", "startup_heat", "warm_heat", "cold_heat", "hot_time", "warm_time", "cold_time",
)  # fmt: skip
ENERGY = ("energy_min", "energy_max")
_EMISSION = ("emission_fixed", "emission_linear", "emission_quadratic", "exp_scale", "exp_rate")
_POWERS = ("p_min", "p_max", "capacity", "p_initial", "ramp", "ramp_up", "ramp_down", "zones", "up_to")
FIELDS = (
    "name", "bus", "p_min", "p_max", *TERMS, "heat_rate", "efficiency", "fuel_price", "vom", "fuel",
    "technology", "a", "c", "cubic", "valve_amplitude", "valve_frequency", "valve_origin", "d", "e", "f",
    "alpha", "beta", "gamma", "p_initial", "initial", "init", "ramp_up", "ramp_down", "ramp", *ZONES,
    "up_to", "capacity", "in_service", "out_of_service", "status", "equation", "heat_equation",
    "heat_fixed", "heat_quadratic", "carbon_price", "carbon_rate", *_EMISSION, *SWITCHING, *ENERGY,
)  # fmt: skip
_BESIDE_THE_POINT = {"dispatch": SWITCHING, "commitment": _EMISSION}
"""The fields that cannot change a problem's answer. Their cells are not read, so they may hold anything."""
_HOURS = re.compile(r"h(?:rs?|ours?)?")
_FAR_SMALLER = 30
"""So many times is an emission's quadratic coefficient smaller than its constant, at the least."""


def units_kind(
    purpose: str, quadratic: str | None, vendor: Vendor | None, *, on_network: bool, is_one_hour: bool
) -> Kind:
    """The rules by which a "dispatch" or a "commitment" reads its units."""
    labels = ("name", "bus", "status", "fuel", "technology", *_BESIDE_THE_POINT[purpose])
    return Kind(
        name="units",
        vocabulary="generators",
        fields=(*FIELDS, *costs.CURVE_FIELDS),
        propose=partial(_propose, labels=labels),
        excuse=partial(_excuse, purpose=purpose),
        first=(costs.equation, costs.curve),
        before_values=(_greek_costs, *costs.letter_relations(quadratic)),
        relations=(
            columns_of_units,
            _names,
            partial(_status, purpose=purpose),
            partial(_bus, on_network=on_network),
            _capacity,
            partial(_energy, is_one_hour=is_one_hour),
            _limits_at_switching,
            _zone,
            partial(_initial, column="initial", purpose=purpose),
            partial(_initial, column="init", purpose=purpose),
            _valve_letters,
            _greek_costs,
            partial(_greek_emissions, purpose=purpose),
            partial(_beside_the_point, purpose=purpose),
            _pairs,
            _power_in_caption,
            *costs.relations(quadratic),
            scale_factors,
            _states,
            partial(_pypsa_default, purpose=purpose),
            _technology,
        ),
        vendor=vendor,
        purpose=purpose,
        labels=labels,
        essential=("p_min", "p_max", "capacity", *TERMS),
        stand_ins={"capacity": "p_max"},
    )


def _propose(column: Column, labels: tuple[str, ...]) -> Iterator[Proposal]:
    if zone := re.fullmatch(r"(?:poz|prohibited zone) ([1-6])", column.words):
        yield Proposal(f"zone{zone[1]}", (0,))
        return
    found = next(by_first_meaning(column, "generators", FIELDS, labels), None)
    if found is None or (found.field in TERMS and not found.is_named):
        found = _by_unit_of_cost(column) or found
    if found and found.field == "carbon_rate" and rate(column.header.unit) and column.header.unit[0] != "/":
        return  # money, not tonnes
    if found and found.field in labels and found.field in SWITCHING:
        is_sure = any(one.is_sure for one in by_first_meaning(column, "generators", FIELDS, ()))
        if not (is_sure or _is_of_switching(column)):
            return  # it is left out only if it surely is that
    if found and found.field == "fuel" and not column.header.unit:
        figures = filter(is_number, column.texts)
        if not all(map(str.isdecimal, figures)):
            return  # they may be prices, and no labels
    if found and not (found.field == "technology" and column.holds_figures):
        yield found


def _by_unit_of_cost(column: Column) -> Proposal | None:
    """A cost or coefficient per hour, per MWh or per MW²h is that term."""
    unit, words = column.header.unit, column.words
    power, _ = rate_of(column.header) or (None, 1.0)
    if power is None or "/" not in unit or not re.search("h|2", unit) or not column.holds_figures:
        return None
    other = "|".join(map(term, ("switching", "carbon", "other_cost")))
    if not re.search(rf"{term('cost')}|coef|^\w{{1,2}}$|bid|offer", words) or re.search(other, words):
        return None
    own = by_first_meaning(column, "generators", FIELDS, ())
    is_plain = len(words.split()) == 1 or set(words.split()) <= listed("fillers") | {"price", "bid", "offer"}
    is_sure = is_plain or any(proposal.is_sure for proposal in own)
    return Proposal(TERMS[power], (WORDS, not is_sure), is_sure)


def _excuse(column: Column, purpose: str) -> str | None:
    if costs.is_annual(column.header.unit):
        return "they are the same whatever a unit does"
    if purpose == "dispatch":  # every unit runs, and an initial output counts only beside ramps
        has_ramps = bool({"ramp", "ramp_up", "ramp_down"} & column.table.positions.keys())
        is_idle = re.search(r"\bini", column.words) and not has_ramps
        is_idle = is_idle and are_explained(column.words, [term("beside_switching")])
        if is_idle or _is_of_switching(column):
            return "they cannot change a dispatch"
    return None


def _is_of_switching(column: Column) -> bool:
    """Whether all of a header speaks of starts, stops or times, and none of the output or its cost."""
    words, unit = column.words, column.header.unit
    if _HOURS.fullmatch(unit):
        return True
    is_timed = re.search(term("max"), words) and re.search(term("duration"), words)
    if not (is_timed or re.search(term("switching"), words)) or (may_bind(column) and "wh" in unit):
        return False
    is_of_running = megawatts(unit) or re.search(f"{term('power')}|{term('cost')}", words)
    change = rf"{term('start')}|{term('stop')}|{term('ramp')}|(?:cold|warm|hot|cycl\w*) cost"
    if is_of_running and not re.search(change, words):
        return False
    return are_explained(words, [term("beside_switching")])


def _names(table: Table) -> Iterator[Finding]:
    """The units' names, from a column that tells them all apart if none does yet."""

    def is_distinct(column: str | int) -> bool:
        return len(set(table.texts(column)) - {""}) == len(table)

    def is_usual(field: str) -> bool:
        return field in table and (
            table.positions[field] in table.chosen
            or any(key in names("generators") for key in table.header(field).keys)
        )

    # Studies know a case by its units' names, so those of a table with the usual headers must stay numbers.
    if is_usual("p_min") and is_usual("linear") and (is_usual("p_max") or is_usual("capacity")):
        return
    if "name" in table and (table.positions["name"] in table.chosen or is_distinct("name")):
        return
    for at in table.unused():
        if (
            re.search(term("unit_name"), Column(table, at).words)
            and is_distinct(at)
            and not is_number(table.cell(0, at))
        ):
            if "name" in table:
                yield Leave("name", "another tells the units apart")
            yield Use(at, "name")
            return


def _status(table: Table, purpose: str) -> Iterator[Finding]:
    """A `status` is whether a unit is in service, or how long it has been on or off."""
    if "status" not in table:
        return
    words = set(words_in(table, "status")) - NOTHING
    is_switch = words <= YES | NO | listed("running") | listed("resting")
    has_state = {"initial_hours", "initial", "init"} & table.positions.keys()
    if (all(map(is_number, words)) and not is_switch) or "in_service" in table or "out_of_service" in table:
        field = "initial_hours"
    elif words and is_switch and purpose == "commitment" and not has_state:
        answers = (table.flag(field, "status") for field in ("in_service", "initial_hours"))
        raise table.ask("status", "is this whether a unit is in service, or on at the start?", *answers)
    else:
        field = "in_service"
    if not words:
        yield Leave("status", "they are empty")
    elif field not in table:
        yield Use("status", field)
        yield Note(f"took {table.label('status')} as {field}")
    elif field in _BESIDE_THE_POINT[purpose]:
        yield Leave("status", f"they cannot change a {purpose}")
    else:
        yield Suspect("status", f"may be {field} too, but {table.label(field)} was taken", (field,))


def _bus(table: Table, *, on_network: bool) -> Iterator[Finding]:
    if on_network:
        table.require("bus")
    elif "bus" in table:
        yield Leave("bus", "there is no network (--lines)")


def _capacity(table: Table) -> Iterator[Finding]:
    """A capacity is the maximum where there is no other, and else at most the base of shares."""
    if "capacity" not in table:
        table.require("p_max")
    elif "p_max" not in table:
        yield Use("capacity", "p_max")
    elif table.format != "PyPSA" and not table.header("p_max").unit.startswith(("%", "p")):
        header = table.header("capacity")
        is_power = megawatts(header.unit or "mw") and not header.foreign_unit
        capacities = table.optional_megawatts("capacity") if is_power else []
        if any(
            one is not None and one < (most or 0)
            for one, most in zip(capacities, table.optional_megawatts("p_max"), strict=False)
        ):
            if re.search("avail", words_of(header.text)):
                answers = (table.flag(field, "capacity") for field in ("p_max", IGNORE))
                raise table.ask(
                    "capacity", f"this is less than {table.label('p_max')}. Which is the maximum?", *answers
                )
            yield Suspect("capacity", f"is less than {table.label('p_max')}, which was taken", ("p_max",))
        else:
            yield Leave("capacity", "another gives the maximum")


def _energy(table: Table, *, is_one_hour: bool) -> Iterator[Finding]:
    """A limit holds for the whole horizon, so one for a day or a year is another rule."""
    for field in [field for field in ENERGY if field in table]:
        header, at = table.header(field), table.positions[field]
        is_mwh = header.unit.endswith("wh") and "/" not in header.unit_text
        is_other = (header.unit and not is_mwh) or re.search(
            r"da(?:y|il)|week|month|year|annual|%", header.unit_text
        )
        if (
            at not in table.added
            and sets_no_rule(Column(table, at))
            and (field == "energy_min" or "0" not in Column(table, at).texts)
        ):
            yield Leave(field, "no cell of them sets a rule")
        elif is_one_hour:
            yield Suspect(
                field, "is a limit on energy, which only a problem over hours applies (--load)", ("p_max",)
            )
        elif is_other and at not in table.chosen:
            yield Suspect(
                field, "looks like a limit on energy, but not one in MWh over the whole horizon", (field,)
            )
        elif field == "energy_max" and "0" in Column(table, at).texts and at not in table.chosen:
            yield Doubt(
                f"took a 0 under {table.label(field)} as no output at all; leave the cell empty for no "
                f"limit, or else add {table.flag(field, field)}"
            )


def _limits_at_switching(table: Table) -> Iterator[Finding]:
    """Papers write SU and SD for costs, and for the outputs at which a unit starts and stops."""
    for change in ("startup", "shutdown"):
        header = table.header(f"{change}_cost") if f"{change}_cost" in table else None
        if header and megawatts(header.unit) and not re.search(r"per[ _]mw", header.unit_text):
            yield Use(f"{change}_cost", f"{change}_limit")


def _zone(table: Table) -> Iterator[Finding]:
    """A `zone` with no range in it is where the unit stands."""
    if "zones" in table and words_of(table.header("zones").text) == "zone":
        cells = table.cells("zones")
        is_place = all(isinstance(cell, str | int | float) for cell in cells)
        if is_place and not any(re.search(r"\d\D+\d", text) for text in table.texts("zones")):
            yield Leave("zones", "they hold no ranges of output")


def _initial(table: Table, column: str, purpose: str) -> Iterator[Finding]:
    """A bare "initial" is an output or a number of hours, as its unit, its figures or the problem suggest."""
    if column not in table:
        return
    header = table.header(column)
    open_fields = [field for field in ("p_initial", "initial_hours") if field not in table]
    if megawatts(header.unit) or _HOURS.fullmatch(header.unit):
        yield Use(column, "p_initial" if megawatts(header.unit) else "initial_hours")
        return
    has_figures = all(map(is_number, set(words_in(table, column)) - NOTHING))
    figures = (
        [value for value in table.optional_numbers(column) if value is not None] if has_figures else [-1.0]
    )
    is_signed = min(figures, default=0) < 0
    is_output = not is_signed and (any(value % 1 for value in figures) or (0 in figures and max(figures) > 1))
    if len(open_fields) == 1:
        field = open_fields[0]
    elif is_output or (column == "initial" and purpose == "dispatch" and not is_signed):
        field = "p_initial"
    else:
        field = "initial_hours"
    yield Use(column, field)
    meanings = {
        "p_initial": "the initial output in MW",
        "initial_hours": "the hours on (+) or off (−) so far",
    }
    taken = f"for this {purpose}, took {table.label(column)} as {field}, {meanings[field]}"
    if len(open_fields) == 1 or is_signed or purpose == "dispatch":
        yield Note(taken)
    else:
        (other,) = meanings.keys() - {field}
        yield Doubt(f"{taken}; add {either(table.flag(field, column), table.flag(other, column))}")


def _valve_letters(table: Table) -> Iterator[Finding]:
    letters = "ef"
    if "d" in table and "e" in table and "f" not in table:
        letters = "de"
        yield Note("took d and e as the amplitude and frequency of the valve term")
    elif "d" in table:
        raise table.error(
            None,
            "d",
            "papers use this letter for valve and for emission terms; name the columns valve_amplitude, "
            "valve_frequency, or emission_fixed, emission_linear, emission_quadratic, here or with --column",
        )
    for letter, field in zip(letters, ("valve_amplitude", "valve_frequency"), strict=True):
        if letter in table:
            yield Use(letter, field)


def _greek_costs(table: Table) -> Iterator[Finding]:
    """α, β and γ are the cost in a table that has no other."""
    for letter, field in {"alpha": "a", "beta": "linear", "gamma": "c"}.items():
        if letter in table and "linear" not in table:
            yield Use(letter, field)


def _greek_emissions(table: Table, purpose: str) -> Iterator[Finding]:
    if purpose != "dispatch":
        return
    if "alpha" in table or "gamma" in table:
        table.require("alpha", "gamma")
        squared, constant = _quadratic_of_emission(table)
        yield from (Use(squared, "emission_quadratic"), Use(constant, "emission_fixed"))
        yield Note(f"took {squared} as the quadratic coefficient of the emission")
    if "beta" in table:
        yield Use("beta", "emission_linear")
    if not {"alpha", "beta", *_EMISSION[:3]} & table.positions.keys():  # η may be an efficiency
        yield from (Suspect(field, UNKNOWN) for field in _EMISSION[3:] if field in table)


def _quadratic_of_emission(table: Table) -> tuple[str, str]:
    for letter, other in (("alpha", "gamma"), ("gamma", "alpha")):
        pairs = zip(table.optional_numbers(letter), table.optional_numbers(other), strict=True)
        is_per_square = "2" in table.header(letter).unit
        if is_per_square or all(
            _FAR_SMALLER * abs(small or 0.0) <= abs(large or 0.0) for small, large in pairs
        ):
            return letter, other
    raise table.error(
        None,
        "alpha",
        "cannot tell whether alpha or gamma is the quadratic coefficient of the emission; name the columns "
        "emission_fixed and emission_quadratic, here or with --column, and give them per MW",
    )


def _beside_the_point(table: Table, purpose: str) -> Iterator[Finding]:
    if purpose == "dispatch" and "must_run" in table and not is_yes_or_no(table, "must_run"):
        answers = (table.flag(field, "must_run") for field in ("p_min", IGNORE))
        raise table.ask(
            "must_run", "an output that must run binds a dispatch too. Is it the minimum?", *answers
        )
    for field in (*_BESIDE_THE_POINT[purpose], "alpha", "beta", "gamma"):
        if field in table:
            yield Leave(field, f"they cannot change a {purpose}")


def _pairs(table: Table) -> Iterator[Finding]:
    is_alone = "valve_frequency" in table and "valve_amplitude" not in table
    if is_alone and table.header("valve_frequency").keys[-1] == "frequency":
        yield Leave("valve_frequency", "they describe the unit")
        return
    for pair in (("valve_amplitude", "valve_frequency"), ("exp_scale", "exp_rate")):
        if any(field in table for field in pair):
            table.require(*pair)
    for shared, own in (("ramp", ("ramp_up", "ramp_down")), ("min_time", ("min_up", "min_down"))):
        if all(field in table for field in (shared, *own)):
            yield Leave(shared, "both directions have their own")


def _power_in_caption(table: Table) -> Iterator[Finding]:
    """A title may give all powers in kW, if that leaves no doubt about the costs."""
    text = in_symbols(table.caption)
    units = set(re.findall(r"(?<![\d/])(?<!\d )(?<!per )\b[kmg]w\b", text))
    has_cost_unit = re.search(r"(?:/|per )[km]wh", text) or (
        "linear" in table and table.header("linear").unit
    )
    if len(units) == 1 and has_cost_unit:
        for field in _POWERS:
            if field in table and not table.header(field).unit and not table.header(field).foreign_unit:
                yield Restate(field, min(units))
    other = re.search(r"\bin ([kG]W)\b", text_around(table))
    if other and not units and "p_max" in table and not has_unit(table.header("p_max")):
        answers = (table.flag("p_max", "p_max", unit) for unit in (other[1], "MW"))
        yield Doubt(f"took the powers as MW, though a footnote speaks of {other[1]}; add {either(*answers)}")


def _states(table: Table) -> Iterator[Finding]:
    """Two accounts of how long the units have been on or off."""
    if "initial_hours" in table and not is_yes_or_no(table, "initial_hours"):
        for field in ("hours_on", "hours_off"):
            if field in table:
                reason = f"tells the initial state too, but {table.label('initial_hours')} was taken"
                yield Suspect(field, reason, ("initial_hours",))


def _pypsa_default(table: Table, purpose: str) -> Iterator[Finding]:
    """PyPSA's export leaves out a column that is False throughout, and then no unit can be switched off."""
    if table.format != "PyPSA" or purpose != "commitment" or "committable" in table:
        return
    if table.positions.keys() & {*SWITCHING, "fixed"}:
        answers = (Choice("--set", "committable", answer) for answer in ("yes", "no"))
        yield Doubt(
            "took the units as committable, since they have rules for it, "
            "though to PyPSA they are not without "
            f"that column; add {either(*answers)}"
        )


def _technology(table: Table) -> Iterator[Finding]:
    if "technology" in table:
        yield Leave("technology", "they are not needed")
