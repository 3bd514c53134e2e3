"""Units as people and loggers write them, turned into expressions for pint.

pint joins any prefix to any unit, so that it reads "Grad" as gigaradians and "cfm" as centifermis.
Here a word has only the readings that someone may have meant.
"""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from .errors import RamairError


class UnknownUnitError(RamairError):
    """The text is no unit at all."""


class DoubtfulUnitError(RamairError):
    """The text is a unit, but not enough to tell the value."""


_WORD = re.compile(r"(?:mm|cm|m|in|ft)H2O|[^\W\d]+")
_MOST_WORDS = 7

# Whatever their letter case. Those in which it tells milli from mega, such as MPa, are left out.
_COMMON = (
    "s ms min h K degC degF m mm cm km ft kg g kgf N Pa hPa kPa bar mbar psi W kW J kJ kWh V kV A "
    "Hz kHz rad deg rpm knot kt lb lbf lbs mph kph atm torr inHg mmHg mmH2O inH2O kN hp ppm Btu"
)
_SYNONYMS = {
    "degC": "c celsius centigrade oc",
    "degF": "f fahrenheit",
    "s": "sec secs sek sekunde sekunden",
    "ms": "msec msecs",
    "microsecond": "usec usecs",
    "min": "mins minuten",
    "h": "hr hrs std stunden",
    "knot": "kts",
    "revolution": "rev revs r u tr umdr",
    "(gallon/min)": "gpm",
    "(gallon/h)": "gph",
    "(ft**3/min)": "cfm acfm",
    "(ft**3/h)": "cfh",
    "(ft/min)": "fpm",
    "(l/min)": "lpm",
    "(l/h)": "lph",
    "(l/s)": "lps",
    "(km/h)": "kmh kmph",
    "(lb/h)": "pph",
    "(deg/s)": "dps",
    "l": "ltr",
    "percent": "pct",
    "dimensionless": "pu",
    "V": "vdc",
    "A": "adc",
    "ohm": "ohm",
    "kiloohm": "kohm",
    "inH2O": "inwc",
    "mmH2O": "mmws mmwc",
}
_FOLDED = {unit.lower(): unit for unit in _COMMON.split()}
_FOLDED |= {word: unit for unit, words in _SYNONYMS.items() for word in words.split()}
_SECOND_MEANINGS = {
    "g": "standard_gravity",
    "G": "standard_gravity",
    "gn": "standard_gravity",
    "mg": "millistandard_gravity",
    "lb": "lbf",
    "lbs": "lbf",
    "PS": "metric_horsepower",
    "nm": "(N*m)",
    "NM": "(N*m)",
    "mb": "mbar",
    "mv": "mV",
    "ma": "mA",
    "Mpa": "MPa",
    "mTorr": "millitorr",
}
# Symbols that are written together, as in "Nm" and "J/kgK".
_FACTOR = "kN|mN|mPa|Pa|mm|cm|kg|rad|lbf|lb|ft|in|degC|[NWVAJKCmsh]"

_METRIC = (
    "meter gram second ampere kelvin mole volt watt joule newton pascal bar liter hertz ohm farad "
    "henry coulomb siemens tesla weber radian watt_hour ampere_hour torr"
)
_PREFIXED = {
    "kilo": f"{_METRIC} volt_ampere calorie force_pound revolutions_per_minute",
    "milli": _METRIC,
    "micro": _METRIC,
    "femto": "farad ampere",
    "pico": "second ampere farad henry watt coulomb",
    "nano": "meter second ampere volt farad henry watt joule coulomb tesla siemens mole gram",
    "centi": "meter liter poise stokes newton",
    "deci": "meter liter",
    "deca": "newton",
    "hecto": "pascal liter",
    "mega": "pascal watt joule hertz newton ohm watt_hour volt_ampere",
    "giga": "pascal watt joule hertz newton ohm watt_hour",
    "tera": "watt joule hertz watt_hour",
}

_PRESSURE = r"m?bar|psi|[kMh]?Pa|kgf?/cm\^?2|(?:mm|in)(?:Hg|H2O)"
_REFERRED = re.compile(rf"({_PRESSURE})[ _,.-]*[(\[]?([a-zü]+)\.?[)\]]?", re.IGNORECASE)
_ABSOLUTE = ("a", "abs", "absolute", "d", "diff")
_GAUGE = ("g", "gauge", "gage", "ü", "rel", "relative", "e")

_NORMAL_VOLUME = (
    r"\b(?:[Nn]\.? ?(?:m\^?3|m?[lL](?:iters?|itres?)?\b)(?= ?/|$)|[Ss]m\^?3|[Ss][lL]\b|m?l[ns]\b"
    r"|(?i:sccm|sccs|slp?m|nlpm|m*scf[mhd]?)\b)|(?i:\b(?:stp|ntp|anr|norm\w*)\b|i\.N\.)"
)
_DOUBTS = {
    r"(?i)\bdB|\bNp\b|\b(decibel|neper|octave|decade)": "is logarithmic",
    _NORMAL_VOLUME: "may be a normal or standard volume, which stands for a mass of gas",
    r"(?i)^grad(?![a-z])(?! ?[CFK])": "may be degrees or gradians: write deg or gon",
    r"(?i)\btons?\b": "may be a short, long or metric ton: write tonne or short_ton",
    r"(?i)\bmils?\b": "may be a length or an angle: write thou or mrad",
    r"(?i)\b(bbl|barrels?)\b": "has several sizes: write oil_barrel",
    r"(?i)\bm+(btu|lbs?|gal)": "may have m for a thousandth, a thousand or a million",
    r"\bM[VA]\b": "may have M for milli or mega: write it out, as millivolt or megavolt",
    r"(?i)^(gauge|gage|at[uü])$": "is a gauge pressure",
}


def normalised(text: str) -> str:
    """With one spelling for each sign, and for degrees of temperature."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).strip()
    text = re.sub(r"[·⋅∙×]", "*", text.replace("−", "-").replace("μ", "µ"))
    text = re.sub(r"(?i)% ?(rh|rf|r\.[hf]\.)$", "%", re.sub(r"(?i) per ", "/", text))
    degrees = r"(?:°|\bgrad|(?<!_)deg(?:rees?|\.)?)[ _]*([CFK])(?:elsius|ahrenheit|elvin)?\b"
    return re.sub(
        degrees, lambda m: " K" if m[1] in "Kk" else f" deg{m[1].upper()}", text, flags=re.I
    ).strip()


def pressure_reference(text: str) -> tuple[str, bool]:
    """The unit without a mark such as the a of "bara", and whether that marks a gauge pressure."""
    marked = _REFERRED.fullmatch(text)
    if marked and marked[2].lower() in (*_ABSOLUTE, *_GAUGE):
        return marked[1], marked[2].lower() in _GAUGE
    return text, False


def readings(text: str, registry: Any) -> list[str]:
    """What a `normalised` unit may mean. The first is the literal reading, or "" if it has none."""
    for pattern, doubt in _DOUBTS.items():
        if re.search(pattern, text):
            raise DoubtfulUnitError(f"{text!r} {doubt}.")
    text = re.sub(r"(?<=\w)-(?=[A-Za-z])", "*", text)
    text = re.sub(r"^(?=/)", "1", text)
    text = re.sub(r"(?<=[A-Za-z^]\d)(?<!H2)(?=[A-Za-z])", "*", text)
    words = list(_WORD.finditer(text))
    if len(words) > _MOST_WORDS:
        return [""]
    meanings = [dict.fromkeys(_meanings(word, registry)) for word in words]
    found = []
    for chosen in itertools.product(*meanings):
        parts = iter(chosen)
        spelt = _WORD.sub(lambda _, parts=parts: next(parts), text) if all(chosen) else ""
        found.append(spelt)
        above, _, below = spelt.partition("/")
        if re.search(r"[*. ]", below) and "/" not in below:  # as in "J/kg K"
            found.append(f"{above}/({below})")
    return found


def _meanings(match: re.Match[str], registry: Any) -> Iterator[str]:
    word, before, after = match[0], match.string[: match.start()], match.string[match.end() :]
    literal = "" if word == "mK" and "/" in before else _name(word, registry)
    yield literal
    if word in ("Ms", "Mm", "Mbar", "mS"):  # only their letter case tells them from another
        return
    if word.lower() in _FOLDED and (word.lower() not in ("r", "u") or after.startswith("/")):
        yield _FOLDED[word.lower()]
    elif not literal and len(word) > 3 and (word.isupper() or word.istitle()):
        yield _name(word.lower(), registry)
    if word in _SECOND_MEANINGS:
        yield _SECOND_MEANINGS[word]
    if word.lower() == "kg" and re.fullmatch(r"/[cm]m\^?2", after):
        yield "kgf"
    factors: list[str] = re.findall(_FACTOR, word)
    is_milli = (
        literal and factors[:1] == ["m"] and "/" not in before and after[:1] not in ("-", "^")
    )
    if "".join(factors) == word and len({*factors}) == len(factors) > 1 and not is_milli:
        yield "*".join({"C": "degC", "lb": "lbf"}.get(factor, factor) for factor in factors)


def _name(word: str, registry: Any) -> str:
    """pint's full name for a word with no prefix, a usual one or one spelt out; else nothing."""
    parsed = sorted(registry.parse_unit_name(word), key=lambda reading: bool(reading[0]))
    for prefix, name, _ in parsed:
        if word.startswith(prefix) or name in _PREFIXED.get(prefix, "").split():
            return "" if name == "number_meter" else prefix + name  # "Nm", to pint a count of yarn
    return ""
