"""The scenario reference, from the schema. Run `python -m pypsa_nm100.scenario.schema.reference > docs/scenario.md`."""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Iterator
from typing import Any

from pypsa_nm100.scenario.schema import fields, parts, root, sites, source

_INTRODUCTION = """\
# Scenario reference

<!-- Made from the schema by `python -m pypsa_nm100.scenario.schema.reference`. -->

A scenario is a YAML 1.2 file; `nm100 init` writes one. Unknown keys are errors. Units are MW, MWh and
hours. A cost is a weight for the whole horizon, or [money](#money). A key that takes a
[source](#source) varies in time.
"""
_SECTIONS: dict[str, type[fields.Section]] = {
    "top level": root.Scenario,
    "horizon": root.HorizonSpec,
    "source": source.Source,
    "repair": source.RepairSpec,
    "sites": sites.SiteSpec,
    "solar": sites.SolarPlant,
    "wind": sites.WindPlant,
    "plants": parts.PlantSpec,
    "emissions": root.EmissionsSpec,
    "storage": parts.StorageSpec,
    "trade": parts.TradeSpec,
    "curtailment": root.CurtailmentSpec,
    "land": root.LandSpec,
    "supply": root.SupplySpec,
    "buses": parts.BusSpec,
    "lines": parts.LineSpec,
    "table": source.TableSpec,
    "money": fields.Money,
}
_LINKS = {section.__name__: name for name, section in _SECTIONS.items()} | {"BusDemand": "source"}
_WORDS = {
    "string": "text",
    "array": "list",
    "object": "mapping",
    "boolean": "true or false",
    "integer": "whole number",
}


def _takes(rule: dict[str, Any]) -> Iterator[str]:
    for option in rule.get("anyOf", rule.get("oneOf", [])):
        yield from _takes(option)
    if "$ref" in rule:
        yield "[{0}](#{0})".format(_LINKS[rule["$ref"].rpartition("/")[2]])
    elif "enum" in rule or "const" in rule:
        yield from (f"`{word}`" for word in rule.get("enum", [rule.get("const")]))
    elif rule.get("type", "null") != "null":
        yield rule.get("format", _WORDS.get(rule["type"], rule["type"]))


def reference() -> str:
    texts = [_INTRODUCTION]
    for name, section in _SECTIONS.items():
        rules = section.model_json_schema()["properties"]
        rows = []
        for key, info in section.model_fields.items():
            plain = isinstance(info.default, str | int | float) and info.default != ""
            default = (
                "required"
                if info.is_required()
                else json.dumps(info.default).strip('"')
                if plain
                else ""
            )
            key = info.alias or key
            rows.append(
                f"| `{key}` | {', '.join(_takes(rules[key]))} | {default} | {info.description} |\n"
            )
        head = (
            f"## {name.capitalize()}\n\n{inspect.getdoc(section)}\n\n| Key | Takes | Default | Meaning "
            "|\n|---|---|---|---|\n"
        )
        texts.append(head + "".join(rows))
    return "\n".join(texts)


if __name__ == "__main__":
    sys.stdout.write(reference())
