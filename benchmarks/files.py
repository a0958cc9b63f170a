"""Made-up files for the benchmarks of reading, and the benchmark of tables. `run.py` runs it."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import line, seconds_of

import pypsa_nm100 as nm100

SERIES = {
    "ISO stamps": {"date_format": "%Y-%m-%d %H:%M"},
    "US stamps": {"date_format": "%m/%d/%Y %I:%M %p"},
    "semicolons and decimal commas": {"date_format": "%d.%m.%Y %H:%M", "sep": ";", "decimal": ","},
}


def write_series(path, **style):
    times = pd.date_range("2019", periods=8760, freq="h", name="time")
    values = np.random.default_rng(0).uniform(900, 1100, 8760).round(2)
    pd.DataFrame({"Load (MW)": values}, times).to_csv(path, **style)
    return path


def national_fleet(rows=25_000):
    """In the shape of EIA-860's generator sheet: 50 states, and 30 columns that are not used."""
    rng = np.random.default_rng(0)
    table = {
        "Plant Name": [f"Plant {i // 4}, of the county" for i in range(rows)],
        "Generator ID": np.arange(rows) % 4,
        "State": [f"S{state}" for state in rng.integers(0, 50, rows)],
        "Technology": rng.choice(["Natural Gas Steam Turbine", "Conventional Steam Coal"], rows),
        "Summer Capacity (MW)": rng.uniform(1, 500, rows).round(1),
    }
    for i in range(15):
        table[f"Figure {i}"] = rng.uniform(0, 100, rows).round(1)
        table[f"Flag {i}"] = rng.choice(["Y", "N", ""], rows)
    return pd.DataFrame(table)


def tables():
    """From the file to the validated plants of one state. No run finds the file in a cache."""
    fleet = national_fleet()
    columns = {"name": ["Plant Name", "Generator ID"], "existing_mw": "Summer Capacity (MW)"}
    keys = {"where": {"State": "S7"}, "columns": columns | {"kind": "Technology"}}
    kinds = (("csv", fleet.to_csv, pd.read_csv, 15), ("xlsx", fleet.to_excel, pd.read_excel, 3))
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write, read, turns in kinds:
            first = Path(folder, f"fleet.{suffix}")
            write(first, index=False)
            pairs = []
            for turn in range(turns):
                path = first.with_stem(str(turn))
                path.write_bytes(first.read_bytes())
                scenario = nm100.load_scenario(
                    {"demand": {"file": "unused"}, "plants": {"table": path, **keys}}
                )
                ours = seconds_of(scenario._document.validate)
                pairs.append([ours, seconds_of(lambda read=read, path=path: read(path))])
            ours, theirs = np.median(pairs, axis=0)
            what = f"500 plants from a table of 25,000, as {suffix}"
            line(what, ours, f"{ours / theirs:.2f} times `pandas.{read.__name__}`")
