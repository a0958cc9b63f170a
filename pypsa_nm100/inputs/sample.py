"""The generator of the synthetic `sample` data set. Run `python -m pypsa_nm100.inputs.sample data/sample`.

It is calibrated to summary statistics of PNM's demand and of New Mexico weather, and to nothing in
the paper's results.
"""

from __future__ import annotations

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import clearsky, solarposition
from scipy import signal, stats

from pypsa_nm100.inputs.datasets import PLACES
from pypsa_nm100.inputs.publishers.known import SYNTHETIC_MARK
from pypsa_nm100.model.arrays import Array

_SEED = 100
_MEAN_DEMAND_MW = 1595.0
_MONTHLY_DEMAND = (1.02, 0.96, 0.90, 0.88, 0.92, 1.10, 1.18, 1.12, 1.02, 0.91, 0.94, 1.03)
_MEAN_GHI_W_M2 = {"pv1": 226.0, "pv2": 239.0, "pv3": 222.0}
_MEAN_WIND_M_S = {"wind1": 4.1, "wind2": 4.0, "wind3": 3.7}  # at 2 m
_CLOUD_RANGE_KM, _WIND_RANGE_KM = 400.0, 450.0


def _persistent(noise: Array, memory: float) -> Array:
    """Unit-variance AR(1) along the last axis."""
    return np.asarray(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise))


def _correlated(rng: np.random.Generator, names: list[str], length: int, range_km: float) -> Array:
    """White noise for each site, correlated by distance."""
    km = np.array([(111 * PLACES[name].latitude, 91 * PLACES[name].longitude) for name in names])
    correlation = np.exp(-np.linalg.norm(km[:, None] - km, axis=2) / range_km)
    return np.linalg.cholesky(correlation) @ rng.standard_normal((len(names), length))


def _demand_mw(rng: np.random.Generator, times: pd.DatetimeIndex) -> Array:
    hour, day = times.hour.to_numpy(), times.day_of_year.to_numpy()

    def bump(centre: float, width: float) -> Array:
        return np.asarray(np.exp((np.cos(2 * np.pi * (hour - centre) / 24) - 1) / width))

    season = np.interp(day, 15 + 30.4 * np.arange(12), _MONTHLY_DEMAND, period=365)
    summer = np.exp(-(((day - 198) / 62) ** 2))
    winter_shape = 0.9 + 0.14 * bump(7.5, 0.2) + 0.23 * bump(19, 0.3)
    shape = (1 - summer) * winter_shape + summer * (
        1 + 0.22 * np.cos(2 * np.pi * (hour - 15.3) / 24)
    )
    days = len(times) // 24
    # The hottest days saturate air conditioning, hence the tanh.
    daily = 1.6 * np.tanh(_persistent(rng.standard_normal(days), 0.78) / 1.6)
    weather = 1 + (0.045 + 0.025 * summer) * np.interp(
        np.arange(len(times)) / 24 - 0.5, np.arange(days), daily
    )
    noise = 1 + 0.01 * _persistent(rng.standard_normal(len(times)), 0.8)
    demand = season * shape * weather * noise * np.where(times.day_of_week > 4, 0.96, 1.0)
    return np.asarray(demand * _MEAN_DEMAND_MW / demand.mean())


def _ghi_w_m2(rng: np.random.Generator, times: pd.DatetimeIndex) -> dict[str, Array]:
    names = list(_MEAN_GHI_W_M2)
    daily = _persistent(_correlated(rng, names, len(times) // 24, _CLOUD_RANGE_KM), 0.33).repeat(
        24, axis=1
    )
    hourly = _persistent(rng.standard_normal(daily.shape), 0.7)
    clearness = stats.beta.ppf(stats.norm.cdf(0.92 * daily + 0.39 * hourly), 2.6, 0.55)
    found = {}
    for name, clear in zip(names, clearness, strict=True):
        sun = solarposition.ephemeris(times + pd.Timedelta(minutes=30), *PLACES[name][:2])
        ghi = clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy() * clear
        found[name] = ghi * _MEAN_GHI_W_M2[name] / ghi.mean()
    return found


def _wind_m_s(rng: np.random.Generator, times: pd.DatetimeIndex) -> dict[str, Array]:
    names = list(_MEAN_WIND_M_S)
    state = _persistent(_correlated(rng, names, len(times), _WIND_RANGE_KM), 0.93)
    speeds = stats.weibull_min.ppf(stats.norm.cdf(state), 2.0)
    speeds *= 1 + 0.14 * np.cos(
        2 * np.pi * (times.day_of_year.to_numpy() - 95) / 365
    )  # windy springs
    speeds *= 1 + 0.17 * np.cos(2 * np.pi * (times.hour.to_numpy() - 14) / 24)  # and afternoons
    return {
        name: speed * _MEAN_WIND_M_S[name] / speed.mean()
        for name, speed in zip(names, speeds, strict=True)
    }


def generate() -> dict[str, pd.Series]:
    rng = np.random.default_rng(_SEED)
    times = pd.date_range("2016", "2021", freq="h", inclusive="left", tz="Etc/GMT+7")
    found = {
        "demand": pd.Series(_demand_mw(rng, times), times, name="demand_mw").round().astype(int)
    }
    for name, ghi in _ghi_w_m2(rng, times).items():
        found[name] = pd.Series(ghi, times, name="ghi").round().astype(int)
    for name, speed in _wind_m_s(rng, times).items():
        found[name] = pd.Series(speed, times, name="wind_speed_2m").round(1)
    return found


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, series in generate().items():
        text = f"# {SYNTHETIC_MARK}\n" + series.to_csv(
            index_label="time", date_format="%Y-%m-%dT%H:%M-07:00"
        )
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
