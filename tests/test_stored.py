"""Files that a release wrote must open in every later one. Never regenerate them; add a folder for a new format."""

from pathlib import Path

import pytest

import pypsa_nm100 as nm100


@pytest.mark.parametrize("folder", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda path: path.name)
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
