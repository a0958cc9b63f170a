import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import PVLIB_TMY3, series

import pypsa_nm100 as nm100

LOAD = series(1000 + np.arange(96) % 24).rename_axis("time")


def saved(name, **columns):
    pd.DataFrame(columns).to_csv(name)
    return name


def test_init_writes_a_scenario_that_runs(cli):
    demand = series(1000 + 100 * np.sin(np.arange(500) / 4), "2019-06-01").rename("load_mw")
    demand.drop(demand.index[40]).to_csv("my load.csv", index_label="time")
    series(np.linspace(0.1, 0.9, 400), "2019-06-02").rename("wind farm").to_csv(
        "out.csv", index_label="time"
    )
    made = cli("init", "my load.csv", PVLIB_TMY3, "out.csv", "--out", "study/s.yaml")
    assert (made.exit_code, "ASSUMED to be in UTC-5" in made.stderr) == (0, True)
    result = nm100.load_scenario("study/s.yaml").solve()
    assert (list(result.metrics["sites"].kind), len(result.dispatch)) == (["solar", "wind"], 400)
    assert cli("init", "--out", "study/s.yaml").exit_code == 2
    assert nm100.init().solve().summary["dataset"] == "sample"


def test_weather_and_flags_beside_demand_are_no_sites():
    load = saved(
        "a.csv", load=LOAD, temperature=LOAD / 100, wind_speed=LOAD / 200, holiday=(LOAD > 1010) * 1
    )
    result = nm100.init([load, PVLIB_TMY3]).solve()
    assert (list(result.metrics["sites"].kind), result.dispatch.demand_mw.tolist()) == (
        ["solar"],
        LOAD.tolist(),
    )


def test_parts_of_one_demand_are_joined():
    parts = [saved("a.csv", **{"Load (MW)": LOAD[:48]}), saved("b.csv", **{"Load MW": LOAD[48:]})]
    assert nm100.init([*parts, PVLIB_TMY3]).solve().dispatch.demand_mw.tolist() == LOAD.tolist()


@pytest.mark.parametrize(
    ("heading", "message"), [("load", "more than one series"), ("solar_mw", "Both 'load'")]
)
def test_two_series_are_never_merged(heading, message):
    with pytest.raises(nm100.InputError, match=message):
        nm100.init([saved("a.csv", load=LOAD), saved("b.csv", **{heading: LOAD / 2}), PVLIB_TMY3])
    assert not Path("scenario.yaml").exists()


def test_where_picks_the_region():
    saved("a.csv", load=pd.concat([LOAD, LOAD / 2]), area=["north"] * 96 + ["south"] * 96)
    assert (
        nm100.init(["a.csv", PVLIB_TMY3], where={"area": "south"}).solve().dispatch.demand_mw.max()
        == LOAD.max() / 2
    )
    with pytest.raises(nm100.InputError, match="Did you mean 'south'"):
        nm100.init(["a.csv", PVLIB_TMY3], "other.yaml", where={"area": "suth"})


SUN = series(np.sin(np.pi * (np.arange(96) % 24 - 6) / 12).clip(0).round(3)).rename_axis("time")


@pytest.mark.parametrize("apart", [True, False])
def test_a_price_is_offered_for_trade_and_never_taken_for_demand(apart):
    price = {"Load zone price ($/MWh)": LOAD / 25}
    files = (
        [saved("p.csv", **price), saved("a.csv", MW=LOAD)]
        if apart
        else [saved("a.csv", **price, MW=LOAD)]
    )
    assert (
        nm100.init([*files, saved("s.csv", solar=SUN)]).solve().dispatch.demand_mw.tolist()
        == LOAD.tolist()
    )
    assert re.search(r"trade:.*price:.*Load zone price", Path("scenario.yaml").read_text())


def test_actual_values_beat_forecasts():
    load = saved("a.csv", **{"Load forecast (MW)": LOAD + 60, "Actual (MW)": LOAD})
    result = nm100.init(
        [load, saved("w.csv", wind_forecast=SUN / 2 + 0.2, wind_actual=SUN / 2 + 0.1)]
    ).solve()
    assert (result.dispatch.demand_mw.tolist(), len(result.metrics["sites"])) == (LOAD.tolist(), 1)
    assert "column: wind_actual" in Path("scenario.yaml").read_text().replace('"', "")


def test_a_sheet_can_be_chosen(cli):
    with pd.ExcelWriter("two.xlsx") as book:
        for name, load in {"South": LOAD / 2, "North": LOAD}.items():
            load.rename("load_mw").to_excel(book, sheet_name=name)
    assert "--sheet" in cli("init", "two.xlsx", saved("s.csv", solar=SUN)).stderr
    assert cli("init", "two.xlsx", "s.csv", "--sheet", "North").exit_code == 0
    assert nm100.load_scenario("scenario.yaml").solve().dispatch.demand_mw.tolist() == LOAD.tolist()


def test_a_house_gets_sizes_that_can_be_read(cli):
    cli("init", saved("a.csv", USAGE=LOAD / 1000, UNITS="kWh"), saved("s.csv", solar=SUN))
    assert re.search(r"[1-9][\d.]* kW of solar", cli("build", "scenario.yaml").stdout)
