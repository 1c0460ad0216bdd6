"""Column headers: a name in any spelling, and the unit of measure beside it."""

import re
import unicodedata
from typing import NamedTuple

_MONEY = r"(?:us\$|r\$|[$€£¥₹]|eur(?:os?)?|usd|gbp|chf|inr|rs\.?|cny|rmb|yuan|aud|cad|jpy|dollars?)"
_CENTS = r"(?:ct|cents?|¢|c|p)"
_WORD_OF_UNIT = (
    rf"(?:k?{_MONEY}|ct|[kmg]wh?(?:\^?2)?h?|w|hr?s?|hours?|p\.?u\.?|rad|tons?|t|kg|lbs?|mm?btu|gj|%"
    r"|m2|m/s|°c)"
)
_UNIT = rf"(?:1/)?{_WORD_OF_UNIT}(?:(?:[ _/*·-]|per){{1,5}}(?:{_WORD_OF_UNIT}|min)){{0,3}}"
_TRAILING_UNIT = re.compile(rf"(?:[ _,/]in)?[ _,/]+({_UNIT})$")
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_GREEK = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ζ": "zeta", "η": "eta", "λ": "lambda", "ξ": "xi"}
)
_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_LONGEST_HEADER = 200


class Header(NamedTuple):
    """A header as written, the `keys` it may go by (fullest first), and its unit in lower case, or ""."""

    text: str
    keys: tuple[str, ...]
    unit: str


def key(name: str) -> str:
    """A name without its case, spacing and punctuation, so that `P_min` and `p min` are one."""
    plain = _plain(name).translate(_GREEK)
    return re.sub(r"[\W_]+", "", plain) or plain


def parse_header(text: str) -> Header:
    """Split `P_min (MW)`, `a (constant) [$/h]` or `price_eur_mwh` into name and unit."""
    plain = _plain(text)
    asides = [(round_ or square).strip() for round_, square in _BRACKETS.findall(plain)]
    name = _BRACKETS.sub(" ", plain).strip()
    units = [aside for aside in asides if is_unit(aside)]
    remarks = [aside for aside in asides if aside not in units]
    spellings = [plain, " ".join([name, *remarks]), name]
    trailing = None if units else _TRAILING_UNIT.search(name)
    if trailing:
        units.append(trailing[1])
        spellings.append(name[: trailing.start()])
    unit = units[-1] if units else ""
    return Header(text, tuple(dict.fromkeys(map(key, spellings))), re.sub(r"[ _]per[ _]|_", "/", unit))


def is_unit(text: str) -> bool:
    """Whether `text` looks like a unit of measure."""
    plain = _plain(text).strip("()[]")
    return bool(re.fullmatch(_UNIT, plain) or re.search(r"[^\d\s] ?/ ?\(?(?:[kmg]?w|h|m\b|s\b)", plain))


def megawatts(unit: str) -> float | None:
    """MW in one `unit` of power (or MWh in one of energy, MW/h in one of ramp); None if it is none."""
    match = re.fullmatch(r"([kmg]?)w[he]?(?:/(?:hr?|hour))?", unit.replace(" ", ""))
    return _MEGAWATTS[match[1]] if match else None


def rate(unit: str) -> tuple[int, float] | None:
    """For a unit of money per power to the n: n, and the factor that makes it money per MW to the n.

    `$/h` gives (0, 1), `ct/kWh` (1, 10) and `€/MW²h` (2, 1). None if it is no such unit.
    """
    match = re.fullmatch(
        rf"(?:(k)?{_MONEY}|({_CENTS}))/?(?:hr?|hour)?/?"
        r"(?:([kmg])w(?:hr?)?(2)?/?(?:hr?|hour)?)?",
        re.sub(r"[ ()^*·.-]", "", unit),
    )
    if not match:
        return None
    thousand, cents, prefix, squared = match.groups()
    exponent = 2 if squared else 1 if prefix else 0
    money = 1e3 if thousand else 1e-2 if cents else 1.0
    return exponent, money / _MEGAWATTS[prefix or "m"] ** exponent


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold().split())
