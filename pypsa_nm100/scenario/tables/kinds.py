"""Tell what a unit is from the label that a table gives it, such as `Natural Gas Steam Turbine`."""

from __future__ import annotations

import re

# The first pattern that is found in the label's words counts. None stands for what is not known,
# though a later pattern would claim it.
_PATTERNS: tuple[tuple[str | None, str], ...] = (
    ("shedding", r"^load$|shed|lost load|\bvoll\b|^slack$|unserved"),
    ("solar", r"solar|photovolt|\b(rt|u|d)?pv\b|\bcsp\b|^sun$|sonne"),
    ("wind", r"wind|^(wt|ws|wnd)$|eolic|eólic|éolien|^o(n|ff) ?shore$"),
    ("pumped storage", r"pumped|pumpspeicher|^(phs|psh|ps)$"),
    ("battery", r"batter|\bbess\b|^(ba|es)$|\bli ?ion\b|lithium"),
    ("other storage", r"flywheel|compressed air|\bcaes\b|^(?!.*(hydro|reservoir)\b).*stor(e|age)"),
    (None, r"hydrogen|\bh2\b|fuel cell|\bccs\b|capture|coke|blast furnace|other gas|tidal|wave"),
    ("run of river", r"run of river|^ror$|laufwasser"),
    ("hydro", r"hydro(?!carbon)|reservoir|^(hy|wat|water)$|wasser"),
    ("nuclear", r"nuclear|nuklear|kernenergie|uranium|^nuc$"),
    ("geothermal", r"geotherm"),
    ("biomass", r"bio(mass|gas|energy|fuel|diesel|methane)|wood|landfill"),
    (None, r"waste(?! coal)"),
    ("coal", r"coal|lignite|kohle|anthracite|^(bit|sub|lig)$"),
    ("oil", r"\boil\b|petroleum|diesel|distillate|kerosene|\b(dfo|rfo|hfo)\b|heizöl"),
    ("gas combined cycle", r"combined ?cycle|\b(ccgt|ngcc|gud)\b|\b(gas|ng)\b.*\bcc\b|cc (gas|ng)"),
    (
        "gas turbine",
        r"\b(ocgt|scgt|ngct)\b|(open|simple) cycle"
        r"|^(?=.*\b(gas|ng)\b).*(turbine|steam|engine|peak|\b(ct|gt|st|ic)\b)",
    ),
    ("gas", r"\b(gas|ng|lng|erdgas)\b"),
)
FOLLOW_THE_WEATHER = ("solar", "wind")
STORES = ("battery", "pumped storage", "other storage")


def kind_of(label: str) -> str | None:
    """Give the usual name of a label's kind, or None if it is not known."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    words = " ".join(re.findall(r"[^\W_]+", spaced.lower()))
    for kind, pattern in _PATTERNS:
        if re.search(pattern, words):
            return kind
    return None
