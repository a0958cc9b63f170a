"""Each publisher's clock and units, on one made-up day whose sun and wind are known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pypsa_nm100 as nm100
from pypsa_nm100.inputs.reader import read_file
from pypsa_nm100.power import wind

UTC = pd.date_range("2021-07-05 07:00", periods=24, freq="h")  # the hours' starts
LOCAL, ENDS = UTC - pd.Timedelta(hours=7), UTC + pd.Timedelta(hours=1)
GHI = np.round(900 * np.sin(np.pi * (np.arange(24) - 4.5) / 14).clip(0))
SPEED = 5.0 + np.arange(24) % 4


def rows(form, times, *columns):
    return "".join(
        f"{form.format(time, *values)}\n" for time, *values in zip(times, *columns, strict=True)
    )


def epw(place, per_hour, times, minutes):
    head = (
        f"LOCATION,{place},34.9,-105.1,-7,1800\n"
        + "COMMENTS 1,\n" * 6
        + f"DATA PERIODS,1,{per_hour},Data,Monday\n"
    )
    form = (
        "{0.year},{0.month},{0.day},{1},{2},?,20,5,30,82000,0,0,0,{3},0,0,0,0,0,0,0,4" + ",0" * 13
    )
    times = times.repeat(per_hour)
    return head + rows(form, times, times.hour + 1, minutes * 24, GHI.repeat(per_hour))


YMD, TOOLKIT = (
    "{0.year},{0.month},{0.day},{0.hour}",
    "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)\n",
)
ANYWHERE = '0,Here,NA,-7,34.9,-105.1,1800,"Data Version: 3.6 / Type: Timeseries / Averaging Method: End of Period"\n'
LCD = "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyStationPressure,HourlyWindSpeed\n"
REPORTS = UTC + pd.Timedelta(minutes=53)
FILES = {
    "toolkit, names above values": "SiteID,Site Timezone,Data Timezone,Longitude,Latitude\n7,-7,0,-105.1,34.9\n"
    + (TOOLKIT + rows(YMD + ",0,{1}", UTC, SPEED)),
    "toolkit, a key a line": "SiteID, 7\nLongitude, -105.1\nLatitude, 34.9\nLocal Time Zone, -7\nData Time Zone, -7\n"
    + (TOOLKIT + rows(YMD + ",0,{1}", LOCAL, SPEED)),
    "older PVGIS": epw("unknown,-,unknown,ECMWF/ERA,unknown", 1, UTC, [0]),
    "EPW at 0 and 30": epw("Here,NM,USA,x,1", 2, LOCAL, [0, 30]),
    "EPW at 30 and 60": epw("Here,NM,USA,x,1", 2, LOCAL, [30, 60]),
    "POWER for SAM": "Source,Latitude,Longitude,Time Zone,Elevation\nNASA/POWER,34.9,-105.1,-7.0,1800\n"
    + ("year,month,day,hour,ghi,wspd\n" + rows(YMD + ",{1},{2}", LOCAL, GHI, SPEED)),
    "SolarAnywhere": ANYWHERE
    + "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,WindSpeed (m/s)\n"
    + rows("{0:%m/%d/%Y %H:%M},{1},{2}", LOCAL + pd.Timedelta(hours=1), GHI, SPEED),
    "LCD in mph": LCD + rows("1,{0:%Y-%m-%dT%H:%M:%S},FM-15,60,24.4,{1}", REPORTS, SPEED / 0.44704),
    "LCD in m/s": LCD + rows("1,{0:%Y-%m-%dT%H:%M:%S},FM-15,15,826.0,{1}", REPORTS, SPEED),
    "ERA5": "valid_time,u100,v100,ssrd,latitude,longitude\n"
    + rows("{0},{1},{2},{3},35,-105", ENDS, 0.6 * SPEED, -0.8 * SPEED, 3600 * GHI),
    "MIDC": "DATE (MM/DD/YYYY),MST,Global PSP (Accumulated) [kWhr/m^2],Global PSP [W/m^2]\n"
    + rows("{0:%m/%d/%Y,%H:%M},7,{1}", LOCAL + pd.Timedelta(hours=1), GHI),
    "SURFRAD": " Here\n 34.90 105.10 1800 m version 1\n"
    + rows(
        "{0:%Y %j %m %d %H %M} 0 0 {1} 0" + " 1.0 0" * 16 + " {2} 0 0 0 820 0", ENDS, GHI, SPEED
    ),
    "Open-Meteo": json.dumps(
        {
            "latitude": 35,
            "longitude": -105,
            "utc_offset_seconds": 0,
            "hourly_units": {"shortwave_radiation": "W/m²", "wind_speed_100m": "km/h"},
            "hourly": {
                "time": list(ENDS.strftime("%Y-%m-%dT%H:%M")),
                "shortwave_radiation": list(GHI),
                "wind_speed_100m": list(3.6 * SPEED),
            },
        }
    ),
}


SUN, WIND = {"ghi": GHI.mean()}, {"wind": SPEED.mean()}
# An EPW file here has a steady 4 m/s. Any file not named has both the sun and the wind.
MEANS = {name: WIND for name in FILES if name.startswith(("toolkit", "LCD"))} | {"MIDC": SUN}
MEANS |= {name: SUN | {"wind": 4} for name in FILES if "EPW" in name or "PVGIS" in name}


def check(found, expected=SUN | WIND):
    means = {name.split("_")[0]: series["mean"] for name, series in found["series"].items()}
    assert pd.Timestamp(found["start"]) == UTC[0].tz_localize("UTC")
    assert {name: means[name] for name in means.keys() & {"ghi", "wind"}} == pytest.approx(
        expected, 1e-4
    )


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_each_publishers_clock_and_units(name, case):
    first, newline, rest = FILES[name].partition("\n")
    first = (
        case(first) if name.startswith(("LCD", "ERA5", "MIDC")) else first
    )  # their first line is the header
    Path("weather.csv").write_text(first + newline + rest, encoding="utf-8")
    # Only NOAA's files leave the zone to the user. For the rest a wrong one must not matter.
    check(
        nm100.inspect("weather.csv", timezone="UTC" if "LCD" in name else None),
        MEANS.get(name, SUN | WIND),
    )


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_packed_netcdf(form):
    cell = {"u100": 0.6 * SPEED, "v100": 0.8 * SPEED, "ssrd": 3600 * GHI}
    axes = {"time": ENDS, "latitude": [35.0], "longitude": [-105.0]}
    packing = {
        "ssrd": {"dtype": "int16", "scale_factor": 100.0, "add_offset": 1.8e6, "_FillValue": -32767}
    }
    grid = xr.Dataset(
        {name: (list(axes), values[:, None, None]) for name, values in cell.items()}, axes
    )
    grid.to_netcdf("era5.nc", format=form, encoding=packing)
    check(nm100.inspect("era5.nc"))


def farm(speeds, header="", more_heading="", more="", **site):
    head = f"SiteID,7,Site Timezone,0,Data Timezone,0,Longitude,0,Latitude,50{header}\n{TOOLKIT[:-1]}{more_heading}\n"
    Path("wind.csv").write_text(head + rows(YMD + ",30,{1}" + more, UTC, speeds))
    site |= {"name": "w", "kind": "wind", "min_mw": 1, "max_mw": 1, "weather": {"file": "wind.csv"}}
    demand = pd.Series(1.0, UTC.tz_localize("UTC"))
    return nm100.load_scenario(
        {"demand": demand, "sites": [site], "storage": [], "supply": {"backup_price": 9}}
    ).solve()


def output_mwh(result):
    return result.metrics["sites"].generation_mwh.iloc[0]


def test_air_density_comes_from_the_elevation_or_is_said_to_be_assumed():
    thin = output_mwh(
        farm(SPEED, wind={"air_density_kg_m3": 1.0065})
    )  # the standard atmosphere at 2,000 m
    assert output_mwh(farm(SPEED, ",Elevation,1900")) == pytest.approx(thin, 1e-3)
    assert output_mwh(farm(SPEED, elevation_m=1900)) == pytest.approx(thin, 1e-3)
    assumed = farm(SPEED)
    assert (
        output_mwh(assumed) > 1.15 * thin,
        "elevation_m" in " ".join(assumed.summary["warnings"]),
    ) == (True, True)


def test_an_unused_height_may_be_empty():
    assert output_mwh(farm(SPEED, "", ",wind speed at 120m (m/s)", ",N/A")) == output_mwh(
        farm(SPEED)
    )


@pytest.mark.parametrize("density", [0.9, 1.225, 1.35])
def test_the_cut_out_is_the_last_speed_with_output(density):
    curve = wind.PowerCurve(np.array([3.0, 12, 25, 25.5, 35]), np.array([0.0, 1, 1, 0, 0]))
    assert wind.wind_output(np.array([24.9, 25.1, 30]), density, curve, 0).tolist() == [1, 0, 0]


@pytest.mark.parametrize("name", ["EPW at 0 and 30", "older PVGIS", "POWER for SAM", "SURFRAD"])
def test_a_station_measures_its_wind_at_ten_metres(name):
    Path("weather.csv").write_text(FILES[name], encoding="utf-8")
    assert read_file(Path("weather.csv")).layout.wind_height_m == 10
