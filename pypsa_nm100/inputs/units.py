"""Units of power, energy and price, as headings write them."""

from __future__ import annotations

import re

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MULTIPLIERS = {
    "hundred": 1e2,
    "thousand": 1e3,
    "'000": 1e3,
    "000": 1e3,
    "lakh": 1e5,
    "million": 1e6,
    "mio": 1e6,
}
_MULTIPLIERS |= {
    "tausend": 1e3,
    "tsd": 1e3,
    "thous": 1e3,
    "millier": 1e3,
    "mln": 1e6,
    "mrd": 1e9,
    "bn": 1e9,
}
_MULTIPLIERS |= {
    "crore": 1e7,
    "billion": 1e9,
    "百万": 1e6,
    "千": 1e3,
    "万": 1e4,
    "萬": 1e4,
    "億": 1e8,
    "亿": 1e8,
}
# Chinese and Japanese, then Cyrillic.
_OTHER_SCRIPTS = {"千瓦": "kW", "兆瓦": "MW", "W时": "Wh", "W時": "Wh"}
_OTHER_SCRIPTS |= {
    "\u0412\u0442": "W",
    "\u043aW": "kW",
    "\u041cW": "MW",
    "\u0413W": "GW",
    "\u0447": "h",
}
_BTU_PER_MWH = 3_412_141.6
_UNIT = re.compile(
    r"(?i)(?<!/)(?<!/ )(?<!per.)(?:(?<![a-z])|(?-i:(?=[kKMG]W)))"
    r"(?:(?:(?P<short>[kmgt](?=w|va)|(?:(?<=[(\[_万萬千])|(?<= in ))(?=w))(?:w|va)"
    r"|(?P<long>kilo|mega|giga|tera|)-?watts?)(?P<energy>[ ·*.-]?(?:h|hrs?|hours?))?"
    r"|(?<=[(\[_ ])(?P<joules>[kmgt](?=j)|(?<![_ ]))j(?:oules?)?(?=[)\]])|(?P<btu>k|mm|)btu)"
    r"s?(?P<hourly>/h(?:our|r)?)?(?:/\d+ ?min|/interval|/step|/hh|/half.?hour)?(?![a-z/])"
)
_WORD_BEFORE = re.compile(
    rf"(?i)(?:(?<![a-z\d,.])|(?![\x00-\x7f]))({'|'.join(_MULTIPLIERS)})s?\.?(?: of)?[ _]?$"
)
_DOUBTFUL = re.compile(
    r"(?i)(?<![a-z])(?:mil|mill|mille|miles|mn|mm|[km]|(?:ten|dozen)s?(?: \w+)?)\.?(?: of| de)? $"
)
_NUMBER_BEFORE = re.compile(
    r"[(\[](?:in )?[x\u00d7*]? ?(?:10\^(?P<power>\d)|(?P<number>\d[\d,. ]*?|1e\d))[x\u00d7* ]*$"
)
_NOT_POWER = re.compile(
    r"(?i)[(\[]\s*(ka|amps?|kv|[km]?varh?|hp|p\.?u\.?|%|°[cf]|therms?|[cm]cf|m3|k?cal|k?toe)\s*[)\]]"
)
_MONEY = re.compile(
    r"(?i)[$€£¥]|(?<![a-z])(price|cost|tariff|lmp|lbmp|rrp|eur|usd|gbp|dkk)(?![a-z])|(?-i:Price|EUR|DKK)"
)
_PER_KWH = re.compile(
    r"(?i)(?:(?<![a-z])(?:(?P<cents>(?:eur|us)?(?:ct?s?|cents?)|p|pence|[øöo]re|pais[ae]|gr|fen|rappen)|(?P<mills>mills?))"
    r"|(?P<sign>¢))?\.?[ _]?(?:/|per)[ _]?kwh"
)
_PER_FUEL = re.compile(
    r"(?i)(?:/|per)[ _]?(?:m?mbtu|gj|therm|dth|[mc]cf|m3|bbl|barrel|gal(?:lon)?|litre|liter|t(?:on(?:ne)?)?)(?![a-z])"
)


class UnknownUnit(ValueError):
    """The text names a unit, or a multiplier, that is not understood."""


def is_money(heading: str) -> bool:
    """As in `Price ($/MWh)`, but not in `Price-responsive load (MW)`."""
    return bool(_MONEY.search(heading)) and not re.search(
        r"(?i)[(\[_][kmg]wh?[)\]]?$(?<!_per_...)(?<!(eur|usd)_...)", heading
    )


def megawatts_per_unit(text: str, step_hours: float) -> float | None:
    """From the power or energy unit named in `text`, if there is one. Energy is per step."""
    for written, meant in () if text.isascii() else _OTHER_SCRIPTS.items():
        text = text.replace(written, meant)
    text = re.sub(r"(?i)(?<![a-z])([kmg]) (?=wh?(?![a-z/]))", r"\1", text)
    if not (matches := list(_UNIT.finditer(text))):
        if unknown := _NOT_POWER.search(text):
            raise UnknownUnit(unknown[1])
        return None
    found = matches[-1]
    if found["joules"] is not None:
        size, energy = _PREFIXES[found["joules"].lower()] / 3600, True
    elif found["btu"] is not None:
        size, energy = {"": 1.0, "k": 1e3, "mm": 1e6}[found["btu"].lower()] / _BTU_PER_MWH, True
    else:
        size, energy = (
            _PREFIXES[(found["short"] or found["long"] or "")[:1].lower()],
            bool(found["energy"]),
        )
    size *= _multiplier(text[: found.start()], text[found.end() :])
    return size / (step_hours if energy and not found["hourly"] else 1.0)


def _multiplier(before: str, after: str) -> float:
    if doubtful := _DOUBTFUL.search(
        before
    ):  # `mil` is a thousand in Spanish, and a million in English
        raise UnknownUnit(doubtful[0].strip())
    if word := _WORD_BEFORE.search(before):
        return _MULTIPLIERS[word[1].lower()]
    if number := _NUMBER_BEFORE.search(before):
        digits = re.sub(r"[, ]", "", number["number"] or f"1e{number['power']}")
        if not re.fullmatch(r"10*|1e\d", digits):
            raise UnknownUnit(number[0].lstrip("(["))
        return float(digits)
    # Letters of another script that touch the unit may be a multiplier, perhaps garbled by the file's encoding.
    if unknown := re.search(r"(?<=[(\[])[^\x00-\x7f]+$", before) or re.match(
        r" ?[x\u00d7*] ?\d+", after
    ):
        raise UnknownUnit(unknown[0])
    return 1.0


def per_mwh(heading: str) -> float:
    """What turns a price per kWh, perhaps in cents or mills, into one per MWh. For any other heading, 1."""
    match = _PER_KWH.search(heading)
    return (
        1.0 if not match or match["mills"] else 10.0 if match["cents"] or match["sign"] else 1000.0
    )


def is_fuel_price(heading: str) -> bool:
    return bool(_PER_FUEL.search(heading))
