"""The generator of the synthetic `sample` data set.

Run `python -m pypsa_nm100.inputs.sample data/sample`. Its numbers are calibrated to summary
statistics of PNM's demand and of New Mexico's weather, and to nothing in the paper's results.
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
# Each month's demand over the year's mean.
_MONTHLY_DEMAND = (1.02, 0.96, 0.90, 0.88, 0.92, 1.10, 1.18, 1.12, 1.02, 0.91, 0.94, 1.03)
_MEAN_GHI_W_M2 = {"pv1": 226.0, "pv2": 239.0, "pv3": 222.0}
_MEAN_WIND_M_S = {"wind1": 4.1, "wind2": 4.0, "wind3": 3.7}  # at 2 m
# The distances at which the correlation between two sites has fallen to 1/e.
_CLOUD_RANGE_KM = 400.0
_WIND_RANGE_KM = 450.0
_KM_PER_DEGREE_NORTH = 111
_KM_PER_DEGREE_EAST = 91  # in New Mexico


def _persistent(noise: Array, memory: float) -> Array:
    """Turn white noise into an AR(1) process of variance 1, along the last axis."""
    return np.asarray(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise))


def _correlated(rng: np.random.Generator, names: list[str], length: int, range_km: float) -> Array:
    """Draw a row of white noise for each site. The nearer two sites, the more alike their rows."""
    degrees = np.array([(PLACES[name].latitude, PLACES[name].longitude) for name in names])
    position_km = degrees * (_KM_PER_DEGREE_NORTH, _KM_PER_DEGREE_EAST)
    distance_km = np.linalg.norm(position_km[:, np.newaxis] - position_km, axis=2)
    correlation = np.exp(-distance_km / range_km)
    return np.linalg.cholesky(correlation) @ rng.standard_normal((len(names), length))


def _wave(time: Array, peak: float, period: float) -> Array:
    return np.asarray(np.cos(2 * np.pi * (time - peak) / period))


def _bump(hour: Array, peak: float, width: float) -> Array:
    return np.asarray(np.exp((_wave(hour, peak, period=24) - 1) / width))


def _demand_mw(rng: np.random.Generator, times: pd.DatetimeIndex) -> Array:
    """Multiply a season, a daily shape, spells of weather, noise and a dip at weekends."""
    hour, day = times.hour.to_numpy(), times.day_of_year.to_numpy()
    mid_months = 15 + 30.4 * np.arange(12)
    season = np.interp(day, mid_months, _MONTHLY_DEMAND, period=365)

    summer_share = np.exp(-(((day - 198) / 62) ** 2))
    morning, evening = _bump(hour, peak=7.5, width=0.2), _bump(hour, peak=19, width=0.3)
    winter_shape = 0.9 + 0.14 * morning + 0.23 * evening
    summer_shape = 1 + 0.22 * _wave(hour, peak=15.3, period=24)
    shape = (1 - summer_share) * winter_shape + summer_share * summer_shape

    days = len(times) // 24
    # The hottest days saturate air conditioning, hence the tanh.
    by_day = 1.6 * np.tanh(_persistent(rng.standard_normal(days), memory=0.78) / 1.6)
    by_hour = np.interp(np.arange(len(times)) / 24 - 0.5, np.arange(days), by_day)
    weather = 1 + (0.045 + 0.025 * summer_share) * by_hour

    noise = 1 + 0.01 * _persistent(rng.standard_normal(len(times)), memory=0.8)
    weekend = np.where(times.day_of_week > 4, 0.96, 1.0)
    demand = season * shape * weather * noise * weekend
    return np.asarray(demand * _MEAN_DEMAND_MW / demand.mean())


def _ghi_w_m2(rng: np.random.Generator, times: pd.DatetimeIndex) -> dict[str, Array]:
    """Dim a clear sky by a clearness that has a beta distribution."""
    names = list(_MEAN_GHI_W_M2)
    by_day = _persistent(_correlated(rng, names, len(times) // 24, _CLOUD_RANGE_KM), memory=0.33)
    daily = by_day.repeat(24, axis=1)
    hourly = _persistent(rng.standard_normal(daily.shape), memory=0.7)
    quantiles = stats.norm.cdf(0.92 * daily + 0.39 * hourly)
    clearness = stats.beta.ppf(quantiles, 2.6, 0.55)
    middles = times + pd.Timedelta(minutes=30)
    found = {}
    for name, site_clearness in zip(names, clearness, strict=True):
        sun = solarposition.ephemeris(middles, PLACES[name].latitude, PLACES[name].longitude)
        ghi = clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy() * site_clearness
        found[name] = ghi * _MEAN_GHI_W_M2[name] / ghi.mean()
    return found


def _wind_m_s(rng: np.random.Generator, times: pd.DatetimeIndex) -> dict[str, Array]:
    """Draw speeds with a Weibull distribution, and make springs and afternoons windier."""
    names = list(_MEAN_WIND_M_S)
    state = _persistent(_correlated(rng, names, len(times), _WIND_RANGE_KM), memory=0.93)
    speeds = stats.weibull_min.ppf(stats.norm.cdf(state), 2.0)
    speeds *= 1 + 0.14 * _wave(times.day_of_year.to_numpy(), peak=95, period=365)
    speeds *= 1 + 0.17 * _wave(times.hour.to_numpy(), peak=14, period=24)
    return {
        name: speed * _MEAN_WIND_M_S[name] / speed.mean()
        for name, speed in zip(names, speeds, strict=True)
    }


def generate() -> dict[str, pd.Series]:
    """Make the demand and each site's weather, for every hour of 2016 to 2020."""
    rng = np.random.default_rng(_SEED)
    times = pd.date_range("2016", "2021", freq="h", inclusive="left", tz="Etc/GMT+7")
    demand = pd.Series(_demand_mw(rng, times), times, name="demand_mw")
    found = {"demand": demand.round().astype(int)}
    for name, ghi in _ghi_w_m2(rng, times).items():
        found[name] = pd.Series(ghi, times, name="ghi").round().astype(int)
    for name, speed in _wind_m_s(rng, times).items():
        found[name] = pd.Series(speed, times, name="wind_speed_2m").round(1)
    return found


def write(folder: Path) -> None:
    """Save each series under a first line that marks it as synthetic."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, series in generate().items():
        rows = series.to_csv(index_label="time", date_format="%Y-%m-%dT%H:%M-07:00")
        text = f"# {SYNTHETIC_MARK}\n{rows}"
        # With no time in its header, the file is the same on every run.
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
