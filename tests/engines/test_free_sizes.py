"""A size that costs nothing is the least that the dispatch needs, whichever engine finds it."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy import sparse
from systems import day_and_night, series
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.network.library import quiet


@pytest.mark.parametrize("engine", ["cuts", "branch", "interior", "pypsa", "native"])
def test_in_a_scenario(engine):
    """The night needs 10 MWh, which 22.5 MW of sun charge at 12.5 MW."""
    store = {"round_trip_efficiency": 0.8, "boundary_soe": 0, "power_cost": 0, "max_power_mw": 1e6}
    sun = {"name": "sun", "kind": "solar", "profile": series([1, 0]), "cost": 0, "max_mw": 1e9}
    result = nm100.load_scenario(day_and_night(sites=[sun], storage=[store])).solve(engine=engine)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))
    assert result.sizes.tolist() == pytest.approx([22.5, 10, 12.5])
    assert result.network.generators.p_nom_opt["sun"] == pytest.approx(22.5)


def test_in_a_design_for_several_futures():
    sun = {
        "name": "sun",
        "kind": "solar",
        "profile": series([1, 0.5] * 24),
        "cost": 0,
        "max_mw": 1e9,
    }
    scenario = nm100.load_scenario({"demand": series([10] * 48), "sites": [sun], "storage": []})
    for engine in ("cuts", "interior"):
        study = nm100.stochastic(
            scenario, growth={1: 0.5, 1.5: 0.5}, unserved_price=100, engine=engine
        )
        assert study.table["sites.sun.capacity_mw"][0] == pytest.approx(30)


def plant(most):
    """Sun in one step of two serves 10 MW in both, through links and a cyclic store that cost nothing."""
    n = pypsa.Network()
    n.set_snapshots(pd.RangeIndex(8))
    n.add("Bus", ["town", "tank"])
    n.add("Load", "homes", bus="town", p_set=10)
    n.add(
        "Generator", "sun", bus="town", p_nom_extendable=True, capital_cost=1, p_max_pu=[1, 0] * 4
    )
    n.add(
        "Link",
        ["in", "out"],
        bus0=["town", "tank"],
        bus1=["tank", "town"],
        p_nom_extendable=True,
        p_nom_max=most,
    )
    n.add("Store", "tank", bus="tank", e_nom_extendable=True, e_nom_max=most, e_cyclic=True)
    return n


@pytest.mark.parametrize(
    ("engine", "most"), [("interior", np.inf), ("interior", 1e9), ("pypsa", 1e9)]
)
@quiet()
def test_in_a_network(engine, most):
    result = nm100.solve_network(plant(most), engine=engine)
    assert result.sizes.tolist() == pytest.approx([20, 10, 10, 10])
    assert result.answer.startswith(
        "Build 20 MW of generator, 10 MWh of storage and 20 MW on 2 lines."
    )
    assert result.summary["notes"] == []


@quiet()
def test_after_a_solver_of_the_users_own_that_ends_amid_the_optima():
    n = plant(1e6)
    nm100.optimize(n, solver_options={"solver": "ipm", "run_crossover": "off", "presolve": "off"})
    assert n.links.p_nom_opt.tolist() == pytest.approx(n.links_t.p0.max().tolist())
    assert n.stores.e_nom_opt["tank"] == pytest.approx(n.stores_t.e.tank.max())


@quiet()
def test_nothing_is_bought_only_to_be_sold_at_the_same_price():
    n = plant(np.inf)
    n.add("Generator", "buy", bus="town", p_nom=1e9, marginal_cost=0.1)
    n.add("Generator", "sell", bus="town", p_nom=1e9, p_min_pu=-1, p_max_pu=0, marginal_cost=0.1)
    n.generators.loc["sun", "p_nom_max"] = 0.0
    nm100.optimize(n, engine="interior")
    assert (n.objective, n.generators_t.p.buy.max()) == pytest.approx((8, 10))


@pytest.mark.parametrize("engine", ["auto", "interior"])
@pytest.mark.parametrize("price", quick_and_slow([1e9, 1e6, 1e3], 1))
@quiet()
def test_beside_shedding_that_is_nearly_all_of_the_cost(engine, price):
    """An island sheds all of its load. That must neither blur the sizes, nor let the dearer plant run."""
    n = plant(np.inf)
    n.add("Generator", "oil", bus="town", p_nom=50, marginal_cost=2)
    n.add("Bus", "island")
    n.add("Load", "huts", bus="island", p_set=100)
    n.add("Generator", "shed", bus="island", p_nom=1e6, marginal_cost=price)
    result = nm100.solve_network(n, engine=engine)
    sizes = result.sizes.drop(["Generator.oil.p_nom", "Generator.shed.p_nom"])
    assert sizes.tolist() == pytest.approx([20, 10, 10, 10], abs=1e-3)
    assert result.network.generators_t.p.oil.max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
@quiet()
def test_a_free_cyclic_store_does_not_float_on_a_vast_level(seed):
    """Its level could start anywhere. The least size is its highest level above its lowest."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.RangeIndex(96))
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=rng.uniform(5, 15, 96))
    n.add(
        "Generator",
        "wind",
        bus="town",
        p_nom_extendable=True,
        capital_cost=1e3,
        p_max_pu=rng.uniform(0, 1, 96),
    )
    n.add("Generator", "shed", bus="town", p_nom=1e9, marginal_cost=1e9)
    n.add("Store", "tank", bus="town", e_nom_extendable=True, e_nom_max=1e11, e_cyclic=True)
    solved = nm100.solve_network(n, engine="interior").network
    assert solved.stores.e_nom_opt["tank"] == pytest.approx(np.ptp(solved.stores_t.p.tank.cumsum()))


@quiet()
def test_a_free_size_in_modules_is_the_fewest_that_do():
    n = plant(1e4)
    n.links["p_nom_mod"] = 4.0
    assert nm100.solve_network(n).network.links.p_nom_opt.tolist() == pytest.approx([12, 12])
    rows = sparse.csr_array([[1.0, -1, 0], [0, 1, -4]])  # flow <= size, and size = 4 x count
    lower, upper, sides = np.zeros(3), np.full(3, 1e4), np.zeros(2)
    given = Program(
        np.zeros(3), lower, upper, rows, np.array([-np.inf, 0]), sides, integer=np.arange(3) == 2
    )
    assert least_values(given, np.array([10.0, 400, 100]), np.array([1])).tolist() == [10, 12, 3]
