"""The three formulations, the audit and the manual name the same families, in the same order."""

import re
from pathlib import Path

import pytest

from pypsa_nm100.engines.compact import model as compact
from pypsa_nm100.engines.native import milp
from pypsa_nm100.model import audit
from pypsa_nm100.network import build, constraints

MANUAL = (Path(__file__).parents[2] / "docs" / "formulation.md").read_text(encoding="utf-8")
LINEAR, BINARY = (
    re.findall(r"(?m)^\| `(\w+)` \|", table) for table in MANUAL.split("| Family |")[1:]
)


def names(families):
    return [family.__name__.removeprefix("_") for family in families]


@pytest.mark.parametrize("module", [compact, milp, build, audit])
def test_each_has_every_family_of_the_manual(module):
    assert names(module.FAMILIES) == LINEAR
    lines = [family.__code__.co_firstlineno for family in module.FAMILIES]
    assert lines == sorted(lines)


def test_the_custom_rows_and_the_binaries_keep_those_names():
    custom = names(constraints.FAMILIES)
    assert custom == [name for name in LINEAR if name in custom]
    assert names(milp.BINARY_FAMILIES) == names(audit.BINARY_FAMILIES) == BINARY
