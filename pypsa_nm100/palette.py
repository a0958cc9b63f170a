"""One colour for each technology. The first are from Okabe and Ito's set for colour-blind readers."""

import re
import zlib
from collections.abc import Iterable

COLOURS = {
    "solar": "#E69F00",
    "wind": "#56B4E9",
    "storage": "#009E73",
    "trade": "#CC79A7",
    "backup": "#D55E00",
    "line": "#0072B2",
    "demand": "#000000",
    "curtailed": "#C8C8C8",
    "other": "#666666",
    "hydro": "#1F4E9E",
}
# Kinds are free labels, so they are told by the words in them. The first match holds.
_BY_WORD = {
    r"shedding": COLOURS["backup"],
    r"import|export": COLOURS["trade"],
    r"solar|pv": COLOURS["solar"],
    r"offshore|offwind": "#2E86AB",
    r"wind": COLOURS["wind"],
    r"batter|stor|charge|pumped|phs": COLOURS["storage"],
    r"hydrogen|h2": "#44C2B0",
    r"hydro|river|ror": COLOURS["hydro"],
    r"nuclear|uranium": "#7B52AB",
    r"lignite|brown": "#6B4A2B",
    r"coal": "#3B3B3B",
    r"oil|diesel": "#8C2D2D",
    r"peak|ocgt|\bct\b": "#D9B08C",
    r"gas|ccgt": "#A6761D",
    r"bio|waste|wood": "#7FA33A",
    r"geo": "#E7298A",
}
_SPARE = ("#8DA0CB", "#B3B33B", "#BC80BD", "#FB8072", "#5F9EA0", "#999999", "#F0C808")


def colour_of(kind: str) -> str:
    """The same label always gets the same colour."""
    named = (colour for word, colour in _BY_WORD.items() if re.search(word, kind, re.IGNORECASE))
    return COLOURS.get(kind.lower()) or next(named, _SPARE[zlib.crc32(kind.encode()) % len(_SPARE)])


def colours_of(kinds: Iterable[str]) -> dict[str, str]:
    """Kinds that would share a colour get ever paler shades of it."""
    found: dict[str, str] = {}
    for kind in dict.fromkeys(kinds):
        colour = colour_of(kind)
        for _ in range(4):
            if colour in found.values():
                colour = "#" + bytes(round(0.62 * part + 0.38 * 255) for part in bytes.fromhex(colour[1:])).hex()
        found[kind] = colour
    return found
