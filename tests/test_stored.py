"""Files that a release wrote must open in every later one. Never regenerate them; add a folder for a new release."""

from pathlib import Path

import pytest

import pypsa_nm100 as nm100


@pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda path: path.name
)
def test_stored_scenarios_and_results_open(folder):
    stored = nm100.load_result(folder / "result")
    for result in (
        stored,
        nm100.load_scenario(folder / "scenario.yaml").solve(),
        nm100.solve_network(folder / "result"),
    ):
        assert result.objective == pytest.approx(22.5 + 10 + 0.5 * 12.5 + 0.2 * 12.5)
        assert result.sizes.to_dict() == pytest.approx(stored.sizes.to_dict())
    assert stored.dispatch["lines.wire.flow_mw"].tolist() == pytest.approx([22.5, 0])


def test_a_stored_result_that_burns_energy_in_a_loop_opens_with_a_warning():
    folder = Path(__file__).parent / "stored" / "format1-1d7b09f"
    stored = nm100.load_result(folder / "loop")
    assert stored.objective == pytest.approx(10)
    assert ["loop through line 'north', 'south'" in warning for warning in stored.warnings] == [
        True
    ]


def test_a_stored_table_of_costs_that_did_not_add_up_is_made_anew():
    """Two periods weigh 5 and 3, in which 10 MW cost 7 to build and 2 to run."""
    stored = nm100.load_result(Path(__file__).parent / "stored" / "format1-1d7b09f" / "periods")
    assert stored.metrics["costs"].set_index("part").cost.to_dict() == pytest.approx(
        {"building": 560, "running": 160}
    )
    assert stored.objective == pytest.approx(720)
