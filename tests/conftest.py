import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import pypsa_nm100 as nm100
from pypsa_nm100.cli.main import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core
gc.set_threshold(50_000)  # PyPSA makes many lasting objects, and scanning them is slow


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """Real files, which may not be part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the folder of real data, `shared`, is not beside the checkout")
    return folder


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own working folder, an empty cache, and no keys."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pypsa_nm100.inputs.datasets.user_cache_path", lambda _: tmp_path / "cache")
    for name in ("NM100_DATA", "NSRDB_API_KEY", "NSRDB_EMAIL", "EIA_API_KEY", "OPEN_METEO_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    # A test that forgets to start its server must not reach the real service.
    for name in ("GITHUB", "NSRDB", "NASA_POWER", "EIA", "OPEN_METEO"):
        monkeypatch.setenv(f"NM100_{name}_URL", "unset")


@pytest.fixture
def cli():
    return lambda *words: CliRunner().invoke(
        app, [str(word) for word in words], catch_exceptions=False
    )


@pytest.fixture(scope="session")
def sample_result():
    return nm100.load_case("2.5", dataset="sample").solve()
