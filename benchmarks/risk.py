"""The benchmarks of adequacy. `run.py` runs them. The first needs `pip install --no-deps assetra`.

assetra asks for an older xarray than pandas allows, but runs on the newer.
"""

import statistics
import time

import pandas as pd
import xarray as xr
from measure import command, line, seconds_of

import pypsa_nm100 as nm100

BATTERY = {"existing_power_mw": 200, "existing_energy_mwh": 800, "boundary_soe": 1}
BATTERY |= {"charge_efficiency": 0.85**0.5, "discharge_efficiency": 0.85**0.5}
# As in docs/utility.md.
UTILITY_OUTAGES = {
    "nuclear": {"outage_rate": 0.03, "repair_hours": 150, "unit_mw": 150},
    "coal": {"outage_rate": 0.1, "repair_hours": 60, "unit_mw": 200},
    "combined-cycle": {"outage_rate": 0.05, "repair_hours": 40, "unit_mw": 900},
    "peakers": {"outage_rate": 0.07, "repair_hours": 30, "unit_mw": 100},
}


def _assetra_seconds(system, samples):
    from assetra.metrics import ExpectedUnservedEnergy
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit, StorageUnit

    times = pd.DatetimeIndex(system.time)

    def hourly(values):
        return xr.DataArray(values, coords={"time": times})

    builder = EnergySystemBuilder()
    builder.add_unit(DemandUnit(0, hourly(system.demand_mw)))
    for plant in system.failing:
        count = plant.outages.units(plant.capacity.existing)
        unit_mw = plant.capacity.existing / count
        for _ in range(count):
            capacity, rate = hourly(unit_mw * plant.availability), hourly(plant.outages.rate)
            builder.add_unit(StochasticUnit(builder.size, unit_mw, capacity, rate))
    builder.add_unit(StorageUnit(builder.size, 200, 200, 200, 800, 0.85))
    built, start = builder.build(), time.perf_counter()
    simulation = ProbabilisticSimulation(times[0], times[-1], samples)
    simulation.assign_energy_system(built)
    simulation.run()
    ExpectedUnservedEnergy(simulation).evaluate()
    return time.perf_counter() - start


def sample_years():
    """RTS-79 with a battery. assetra runs a quicker and a slower batch, and its better rate counts."""
    scenario, samples = nm100.load_case("rts79").changed({"storage": [BATTERY]}), 500_000
    nm100.adequacy(scenario, samples=10)
    theirs = max(count / _assetra_seconds(scenario._problem.system, count) for count in (200, 1000))
    seconds = statistics.median(
        seconds_of(lambda: nm100.adequacy(scenario, samples=samples)) for _ in range(3)
    )
    remark = f"{samples / seconds:,.0f} a second, {samples / seconds / theirs:,.0f} times assetra's {theirs:.0f}"
    line(f"RTS-79 with a battery, {samples:,} sample years", seconds, remark)


def grid_samples():
    """The designed year of the grid study, and what exists there, beside the solve of that year."""
    case = nm100.load_case("rts")
    nm100.adequacy(case, samples=1)
    start = time.perf_counter()
    design = case.solve()
    solve_seconds = time.perf_counter() - start
    line("Grid study, solving the year", solve_seconds)
    for what, sizes in (("its design", design), ("what exists", case)):
        seconds = seconds_of(lambda sizes=sizes: nm100.adequacy(sizes, samples=1000))
        line(
            f"1,000 sample years of {what}", seconds, f"{seconds / solve_seconds:.2f} times as long"
        )


def standard():
    """`utility` at 0.1 days a year, as whole commands."""
    words = ["build", "--case", "utility"]
    for name, keys in UTILITY_OUTAGES.items():
        for key, value in keys.items():
            words += ["--set", f"plants.{name}.{key}={value}"]
    for what, more in (
        ("`utility`", []),
        ("With its coal retired", ["--set", "plants.coal.existing_mw=0"]),
    ):
        plain = sorted(command(*words, *more)[0].seconds for _ in range(3))[1]
        sized, summary = command(*words, *more, "--set", "reliability.max_loss_days_per_year=0.1")
        days = summary["reliability"]["loss_days_per_year"]
        remark = f"{sized.seconds / plain:.1f} times its plain `build`; {days['mean']:.4f} ± {days['standard_error']:.4f} days"
        line(
            f"{what}, sized to 0.1 days a year",
            sized.seconds,
            f"{remark}; {summary['solve_seconds']:.1f} s of it sizing",
        )
