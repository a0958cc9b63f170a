import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from systems import (
    day_and_night,
    objective,
    random_system,
    seeded_scenario,
    series,
    solve,
    with_curtailment_rules,
    with_prices,
)
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.native.milp import relaxation_of
from pypsa_nm100.engines.one_bus import sizing_lp
from pypsa_nm100.engines.one_bus.form import running_ceiling
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.model.components import Backup, Capacity

REFERENCE = {
    "1.1": 42517.20994,
    "1.2": 29776.10018,
    "1.5": 40839.64615,
    "2.5": 40469.28581,
    "3.1": 52637.27713,
}


def same(value):
    return value if value is None else pytest.approx(value, rel=1e-6, abs=1e-6)


def relaxation(system):
    return highs.run(highs.load(relaxation_of(system).program()), Clock(60)).objective


@pytest.mark.parametrize("case", REFERENCE)
def test_reference_optima(case, shared):
    result = nm100.load_case(case, data=shared / "data").solve()
    assert (result.objective, result.status, result.summary["engine"]) == (
        same(REFERENCE[case]),
        "optimal",
        "cuts",
    )


@pytest.mark.parametrize("engine", quick_and_slow(["branch", "pypsa", "native"], 1))
def test_week_where_binaries_matter(engine, shared):
    week = nm100.load_case("1.1", data=shared / "data").changed(
        {"horizon.hours": 168, "curtailment.max_fraction": 0.1}
    )
    result = week.solve(engine=engine)
    assert (result.objective, result.status) == (same(39791.79694), "optimal")


@pytest.mark.parametrize("engine", ["cuts", "branch", "interior", "windows", "pypsa", "native"])
def test_hand_worked_case(engine):
    result = nm100.load_scenario(day_and_night()).solve(engine=engine)
    assert result.sizes.tolist() == pytest.approx([22.5, 10, 12.5])
    assert result.objective == pytest.approx(22.5 + 10 + 6.25)
    assert result.dispatch[["charge_mw", "discharge_mw", "soe_mwh"]].to_numpy() == pytest.approx(
        np.array([[12.5, 0, 10], [0, 10, 0]])
    )


@pytest.mark.parametrize("seed", range(60))
def test_cuts_agrees_with_native(seed):
    system = random_system(seed, stores=int(seed % 10 > 0))
    assert objective(system, "cuts") == same(objective(system, "native"))


@pytest.mark.parametrize("seed", quick_and_slow(range(6), 2))
def test_cuts_agrees_with_pypsa(seed):
    system = random_system(seed)
    assert objective(system, "cuts") == same(objective(system, "pypsa"))


def test_engines_give_one_dispatch():
    system = random_system(3)
    system = replace(system, stores=(replace(system.stores[0], boundary_soe=0.5),))
    first, *others = (solve(system, engine).dispatch for engine in ("cuts", "native", "pypsa"))
    for other in others:
        assert other.soe_mwh == pytest.approx(first.soe_mwh, abs=1e-4)
        assert other.trade_mw == pytest.approx(first.trade_mw, abs=1e-4)


@pytest.mark.parametrize("seed", quick_and_slow(range(4), 2))
def test_cuts_on_long_horizons(seed):
    system = random_system(seed, steps=1500)
    assert objective(system, "cuts") == same(objective(system, "native"))


@pytest.mark.parametrize("seed", range(50))
def test_priced_cuts_agrees_with_native(seed):
    system = with_prices(random_system(seed), seed)
    assert objective(system, "cuts") == same(objective(system, "native"))


@pytest.mark.parametrize("seed", range(20))
def test_supply_target_agrees_with_native(seed):
    system = random_system(seed)
    most_mwh = (0.02 + seed / 100) * system.demand_mw.sum() * system.step_hours
    system = replace(system, backup=Backup(np.full(system.steps, 0.05 * (seed % 2)), most_mwh))
    assert objective(system, "auto") == same(objective(system, "native"))


@pytest.mark.parametrize("seed", range(25))
def test_branch_agrees_with_native(seed):
    system = with_curtailment_rules(random_system(seed, steps=24), seed)
    assert objective(system, "branch") == same(objective(system, "native"))


ALL_TERMS = [
    with_curtailment_rules(with_prices(random_system(s, steps=20), s), s, cost=True)
    for s in (0, 2, 3, 10, 13, 15)
]


@pytest.mark.parametrize("system", quick_and_slow(ALL_TERMS, 1))
def test_pypsa_agrees_with_native_on_all_terms(system):
    assert objective(system, "pypsa") == same(objective(system, "native"))


def test_those_systems_include_ones_where_the_relaxation_cheats():
    assert (
        sum(
            relaxation(system) < (objective(system, "native") or 0) * (1 - 1e-4)
            for system in ALL_TERMS
        )
        >= 2
    )


def test_binaries_are_added_only_when_needed_or_forced():
    system = random_system(1, steps=20)
    lazy, forced = solve(system, "pypsa"), solve(system, "pypsa", all_binaries=True)
    assert (lazy.model_size.binaries, forced.model_size.binaries) == (0, 20)
    assert (forced.objective, forced.status) == (same(lazy.objective), "optimal")


def test_another_solver_through_linopy():
    pytest.importorskip("pyscipopt")
    assert objective(ALL_TERMS[1], "auto", solver="scip") == same(objective(ALL_TERMS[1], "native"))


@pytest.mark.parametrize("seed", quick_and_slow(range(6), 1))
def test_network_engines_agree(seed):
    system = random_system(
        seed, steps=300 if seed in (0, 2) else 40, buses=3 + seed % 2, stores=2 + seed % 2
    )
    expected = same(objective(system, "native"))
    assert objective(system, "interior") == expected
    assert objective(system, "pypsa") == expected


@pytest.mark.slow
def test_a_long_network_is_cut_into_chains():
    system = random_system(14, steps=1300, buses=3, stores=2)
    found, exact = solve(system), solve(system, "native")
    assert (found.engine, found.status, exact.status) == ("interior", "optimal", "optimal")
    assert (found.objective, found.model_size.columns < exact.model_size.columns) == (
        same(exact.objective),
        True,
    )


@pytest.mark.parametrize("boundary", ["cyclic", 0.1])
def test_interior_finds_a_clean_dispatch_for_long_duration_storage(boundary):
    slow = {
        "name": "slow",
        "energy_cost": 0.02,
        "power_cost": 1.5,
        "charge_power_cost": 1,
        "boundary_soe": boundary,
    }
    slow |= {"charge_efficiency": 0.7, "discharge_efficiency": 0.5}
    case = nm100.load_case("2.5").changed(
        {"horizon.hours": 400, "storage": [{"name": "battery"}, slow]}
    )
    found = case.solve()
    assert (found.summary["engine"], found.objective) == (
        "interior",
        same(case.solve(engine="native").objective),
    )


def costing(scenario, factor):
    costs = {
        "sites.sun.cost": 1,
        "sites.breeze.cost": 2,
        "storage.energy_cost": 1,
        "storage.power_cost": 0.5,
    }
    return scenario.changed({key: factor * cost for key, cost in costs.items()})


@pytest.mark.parametrize(
    ("engine", "limit"),
    [("cuts", 1), ("interior", 1), ("native", 1), ("branch", 0.05), ("native", 0.05)],
)
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_unit_of_cost_does_not_matter(engine, limit, factor):
    scenario = nm100.load_scenario(seeded_scenario(2, steps=24)).changed(
        {"curtailment.max_fraction": limit}
    )
    plain, found = scenario.solve(engine="native"), costing(scenario, factor).solve(engine=engine)
    assert (found.status, found.objective / factor) == ("optimal", same(plain.objective))
    if limit == 1:  # by duality, demand at its marginal prices pays for the whole system
        assert found._solution.prices[0] @ found._system.demand_mw / factor == same(plain.objective)


@pytest.mark.parametrize(
    "changes", [{}, {"trade": {"import_mw": 20, "export_mw": 20, "price": 1e-4}}]
)
def test_a_prohibitive_cost_is_as_good_as_a_ban(changes):
    scenario = costing(nm100.load_scenario(seeded_scenario(2)), 0.01).changed(changes)
    dear, banned = (
        scenario.changed({key: value})
        for key, value in (("sites.sun.cost", 1e9), ("sites.sun.max_mw", 0))
    )
    assert (dear.solve().status, dear.solve().objective) == (
        "optimal",
        same(banned.solve().objective),
    )
    assert nm100.ranges(dear).table.most[1] == same(nm100.ranges(banned).table.most[1])


def test_a_stalled_sizing_lp_is_handed_on(monkeypatch):
    scenario = nm100.load_scenario(seeded_scenario(2))
    expected = scenario.solve().objective

    def stall(_):
        raise sizing_lp.Stalled("stalled")

    monkeypatch.setattr(sizing_lp.Master, "solve", stall)
    assert (scenario.solve().summary["engine"], scenario.solve().objective) == (
        "interior",
        same(expected),
    )


def test_native_takes_free_storage():
    free = nm100.load_scenario(day_and_night()).changed(
        {"storage.energy_cost": 0, "storage.power_cost": 0}
    )
    assert free.solve(engine="native", all_binaries=True).objective == same(22.5)


def test_lossy_line_is_not_used_to_burn_energy():
    scenario = {
        "buses": [{"name": "a", "demand": series([10, 5])}, {"name": "b"}],
        "lines": [{"name": "ab", "from": "a", "to": "b", "existing_mw": 100, "losses": 0.2}],
        "sites": [{"name": "w", "kind": "wind", "bus": "a", "profile": series([1, 1])}],
        "curtailment": {"cost": 3},
    }
    for engine in ("pypsa", "native"):
        assert nm100.load_scenario(scenario).solve(engine=engine).objective == pytest.approx(
            10 + 3 * 5
        )


def test_free_lines_give_one_bus_and_no_lines_give_islands():
    system = random_system(2, buses=3, stores=3).with_capacities(
        lambda _, size: replace(size, maximum=np.inf)
    )
    names = [bus.name for bus in system.buses]
    system = replace(
        system,
        sites=tuple(
            replace(system.sites[i % 2], name=f"s{i}", bus=names[i // 2]) for i in range(6)
        ),
        stores=tuple(
            replace(store, bus=name) for store, name in zip(system.stores, names, strict=True)
        ),
        lines=tuple(
            replace(line, capacity=Capacity(0), efficiency=1, reactance=None)
            for line in system.lines
        ),
        trades=(),
        max_land_km2=np.inf,
    )
    assert objective(system, "interior") == same(objective(system.on_one_bus(), "native"))
    islands = [
        replace(
            system,
            buses=(bus,),
            sites=system.sites[2 * i : 2 * i + 2],
            stores=(system.stores[i],),
            lines=(),
        )
        for i, bus in enumerate(system.buses)
    ]
    assert objective(replace(system, lines=()), "interior") == same(
        sum(objective(each, "cuts") for each in islands)
    )


@pytest.mark.parametrize("engine", ["interior", "native"])
def test_loop_splits_flow_by_reactance(engine):
    """90 MW from a to c: directly through reactance 1, or by way of b through 2 + 3. So 75 and 15."""
    scenario = {
        "buses": [{"name": "a"}, {"name": "b"}, {"name": "c", "demand": series([90, 90])}],
        "lines": [
            {"name": n, "from": n[0], "to": n[1], "reactance": x, "cost": 1}
            for n, x in (("ac", 1), ("ab", 2), ("cb", 3))
        ],
        "sites": [{"name": "w", "kind": "wind", "bus": "a", "profile": series([1, 1])}],
    }
    result = nm100.load_scenario(scenario).solve(engine=engine)
    assert result.dispatch.filter(like="flow_mw").iloc[0].tolist() == pytest.approx([75, 15, -15])
    assert (result.objective, result.summary["one_bus_objective"]) == pytest.approx((90 + 105, 90))


def test_auto_picks_the_fastest_exact_engine():
    plain = random_system(1)
    systems = [
        plain,
        with_prices(plain, 1),
        with_curtailment_rules(plain, 1),
        random_system(1, buses=2),
        ALL_TERMS[0],
    ]
    assert [pick(system, Options()) for system in systems] == [
        "cuts",
        "cuts",
        "branch",
        "interior",
        "interior",
    ]
    with pytest.raises(nm100.InputError, match="curtailment is limited"):
        pick(systems[2], Options("cuts"))


@pytest.mark.parametrize("priced", [False, True])
def test_prices_are_what_more_demand_costs(priced):
    system = with_prices(random_system(5), 5) if priced else random_system(5)
    found, more = solve(system, "cuts"), 1e-3 * np.random.default_rng(0).uniform(size=system.steps)
    raised = solve(
        replace(system, buses=(replace(system.buses[0], demand_mw=system.demand_mw + more),)),
        "native",
    )
    assert raised.objective - found.objective == pytest.approx(
        found.prices[0] @ more * system.step_hours, rel=1e-3
    )


@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.999, 0.5, 0.001]))
def test_running_ceiling_equals_its_loop(seed, retention):
    rng = np.random.default_rng(seed)
    high, change = rng.uniform(0, 9, 701), rng.normal(0, 3, 700)
    expected = [high[0]]
    for cap, step in zip(high[1:], change, strict=True):
        expected.append(min(cap, retention * expected[-1] + step))
    top, touches = running_ceiling(high, change, retention)
    assert top == pytest.approx(expected, abs=1e-9)
    assert touches.tolist() == np.flatnonzero(expected == high).tolist()


def test_mps_file_is_the_milp(tmp_path):
    found = solve(ALL_TERMS[1], "native", mps_path=tmp_path / "model.mps")
    solver = highs.new_solver(highs.mip_options(1e-9))
    solver.readModel(str(tmp_path / "model.mps"))
    solver.run()
    assert solver.getInfo().objective_function_value == same(found.objective)
    assert highspy.HighsVarType.kInteger in solver.getLp().integrality_


@pytest.mark.parametrize("engine", ["cuts", "branch", "native"])
def test_no_time_gives_no_design(engine):
    with pytest.raises(nm100.TimeLimitError):
        solve(random_system(1), engine, time_limit_seconds=1e-9)


def test_a_search_cut_short_is_feasible_with_its_bound():
    limited = nm100.load_case("1.1").changed(
        {"horizon.hours": 1500, "curtailment.max_fraction": 0.3}
    )
    rough, exact = limited.solve(gap=0.2), limited.solve()
    assert (rough.status, exact.status) == ("feasible", "optimal")
    assert rough.lower_bound < exact.objective <= rough.objective * (1 + 1e-9)


def test_time_limit_in_the_whole_model_is_never_optimal():
    costly = nm100.load_case("1.1").changed({"horizon.hours": 3000, "curtailment.cost": 0.01})
    result = costly.solve(time_limit_seconds=3)
    assert result.status == "feasible"
    assert 0 <= result.lower_bound < result.objective


def test_ctrl_c_stops_a_solve(tmp_path):
    code = (
        "import signal, highspy; run = highspy.Highs.run\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored\n"
        "highspy.Highs.run = lambda self: (print('solving', flush=True), run(self))\n"
        "from pypsa_nm100.cli.main import main; main()"
    )
    words = ["build", "--case", "2.5", "--engine", "native", "--dataset", "sample", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            time.sleep(0.5)
            os.kill(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=20)  # the solve itself takes minutes
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in errors, (tmp_path / "out").exists()) == (
        130,
        False,
        False,
    )
