"""What other tools, and people, call the keys."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.tables.table import tidy

_POWER = (
    r"[ps] nom|p ?max|mw|(?:(?:net|gross|installed|summer|winter|nameplate|rated|dependable|firm"
    r"|max|maximum|unit|plant|total|existing|owned|our|share of|installierte|netto) ?)*"
    r"(?:capacity|capability|rating|size|power|nameplate|(?:nenn)?leistung|puissance|potencia)"
)
# Patterns for a whole heading in lower case, without its unit. Earlier keys go first.
_PATTERNS = {
    "name": (
        r"(?:power )?(?:plant|station|unit|generator|facility|project|resource|asset|site|line)"
        r"(?: name)?|bus name|gen uid|kraftwerks?(?:name)?|bezeichnung|nom|nombre"
    ),
    "kind": (
        r"technology(?: type)?|tech|carrier|(?:primary |main )?(?:fuel|energy source)(?: ?type)?"
        r"|(?:unit |plant |resource |generator )?type|category|prime mover|energieträger|brennstoff"
    ),
    "existing_mw": _POWER,
    "existing_power_mw": _POWER,
    "existing_energy_mwh": r"e nom|mwh|(?:nameplate )?(?:energy|storage)(?: ?capacity)?",
    "duration_hours": r"duration|max hours|(?:storage|discharge) hours",
    "round_trip_efficiency": r"rte|(?:round ?trip )?efficiency",
    "variable_cost": r"srmc|cost per mwh|(?:marginal|variable|var|running|dispatch|energy) costs?",
    "co2_t_per_mwh": r"(?:co2|carbon|emissions?)(?: emissions?)?(?: (?:rate|factor|intensity))?",
    "outage_rate": r"for|efor ?d?|forced outage(?: rate)?",
    "repair_hours": r"mttr(?: hr)?|mean time to repair",
    "availability": r"p max pu|availability factor",
    "min_output": r"p min pu",
    "retire_year": (
        r"date ?out|(?:planned )?(?:retire(?:ment|d)?|decommission(?:ing|ed)?|closure)"
        r"(?: (?:year|date))?|year retired"
    ),
    "from": r"bus ?0|from bus",
    "to": r"bus ?1|to bus",
    "reactance": r"x",
    "latitude": r"lat",
    "longitude": r"lon|long|lng",
}
# These may be meant for a key, but need arithmetic first.
_PARTS_OF_KEYS = {
    "variable_cost": r"vom|variable o ?m|(?:fuel|operating) (?:cost|price)",
    "cost": r"capital cost|capex|fixed cost|fom",
}
_UNIT_AS_LAST_WORDS = re.compile(
    r" (?:in )?(?:[kmg]wh?(?:e|el|p|ac|dc)?|h"
    r"|(?:t|kg|lbs?|g|usd|eur|gbp)(?: co2)?(?: per)? [km]wh)$"
)


def words_of(heading: str) -> str:
    """Reduce a heading such as `StorageCapacity_MWh` to its words: "storage capacity"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(heading))
    without_brackets = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", spaced)
    words = " ".join(re.findall(r"[^\W_]+", without_brackets.lower()))
    return _UNIT_AS_LAST_WORDS.sub("", words)


def key_meant(heading: str, keys: dict[str, bool], or_part_of: bool = False) -> str | None:
    """Find which of the `keys` a heading is another word for."""
    words = words_of(heading)
    is_energy = bool(re.search(r"(?i)(?<![/a-z])[kmg]wh", heading)) and "/" not in heading
    if is_energy and re.fullmatch(_POWER, words):
        words = "energy"
    patterns = [*_PATTERNS.items(), *(_PARTS_OF_KEYS.items() if or_part_of else ())]
    for key, pattern in patterns:
        if key in keys and re.fullmatch(pattern, words):
            return key
    return None
