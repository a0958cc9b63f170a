"""Networks and programs whose numbers lie many powers of ten apart. `benchmarks/robustness.py` runs many more."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from badly_scaled import badly_scaled_network
from scipy import sparse
from systems import objective, random_system, solve, with_plants, with_prices
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.linear import solve as linear
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.model.components import Backup
from pypsa_nm100.network.library import quiet


def in_other_units(program, rng):
    """The same program, with each family of rows and each column in a unit of its own."""
    rows = 10 ** rng.uniform(-2, 2, program.family.max() + 1)[program.family]
    columns = 10 ** rng.uniform(-2, 2, len(program.cost))
    matrix = (sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(columns)).tocsr()
    bounds = {"lower": program.lower / columns, "upper": program.upper / columns}
    sides = {"row_lower": program.row_lower * rows, "row_upper": program.row_upper * rows}
    return replace(program, cost=program.cost * columns, matrix=matrix, **bounds, **sides)


@pytest.mark.parametrize("seed", quick_and_slow(range(12), 2))
@quiet()
def test_badly_scaled_networks_get_simplexs_verdict_and_optimum(seed):
    network = badly_scaled_network(seed, steps=24)
    network.optimize.create_model(consistency_check=False)
    program = LinopyModel(network).program()
    theirs = highs.run(highs.load(program, {"solver": "simplex"}), Clock(60))
    for given in (program, in_other_units(program, np.random.default_rng(seed))):
        ours = linear.solve(given, Clock(None), {}, insist=True)
        assert ours.status == theirs.status
        if ours.status == "solved":
            assert (ours.engine, ours.objective) == (
                "interior",
                pytest.approx(theirs.objective, rel=1e-6),
            )
            assert ours.bound <= theirs.objective + 1e-9 * abs(theirs.objective)


def village(steps=48):
    n = pypsa.Network()
    n.set_snapshots(pd.RangeIndex(steps))
    n.add("Bus", "village")
    n.add("Load", "homes", bus="village", p_set=2.0)
    return n


@pytest.mark.parametrize(("limit_mw", "condition"), [(1e7, "optimal"), (np.inf, "unbounded")])
@quiet()
def test_a_thin_margin_beside_dear_shedding(limit_mw, condition):
    n = village()
    n.add("Generator", "buy", bus="village", p_nom=limit_mw, marginal_cost=30)
    n.add(
        "Generator",
        "sell",
        bus="village",
        p_nom=limit_mw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=30 + 4e-6,
    )
    n.add("Generator", ["first", "second", "third"], bus="village", p_nom=1e9, marginal_cost=1e7)
    assert nm100.optimize(n, engine="interior")[1] == condition
    if condition == "optimal":
        assert n.objective == pytest.approx(48 * (2 * 30 - 4e-6 * (limit_mw - 2)), rel=1e-6)


@pytest.mark.parametrize("limit_mw", [1e7, 1e9, 1e11])
@quiet()
def test_a_margin_within_highss_tolerance_is_neither_missed_nor_taken_for_endless(limit_mw):
    n = village(2)
    n.add("Generator", "buy", bus="village", p_nom=limit_mw, marginal_cost=1)
    n.add(
        "Generator",
        "sell",
        bus="village",
        p_nom=limit_mw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=1 + 5e-8,
    )
    assert nm100.optimize(n, log_to_console=False) == ("ok", "optimal")
    assert n.objective == pytest.approx(2 * (2 - 5e-8 * (limit_mw - 2)), rel=1e-6)


@pytest.mark.parametrize("engine", ["auto", "interior"])
@quiet()
def test_a_load_behind_a_link_that_delivers_nothing_is_not_served(engine):
    n = village(2)
    n.add("Bus", "works")
    n.add("Generator", "gas", bus="works", p_nom=9, marginal_cost=1)
    n.add("Link", "dead", bus0="works", bus1="village", p_nom=9, efficiency=0)
    assert nm100.optimize(n, engine=engine, log_to_console=False)[1] == "infeasible"


@quiet()
def test_one_very_calm_hour_is_dear_and_not_infeasible():
    n = village()
    wind = np.where(np.arange(48) == 7, 2e-8, 0.5)
    n.add("Generator", "wind", bus="village", p_nom_extendable=True, capital_cost=3, p_max_pu=wind)
    summary = nm100.solve_network(n, engine="interior").summary
    assert (summary["engine"], summary["objective"]) == ("interior", pytest.approx(3 * 2 / 2e-8))


@pytest.mark.parametrize("seed", range(16))
def test_systems_with_costs_far_apart_get_the_native_optimum(seed):
    rng = np.random.default_rng(seed)
    system = with_prices(random_system(seed, 24, buses=1 + seed % 2), seed)
    system = replace(
        system, trades=tuple(replace(tie, price=np.abs(tie.price)) for tie in system.trades)
    )
    system = with_plants(system, seed) if seed % 4 > 1 else system
    system = system.with_capacities(
        lambda _, size: replace(size, cost=size.cost * 10 ** rng.uniform(-3, 4))
    )
    system = replace(system, backup=Backup(np.full(24, 10 ** rng.uniform(2, 9))))
    expected, found = objective(system, "native"), solve(system)
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert found.lower_bound <= expected + 1e-8 * abs(expected)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("model-energy-products", 133_920_436.065),
        pytest.param("pypsa-eur-37", 237_584_376_788, marks=pytest.mark.slow),
    ],
)
def test_users_networks_stay_with_the_interior_engine(name, cost, shared):
    result = nm100.solve_network(shared / "data" / "pypsa" / f"{name}.nc")
    assert (result.status, result.summary["engine"]) == ("optimal", "interior")
    assert result.objective == pytest.approx(cost, rel=1e-6)
    links = result.network.links.query("p_nom_extendable and capital_cost == 0 and p_nom_min == 0")
    assert links.p_nom_opt.to_numpy() == pytest.approx(
        result.network.links_t.p0[links.index].abs().max().to_numpy()
    )
