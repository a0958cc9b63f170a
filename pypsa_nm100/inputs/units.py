"""Units of power, energy and price, as headings write them."""

from __future__ import annotations

import re
from collections.abc import Sequence

# What a watt with each prefix is in MW.
_MW_PER_PREFIXED_WATT = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_BTU_PER_PREFIXED_BTU = {"": 1.0, "k": 1e3, "mm": 1e6}
_BTU_PER_MWH = 3_412_141.6

# Words that multiply a unit, as in "thousand kWh": English, Indian, German, French, Chinese and
# Japanese.
_WORDS_FOR = {
    1e2: ("hundred",),
    1e3: ("thousand", "thous", "'000", "000", "tausend", "tsd", "millier", "千"),
    1e4: ("万", "萬"),
    1e5: ("lakh",),
    1e6: ("million", "mio", "mln", "百万"),
    1e7: ("crore",),
    1e8: ("億", "亿"),
    1e9: ("billion", "bn", "mrd"),
}
_MULTIPLIERS = {word: factor for factor, words in _WORDS_FOR.items() for word in words}
# Units in other scripts, replaced in this order.
_IN_LATIN = {
    "千瓦": "kW",
    "瓩": "kW",
    "兆瓦": "MW",
    "W时": "Wh",
    "W時": "Wh",
    "\u0412\u0442": "W",  # Cyrillic from here on
    "\u043aW": "kW",
    "\u041cW": "MW",
    "\u0413W": "GW",
    "\u0447": "h",
}

_UNIT = re.compile(
    r"""
    (?<!/)(?<!/\ )(?<!per.)                     # not below the line, as in $/MWh
    (?:(?<![a-z])|(?-i:(?=[kKMG]W)))            # a word of its own, or as in LoadMW
    (?:
        (?:
            (?P<short_prefix>
                [kmgt](?=w|va)                  # kW, MVA
                |(?:(?<=[(\[_万萬千])|(?<=\ in\ ))(?=w)  # a bare W, where a unit is expected
            )(?:w|va)
            |(?P<long_prefix>kilo|mega|giga|tera|)-?watts?
        )
        (?P<hours>[ ·*.-]?(?:h|hrs?|hours?))?   # which makes it energy
        |(?<=[(\[_ ])(?P<joule_prefix>[kmgt](?=j)|(?<![_ ]))j(?:oules?)?(?=[)\]])
        |(?P<btu_prefix>k|mm|)btu
    )s?
    (?P<per_hour>/h(?:our|r)?)?                 # which makes it power again
    (?:/\d+\ ?min|/interval|/step|/hh|/half.?hour)?
    (?![a-z/])                                  # not above a line, as in W/m2
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Names that start with a unit's letters, as GW2, "TW_load" or "KW North". No name is spelt kW.
_NAME_LIKE_A_UNIT = re.compile(
    r"(?<![A-Za-z])(?:[KGT]?W|[kgt]?w)(?=\d)"
    r"|^TW(?=[-_ ]\w)"
    r"|^[KG]W(?=[-_ ](?i:north|south|east|west|central|region|zone|area|district))"
)
# Electric, peak, and alternating or direct current, as in kWe or MWac.
_KIND_OF_WATT = re.compile(r"(?<=[kKMG]W)(?:el?|p|[ad]c|[AD]C)(?![A-Za-z])")
_LETTER_W = re.compile(r"(?<![A-Za-z])[Ww](?![A-Za-z])")
# The "k W" that some programs write for kW.
_SPACE_AFTER_PREFIX = re.compile(r"(?i)(?<![a-z])([kmg]) (?=wh?(?![a-z/]))")
_NOT_POWER = re.compile(
    r"(?i)[(\[]\s*"
    r"(?P<unit>ka|amps?|kv|[km]?varh?|hp|p\.?u\.?|%|°[cf]|therms?|[cm]cf|m3|k?cal|k?toe)"
    r"\s*[)\]]"
)

# What may stand right before a unit, and multiply it.
_WORD_BEFORE = re.compile(
    r"(?i)(?:(?<![a-z\d,.])|(?![\x00-\x7f]))"  # a word of its own, or one in another script
    rf"(?P<word>{'|'.join(_MULTIPLIERS)})s?\.?(?: of)?[ _]?$"
)
_NUMBER_BEFORE = re.compile(
    r"[(\[](?:in )?[x\u00d7*]? ?(?:10\^(?P<exponent>\d)|(?P<number>\d[\d,. ]*?|1e\d))[x\u00d7* ]*$"
)
# "mil" is a thousand in Spanish, and a million in English.
_DOUBTFUL_WORD_BEFORE = re.compile(
    r"(?i)(?<![a-z])(?:mil|mill|mille|miles|mn|mm|[km]|(?:ten|dozen)s?(?: \w+)?)\.?(?: of| de)? $"
)
# Letters of another script may be a multiplier, perhaps garbled by the file's encoding.
_OTHER_SCRIPT_BEFORE = re.compile(r"(?<=[(\[])[^\x00-\x7f]+$")
_FACTOR_AFTER = re.compile(r" ?[x\u00d7*] ?\d+")

_MONEY = re.compile(
    r"(?i)[$€£¥]|(?<![a-z])(price|cost|tariff|lmp|lbmp|rrp|eur|usd|gbp|dkk)(?![a-z])"
    r"|(?-i:Price|EUR|DKK)"  # within a word, as in SpotPriceEUR
)
# A heading that ends with a unit of power or energy, but not as in `eur_mwh` or `cost_per_mwh`.
_ENDS_WITH_POWER = re.compile(r"(?i)[(\[_][kmg]wh?[)\]]?$(?<!_per_...)(?<!(eur|usd)_...)")
_PER_KWH = re.compile(
    r"(?i)(?:(?<![a-z])(?:"
    r"(?P<cents>(?:eur|us)?(?:ct?s?|cents?)|p|pence|[øöo]re|pais[ae]|gr|fen|rappen)"
    r"|(?P<mills>mills?))"
    r"|(?P<cent_sign>¢))?"
    r"\.?[ _]?(?:/|per)[ _]?kwh"
)
_PER_FUEL = re.compile(
    r"(?i)(?:/|per)[ _]?"
    r"(?:m?mbtu|gj|therm|dth|[mc]cf|m3|bbl|barrel|gal(?:lon)?|litre|liter|t(?:on(?:ne)?)?)"
    r"(?![a-z])"
)


class UnknownUnit(ValueError):
    """The text names a unit, or a multiplier, that is not understood."""


def is_money(heading: str) -> bool:
    """Tell whether a heading is like `Price ($/MWh)`, and not like `Price-responsive load (MW)`."""
    return bool(_MONEY.search(heading)) and not _ENDS_WITH_POWER.search(heading)


def is_fuel_price(heading: str) -> bool:
    """Tell whether a heading gives a price for an amount of fuel, as in `$/MMBtu`."""
    return bool(_PER_FUEL.search(heading))


def per_mwh(heading: str) -> float:
    """Find the factor that turns a price per kWh into one per MWh. It is 1 for other headings."""
    match = _PER_KWH.search(heading)
    if not match or match["mills"]:  # a mill is a thousandth
        return 1.0
    if match["cents"] or match["cent_sign"]:
        return 10.0
    return 1000.0


def without_names(heading: str, others: Sequence[str]) -> str:
    """Take out of a heading the letters that only look like a unit, among the table's `others`.

    So do those of `GW2`, and the W of `Load (W)` beside `Load (N)`.
    """
    if west := _LETTER_W.search(heading):
        before, after = heading[: west.start()], heading[west.end() :]
        if any(before + letter + after in others for letter in "NSEnse"):
            return before + after
    return _NAME_LIKE_A_UNIT.sub("", heading)


def megawatts_per_unit(text: str, step_hours: float) -> float | None:
    """Find how many MW the last unit in `text` is. Energy is per step. None if it names no unit."""
    if not text.isascii():
        for written, meant in _IN_LATIN.items():
            text = text.replace(written, meant)
    text = _KIND_OF_WATT.sub("", _SPACE_AFTER_PREFIX.sub(r"\1", text))
    matches = list(_UNIT.finditer(text))
    if not matches:
        if other := _NOT_POWER.search(text):
            raise UnknownUnit(other["unit"])
        return None

    unit = matches[-1]
    # The size is in MWh for energy, and in MW for power.
    if unit["joule_prefix"] is not None:
        size = _MW_PER_PREFIXED_WATT[unit["joule_prefix"].lower()] / 3600
        is_energy = True
    elif unit["btu_prefix"] is not None:
        size = _BTU_PER_PREFIXED_BTU[unit["btu_prefix"].lower()] / _BTU_PER_MWH
        is_energy = True
    else:
        prefix = unit["short_prefix"] or unit["long_prefix"] or ""
        size = _MW_PER_PREFIXED_WATT[prefix[:1].lower()]
        is_energy = bool(unit["hours"])
    size *= _multiplier(before=text[: unit.start()], after=text[unit.end() :])
    if is_energy and not unit["per_hour"]:
        return size / step_hours
    return size


def _multiplier(before: str, after: str) -> float:
    """Read what multiplies a unit from the text around it. What is in doubt is refused."""
    if match := _DOUBTFUL_WORD_BEFORE.search(before):
        raise UnknownUnit(match.group().strip())
    if match := _WORD_BEFORE.search(before):
        return _MULTIPLIERS[match["word"].lower()]
    if match := _NUMBER_BEFORE.search(before):
        digits = re.sub(r"[, ]", "", match["number"] or f"1e{match['exponent']}")
        is_power_of_ten = re.fullmatch(r"10*|1e\d", digits)
        if not is_power_of_ten:
            raise UnknownUnit(match.group().lstrip("(["))
        return float(digits)
    if match := _OTHER_SCRIPT_BEFORE.search(before) or _FACTOR_AFTER.match(after):
        raise UnknownUnit(match.group())
    return 1.0
