"""Column headers: a name in any spelling, and the unit of measure beside it."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gridswarm._io.vocabulary import listed, measure_in, term

_MONEY, _CENTS = term("money"), term("cents")
_WORD_OF_UNIT = (
    rf"(?:k?{_MONEY}|ct|cents?|[kmg]w[he]?(?:\^?2)?h?|[km]va|wh?|hr?s?|hours?|p\.?u\.?|rad"
    r"|deg(?:rees)?(?! ?[a-z])|tons?|t|kg|lbs?|mm?btu|gj|%|m2|m/s|°c)"
)
_UNIT = rf"(?:1/)?{_WORD_OF_UNIT}(?:(?:[ _/*·-]|per){{1,5}}(?:{_WORD_OF_UNIT}|min)){{0,3}}"
_TRAILING_UNIT = re.compile(rf"(?:[ _,/]in)?[ _,/]+({_UNIT})$")
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_GREEK = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ζ": "zeta", "η": "eta", "λ": "lambda", "ξ": "xi"}
)
_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "万k": 10.0}
_LONGEST_HEADER = 200
_SCALE = re.compile(
    r"(?:[×*·]|(?<![a-z])x) ?10[\d,^+−-]*+|x?(?<![\d.-])10 ?(?:\^|\*\*|[-−])[-+−]?\d++|\b1e[-+]?\d++"
    r"|\b10++ ?(?:[kmg]w\b|mva|[$€£])|[$€£] ?1,?000|'000|\b(?:thousand|million|mio|lakh)s?\b|万元"
)
# Words that may stand beside a name without changing it, and a paper's subscripts.
_FILLER = re.compile(r"\b(?:coef+(?:icients?)?|terms?|hourly|forecast(?:ed)?|system|[ij])\b|(?<=cost)s\b")
_QUALIFIER = re.compile(r"^(?:in|average|avg|mean|net|gross) |,? (?:average|avg|mean|net|gross)$")
_SUBSCRIPT = re.compile(r"(?<=.)[ij](?=(?:min|max)?$)")
_SYMBOLS = [
    (re.compile(spelled), symbol)
    for spelled, symbol in (
        (r"\bwatts?[ -]?hours?\b", "wh"),
        (r"\bwatts?\b", "w"),
        (r"千瓦|квт", "kw"),
        (r"兆瓦|мвт", "mw"),
        (r"(?<=[kmg]w)(?:[ ·*.]?ч|小?[时時]|stunden?|[·*]h)", "h"),
        (r"(?<=[kmg]w)[ _]?el\b|(?<=[kmg]wh)[ _]?el?\b", ""),
    )
]
_PER_POWER = re.compile(r"[ ·.*]+([kmg]?wh?|h)\^?[-−]([12])")


class Header(NamedTuple):
    """A header as written, the `keys` it may go by (fullest first), and its unit in lower case, or ""."""

    text: str
    keys: tuple[str, ...]
    unit: str
    stated: str | None = None
    """The unit as the user, or the file elsewhere, gave it. It replaces any in `text`."""
    decimal: str | None = None
    """The column's decimal mark, if the user gave it."""

    @property
    def unit_text(self) -> str:
        """Where the unit is to be looked for, in lower case and in symbols."""
        return in_symbols(self.text if self.stated is None else f"({self.stated})")

    @property
    def is_percent(self) -> bool:
        return bool(re.search(r"%|per ?cent|(?<![a-z])pct", self.unit_text))

    @property
    def foreign_unit(self) -> str | None:
        """A unit that no power, cost or time is converted from, in brackets or as the last words."""
        if self.unit:
            return None
        for round_, square in _BRACKETS.findall(self.text if self.stated is None else f"({self.stated})"):
            aside: str = (round_ or square).strip()
            if aside == "A" or measure_in("foreign", aside.lower()):
                return aside
        last = re.search(r"(?i)[ _/]((?:per[ _])?[a-z]+)$", self.text)
        if last is None or last[1].lower() in listed("no_units"):
            return None
        return last[1] if measure_in("foreign", last[1].lower()) else None

    @property
    def scale(self) -> str | None:
        """The factor that the header mentions, as in `a (×10⁻³)`. Authors mean such factors either way."""
        found = _SCALE.search(_plain(self.text if self.stated is None else self.stated))
        return found[0] if found else None


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without its case, spacing and punctuation, so that `P_min` and `p min` are one."""
    plain = unicodedata.normalize("NFD", _plain(name).translate(_GREEK))  # accents fall with the punctuation
    return re.sub(r"[\W_]+", "", plain) or plain


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Split `P_min (MW)`, `a (constant) [$/h]` or `price_eur_mwh` into name and unit."""
    plain = _plain(text)
    asides = [_in_symbols(round_ or square) for round_, square in _BRACKETS.findall(plain)]
    name = _in_symbols(_SCALE.sub(" ", _BRACKETS.sub(" ", plain)))
    units = [aside for aside in asides if is_unit(aside) or re.search(r"(?<![a-z])[kmg]wh?\b", aside)]
    remarks = [aside for aside in asides if aside not in units]
    spellings = [plain, " ".join([name, *remarks]), name]
    trailing = None if units else _TRAILING_UNIT.search(name)
    if trailing and len(name) > 3:  # the r of C_r is a subscript, and no rand
        units.append(trailing[1])
        spellings.append(name[: trailing.start()])
    keys = [*map(key, spellings), key(_FILLER.sub("", spellings[-1].replace("_", " ")))]
    keys.append(_SUBSCRIPT.sub("", keys[-1]))
    unit = re.sub(r"(?:^|[ _])per[ _]|_", "/", units[-1]) if units else ""
    return Header(text, tuple(dict.fromkeys(keys)), _QUALIFIER.sub("", unit))


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """A header as plain words between single spaces: `SpotPriceEUR` is `spot price eur`."""
    spaced = re.sub(
        r"(?<=[a-z])(?=kWh?)|(?<=Up|On|Dn)(?=[A-Z][a-z])|(?<=[a-z]{2})(?!(?<=k)W)(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})",
        " ",
        text[:_LONGEST_HEADER],
    )
    letters = unicodedata.normalize("NFD", _in_symbols(_plain(spaced)))
    bare = unicodedata.normalize("NFC", re.sub(r"(?<=[a-zα-ω])[\u0300-\u036f]+", "", letters))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


def in_symbols(text: str) -> str:
    """Text in lower case, with its units of measure as symbols."""
    return _in_symbols(" ".join(unicodedata.normalize("NFKC", text).casefold().split()))


def with_unit(header: Header, unit: str) -> Header:
    """`header` in a unit that is given elsewhere."""
    return header._replace(unit=parse_header(f"[{unit}]").unit or _in_symbols(_plain(unit)), stated=unit)


@lru_cache(maxsize=4096)
def _in_symbols(words: str) -> str:
    """`kilowatts` as `kw`, and `$ mw-2 h-1` as `$/mw2/h`."""
    words = re.sub(r"\b(?:(k)ilo|(m)ega|(g)iga)watts?(?:[ -]?(h)ours?)?", r"\1\2\3w\4", words)
    for spelled, symbol in _SYMBOLS:
        words = spelled.sub(symbol, words)
    return _PER_POWER.sub(lambda power: f"/{power[1]}{power[2].strip('1')}", words).strip()


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether `text` looks like a unit of measure."""
    plain = _in_symbols(_plain(text).strip("()[]"))
    is_measure = re.fullmatch(rf"{_UNIT}|k?{_MONEY} ?(?:/|per ).+", plain)
    return bool(is_measure or re.search(r"[^\d\s] ?/ ?\(?(?:[kmg]?w|h|m\b|s\b)", plain))


def megawatts(unit: str) -> float | None:
    """MW in one `unit` of power (or MWh in one of energy, MW/h in one of ramp); None if it is none."""
    match = re.fullmatch(r"(万k|[kmg]?)w[he]?(?:/(?:hr?|hour))?", unit.replace(" ", ""))
    return _MEGAWATTS[match[1]] if match else None


def rate(unit: str) -> tuple[int, float] | None:
    """For a unit of money per power to the n: n, and the factor that makes it money per MW to the n.

    `$/h` gives (0, 1), `ct/kWh` (1, 10) and `€/MW²h` (2, 1). None if it is no such unit.
    """
    match = re.fullmatch(
        rf"(?:(k)??{_MONEY}|({_CENTS})|(?=/))/?(?:hr?|hour)?/?(?:([kmg])w(?:hr?)?(2)?/?(?:hr?|hour)?)?",
        re.sub(r"[ ()^*·.-]", "", unit),
    )
    if not match:
        return None
    thousand, cents, prefix, squared = match.groups()
    exponent = 2 if squared else 1 if prefix else 0
    money = 1e3 if thousand else 1e-2 if cents else 1.0
    return exponent, money / _MEGAWATTS[prefix or "m"] ** exponent


def _plain(text: str) -> str:
    text = re.sub(r"10(?=[¹²³⁴-⁹])", "10^", text[:_LONGEST_HEADER])
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
