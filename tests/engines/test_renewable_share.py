"""A renewable share, which limits nuclear power and imports as the clean share does not."""

import pytest
from systems import objective, random_system, series, with_plants, with_prices, with_renewable_share
from tiers import quick_and_slow

import pypsa_nm100 as nm100


def town(**changes):
    """By hand: 60% of 100 MW must come from geothermal at 50, and the rest from nuclear at 10."""
    return nm100.load_scenario(
        {
            "demand": series([100, 100]),
            "plants": [
                {"name": "atom", "kind": "nuclear", "existing_mw": 100, "variable_cost": 10},
                {"name": "steam", "kind": "geothermal", "existing_mw": 100, "variable_cost": 50},
            ],
            "storage": [],
            "emissions": {"renewable_fraction": 0.6},
        }
    ).changed(changes)


@pytest.mark.parametrize("engine", ["interior", "pypsa", "native"])
def test_nuclear_power_is_clean_but_not_renewable(engine):
    result = town().solve(engine=engine)
    metrics = result.summary["metrics"]
    assert result.objective == pytest.approx(2 * (60 * 50 + 40 * 10))
    assert (metrics["renewable_fraction"], metrics["clean_fraction"]) == pytest.approx((0.6, 1))
    assert metrics["renewable_shadow_price_per_mwh"] == pytest.approx(40)
    assert "The renewable share binds" in result.answer and not result.warnings


@pytest.mark.parametrize(("renewable", "per_hour"), [(False, 60 * 50 + 40 * 5), (True, 100 * 5)])
def test_imports_are_renewable_only_if_they_are_said_to_be(renewable, per_hour):
    tie = {"import_mw": 100, "export_mw": 0, "price": 5, "renewable": renewable}
    town(trade=tie).solve().save("out")
    stored = nm100.load_result("out")
    assert stored.objective == pytest.approx(2 * per_hour)
    assert nm100.solve_network("out").objective == pytest.approx(2 * per_hour)
    stored.network.optimize(log_to_console=False, include_objective_constant=True)
    assert stored.network.objective == pytest.approx(2 * per_hour)


def test_a_plant_that_only_sounds_renewable_is_named():
    assert (
        "'steam' counts as renewable" in town(**{"plants.steam.kind": "biogas"}).solve().warnings[0]
    )


@pytest.mark.parametrize(
    "change", [{"kind": "hydrogen"}, {"kind": "pumped hydro"}, {"renewable": False}]
)
def test_a_share_out_of_reach_says_how_far_a_design_can_get(change):
    changes = {f"plants.steam.{key}": value for key, value in change.items()}
    with pytest.raises(nm100.InfeasibleError, match=r"0\.00% renewable.*fraction is 0\.6"):
        town(**changes).solve()


@pytest.mark.parametrize("seed", quick_and_slow(range(12), 2))
def test_the_engines_agree(seed):
    system = with_plants(with_prices(random_system(seed, 24, 1 + seed % 2), seed), seed)
    system = with_renewable_share(system, seed)
    found = [objective(system, engine) for engine in ("native", "interior", "pypsa")]
    assert found[1:] == pytest.approx([found[0]] * 2, rel=1e-6)
