from dataclasses import replace

import numpy as np
import pytest
from systems import random_system, solve

from pypsa_nm100 import Nm100Error, Result
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.components import Backup, Curtailment
from pypsa_nm100.model.problem import Problem, Provenance


@pytest.fixture(scope="module")
def solved():
    system = random_system(0, buses=3)
    system = replace(
        system, lines=tuple(replace(line, efficiency=1.0, reactance=1.0) for line in system.lines)
    )
    assert system.trades
    return system, solve(system, "native")


def nudge(solution, **amounts):
    changed = {name: getattr(solution.dispatch, name).copy() for name in amounts}
    for name, amount in amounts.items():
        changed[name][0, 7] += amount
    return replace(solution, dispatch=replace(solution.dispatch, **changed))


@pytest.mark.parametrize(
    ("check", "amounts"),
    [
        ("power_balance_mw", {"other_mw": 0.01}),
        ("power_balance_mw", {"output_mw": np.nan}),
        ("output_mw", {"output_mw": 1e4}),
        ("rating_mw", {"charge_mw": 1e4}),
        ("rating_mw", {"discharge_mw": -1e4}),
        ("exclusion_mw", {"charge_mw": 0.01, "discharge_mw": 0.01}),
        ("soe_balance_mwh", {"soe_mwh": 0.1}),
        ("soe_limits_mwh", {"soe_mwh": 1e5}),
        ("soe_limits_mwh", {"soe_mwh": -1e5}),
        ("trade_mw", {"trade_mw": 100}),
        ("trade_mw", {"trade_mw": -100}),
        ("line_mw", {"flow_mw": 1e4}),
        ("kirchhoff_mw", {"flow_mw": 0.1}),
        ("unserved_mw", {"unserved_mw": 1}),
    ],
)
def test_audit_catches_a_wrong_dispatch(solved, check, amounts):
    system, solution = solved
    assert audit(system, solution).passed
    assert check in audit(system, nudge(solution, **amounts)).failed


def store_with(**changes):
    return lambda system: replace(system, stores=(replace(system.stores[0], **changes),))


@pytest.mark.parametrize(
    ("check", "tighten"),
    [
        ("size_limits", lambda s: s.with_capacities(lambda _, size: replace(size, maximum=1))),
        ("size_limits", lambda s: s.with_capacities(lambda _, size: replace(size, minimum=1e6))),
        ("land_km2", lambda s: replace(s, max_land_km2=0.1)),
        ("curtailment_mw", lambda s: replace(s, curtailment=Curtailment(max_mw=np.zeros(s.steps)))),
        (
            "curtailment_mw",
            lambda s: replace(s, curtailment=Curtailment(max_fraction=np.zeros(s.steps))),
        ),
        ("backup_mwh", lambda s: replace(s, backup=Backup(np.zeros(s.steps), -1))),
        ("boundary_mwh", store_with(boundary_soe=0.123)),
        ("duration_mwh", store_with(duration_hours=99)),
        ("objective", store_with(variable_cost=1)),
    ],
)
def test_audit_catches_a_broken_limit(solved, check, tighten):
    system, solution = solved
    assert check in audit(tighten(system), solution).failed


def test_a_failed_audit_gives_no_result(solved):
    system, solution = solved
    with pytest.raises(Nm100Error, match="failed the audit"):
        Result(
            Problem(system, Provenance("x")), replace(solution, lower_bound=2 * solution.objective)
        )


def test_audit_catches_exports_above_their_share_of_generation(solved):
    system, solution = solved
    tie = replace(
        system.trades[0], import_mw=np.full(system.steps, 1e3), export_mw=np.full(system.steps, 1e3)
    )
    exporting = nudge(solution, trade_mw=-500)
    for share, is_caught in ((None, False), (np.zeros(system.steps), True)):
        limited = replace(system, trades=(replace(tie, export_fraction=share),))
        assert ("trade_mw" in audit(limited, exporting).failed) == is_caught


def test_audit_catches_a_table_of_costs_that_does_not_add_up(solved, monkeypatch):
    system, solution = solved
    monkeypatch.setattr(
        "pypsa_nm100.model.audit.itemised_costs", lambda *_: {"all": 1.001 * solution.objective}
    )
    assert audit(system, solution).failed == ("cost_table",)
