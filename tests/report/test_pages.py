"""The answer in words, results side by side, and pages of any size and script."""

import html
import logging
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import day_and_night, seeded_scenario, series

import pypsa_nm100 as nm100


def with_gas():
    """Sun by day costs 1 a MW. The night's 10 MWh come from gas at 0.2, with 0.5 t each."""
    gas = {
        "name": "gas",
        "kind": "gas",
        "existing_mw": 10,
        "variable_cost": 0.2,
        "co2_t_per_mwh": 0.5,
    }
    return nm100.load_scenario(
        day_and_night(plants=[gas], storage=[], currency="EUR", emissions={"clean_fraction": 0.25})
    )


def test_the_answer_by_hand():
    answer = with_gas().solve().answer
    assert answer.startswith(
        "Build 5 MW of solar, beside the 10 MW of generation that exists. It costs 8 EUR over 2 h"
    )
    assert "0.4 EUR per MWh" in answer
    assert (
        "25.0% clean, and emits 7.5 t of CO2. The clean share binds: the next clean MWh would cost 0.8 EUR"
        in answer
    )


def test_side_by_side_names_what_differs(cli):
    with_gas().solve().save("a")
    with_gas().changed({"emissions.clean_fraction": 0.5}).solve().save("b")
    study = nm100.side_by_side(["a", "b"])
    assert study.table[["objective", "co2_t"]].to_numpy() == pytest.approx(
        np.array([[8, 7.5], [12, 5]])
    )
    assert study.tables["inputs"].to_numpy().tolist() == [
        ["emissions.clean_fraction", "0.25", "0.5"]
    ]
    assert cli("report", "a", "b", "--out", "both").exit_code == 0
    assert "Build 10 MW of solar" in Path("both/report.html").read_text(encoding="utf-8")


def test_the_terminal_sums_many_sizes_by_kind(cli):
    plants = pd.DataFrame(
        {"name": range(200), "kind": "gas", "existing_mw": 0.5, "variable_cost": 1}
    )
    plants.to_csv("plants.csv", index=False)
    series([10, 20]).rename("load_mw").to_csv("load.csv", index_label="time")
    Path("s.yaml").write_text(
        "demand: {file: load.csv}\nplants: {table: plants.csv}\nstorage: []\n"
    )
    lines = cli("build", "s.yaml").stdout.splitlines()
    assert (len(lines) < 15, lines[1].split()[:3]) == (True, ["gas", "200", "100"])


@pytest.mark.slow
def test_forty_years_fit_in_ten_megabytes():
    rng, times = np.random.default_rng(0), pd.date_range("1981", "2021", freq="h")[:-1]
    demand, wind = (pd.Series(rng.uniform(0.3, 1, len(times)), times) for _ in range(2))
    result = nm100.load_scenario(
        {"demand": 900 * demand, "sites": [{"name": "w", "kind": "wind", "profile": wind}]}
    ).solve()
    result.write_report("report.html")
    assert Path("report.html").stat().st_size < 10e6
    assert result.figure("state_of_energy").to_plotly().data[0].type == "heatmap"


@pytest.mark.parametrize("name", ["太陽光", "солнце", "شمس", "🌞"])
def test_any_script_draws_with_no_warning(name, caplog):
    result = nm100.load_scenario(seeded_scenario(1)).changed({"sites.sun.name": name}).solve()
    with warnings.catch_warnings(), caplog.at_level(logging.WARNING):
        warnings.simplefilter("error", UserWarning)
        for ending in ("png", "svg"):
            result.figure("sizes").save(f"sizes.{ending}")
    drawn = html.unescape(Path("sizes.svg").read_text(encoding="utf-8"))
    # Where the machine has no font for a letter, its code point stands in.
    assert (
        caplog.text,
        name in drawn or "".join(f"<{ord(letter):04X}>" for letter in name) in drawn,
    ) == ("", True)
