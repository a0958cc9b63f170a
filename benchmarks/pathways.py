"""The benchmarks of pathways. `run.py` runs them."""

import statistics
import tempfile
from pathlib import Path

import problems
from measure import HIPO, beside, command, line, plain_pypsa, solve

import pypsa_nm100 as nm100

FIVE_YEARS = [2030, 2035, 2040, 2045, 2050]
TEN_YEARS = [2030, 2032, 2035, 2037, 2040, 2042, 2045, 2047, 2050, 2052]
# Each peer is stopped once it has taken this many times as long as nm100.
PEERS = [("plain PyPSA with HiPO", HIPO, 60), ("plain PyPSA", {}, 300)]


def grid_july(years):
    """The grid study's July, with growing demand under a falling cap."""
    by_year = {
        "emissions.max_t_per_year": {2030: 6e6, 2050: 2e6},
        "storage.*.energy_cost.fixed_per_year": {2030: 28_000, 2050: 20_000},
    }
    lives = {"storage.*.energy_cost.lifetime_years": 15, "storage.*.power_cost.lifetime_years": 20}
    pathway = {"discount_rate": 0.06, "pathway": {"years": years, "by_year": by_year}}
    return problems.grid_study("2020-07-01", 744).changed(lives | pathway)


def _against_its_years(what, scenario, turns):
    """By turns, as the machine's speed drifts."""
    years, together, alone = [scenario.in_year(year) for year in scenario.years], [], []
    for _ in range(turns):
        together.append(solve(scenario).seconds)
        alone.append(sum(solve(year).seconds for year in years))
    seconds = statistics.median(together)
    line(what, seconds, f"{seconds / statistics.median(alone):.2f} times its five years alone")


def pathway():
    _against_its_years("`transition`", nm100.load_case("transition"), turns=5)
    _against_its_years("The grid study's July, five periods", grid_july(FIVE_YEARS), turns=3)


def pathway_in_pypsa():
    """Against HiGHS's simplex and its HiPO, on the saved network."""
    scenario = nm100.load_case("transition")
    ours = solve(scenario, repeats=3)
    with tempfile.TemporaryDirectory() as folder:
        scenario.solve().save(folder)
        for peer, method, cap_times in PEERS:
            path, cap = Path(folder, "network.nc"), cap_times * ours.seconds
            beside("`transition`", ours, peer, plain_pypsa(path, time_limit=cap, **method))


def ten_periods():
    """Whole processes, for their peak memory."""
    runs = {5: [], 10: []}
    for _ in range(5):
        for years in (FIVE_YEARS, TEN_YEARS):
            timed, summary = command(
                "build", "--case", "transition", "--set", f"pathway.years={years}"
            )
            runs[len(years)].append((summary["solve_seconds"], timed.seconds, timed.peak_gb))
    five, ten = ([statistics.median(each) for each in zip(*runs[n], strict=True)] for n in (5, 10))
    line("`nm100 build --case transition`, the whole process", five[1], f"{five[2]:.2f} GB")
    remark = (
        f"{ten[0] / five[0]:.2f} times five; the whole process takes {ten[1] / five[1]:.2f} times "
        f"the time, and {ten[2] / five[2]:.2f} times the memory"
    )
    line("Ten periods of `transition`", ten[0], remark)
