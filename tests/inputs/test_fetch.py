"""Against a server on loopback that answers as each service's documentation says."""

import hashlib
import json
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from serving import serving

import pypsa_nm100 as nm100
from pypsa_nm100.inputs.services import fetching, nsrdb, pinned
from pypsa_nm100.inputs.services.download import Services

KEY = "s3cret+key/0123456789"


def daylight(hours):
    return np.round(800 * np.sin(np.pi * (np.asarray(hours) % 24 - 5.5) / 12).clip(0))


def answer(path, query):
    if "api_key" in query and query["api_key"] != KEY:
        return 403, json.dumps({"error": f"The key {query['api_key']} is invalid"})
    if path.startswith("/eia"):
        periods = pd.date_range(query["start"], query["end"], freq="h")
        page = periods[int(query["offset"]) :][: min(5000, int(query["length"]))]
        rows = [
            {
                "period": f"{p:%Y-%m-%dT%H}",
                "type": "D",
                "value": None if p == periods[0] else str(1000 + p.hour),
            }
            for p in page
        ]
        return 200, json.dumps(
            {"response": {"total": str(len(periods)), "data": rows}, "request": {"params": query}}
        )
    if path.startswith("/nsrdb"):
        assert ("tmy" in path, query["utc"]) == (query["names"] == "tmy", "false")
        times = pd.date_range(
            "2001" if "tmy" in path else query["names"],
            periods=8760 + 24 * (query["names"] in ("2016", "2020")),
            freq="h",
        )
        rows = "".join(
            f"{t.year},{t.month},{t.day},{t.hour},30,{ghi},4\n"
            for t, ghi in zip(times, daylight(times.hour), strict=True)
        )
        head = "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,1,35,-105,-7,-7\n"
        return 200, head + "Year,Month,Day,Hour,Minute,GHI,Wind Speed\n" + rows
    if path.startswith("/nasa_power"):
        times = pd.date_range(query["start"], query["end"] + " 23:00", freq="h")
        head = (
            "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: in UTC\nLocation: Latitude 35 Longitude "
            "-105\nElevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1800 meters\n-END HEADER-\n"
        )
        return 200, head + "YEAR,MO,DY,HR,WS50M\n" + "".join(
            f"{t.year},{t.month},{t.day},{t.hour},8\n" for t in times
        )
    return 200, f"content of {path}"


@pytest.fixture
def server(monkeypatch):
    for name, value in {
        "NSRDB_API_KEY": KEY,
        "EIA_API_KEY": KEY,
        "NSRDB_EMAIL": "a@example.org",
    }.items():
        monkeypatch.setenv(name, value)
    with serving(answer, monkeypatch, "github", "nsrdb", "nasa_power", "eia") as httpd:
        httpd.services = Services(pause_seconds=0)
        monkeypatch.setattr("pypsa_nm100.api.data.Services", lambda: httpd.services)
        yield httpd


FLAT = pd.Series(5.0, pd.date_range("2019-12-31", "2021-01-02", freq="h", tz="UTC"))
SCENARIO = {
    "timezone": "UTC-7",
    "horizon": {"years": [2020]},
    "demand": {"service": "eia", "region": "PNM"},
    "sites": [
        {
            "name": "s",
            "kind": "solar",
            "weather": {"service": "nsrdb"},
            "latitude": 35,
            "longitude": -105,
        },
        {
            "name": "w",
            "kind": "wind",
            "weather": {"service": "nasa_power"},
            "latitude": 35,
            "longitude": -105,
        },
    ],
}


def test_a_scenarios_data_is_fetched_once_and_no_key_is_kept(server, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(nm100.InputError, match="nm100 fetch SCENARIO"):
        nm100.load_scenario(SCENARIO).solve()
    server.faults += [(429, "slow down"), (503, "")]
    assert len(nm100.fetch(nm100.load_scenario(SCENARIO))) == 3
    assert server.seen.count("/eia") == 2 + 2  # two retries, two pages
    assert (nm100.fetch(nm100.load_scenario(SCENARIO)), len(server.seen)) == ([], 6)
    result = nm100.load_scenario(SCENARIO).solve()
    # Local midnight to 01:00 ends at 08:00 UTC.
    assert (
        len(result.dispatch),
        result.dispatch.demand_mw.iloc[0],
        result.summary["warnings"],
    ) == (8784, 1008, [])
    assert "s3cret" not in caplog.text + json.dumps(result.summary) + "".join(
        p.read_text() for p in Path("cache").rglob("*.csv")
    )


def test_refusals_name_the_cure_and_never_the_key(server, monkeypatch):
    monkeypatch.setenv("EIA_API_KEY", "wrong-key-value")
    with pytest.raises(nm100.InputError, match="Check your key") as caught:
        nm100.fetch(nm100.load_scenario(SCENARIO))
    assert ("wrong-key" in str(caught.value), len(server.seen)) == (False, 1)
    monkeypatch.delenv("NSRDB_API_KEY")
    with pytest.raises(nm100.InputError, match="Set NSRDB_API_KEY"):
        nm100.fetch("nsrdb")


def test_timeouts_and_junk_leave_nothing(server):
    wanted = [nsrdb.nsrdb(35, -105, 2019)]
    server.faults += [("hang", "")] * 2
    with pytest.raises(nm100.Nm100Error, match=r"2 tries \(ReadTimeout\)"):
        fetching.fetch_all(
            wanted, Path("cache"), replace(server.services, timeout_seconds=0.1, attempts=2)
        )
    server.faults[:] = [(200, "<html>Down for maintenance</html>")]
    with pytest.raises(nm100.Nm100Error, match="no usable table"):
        fetching.fetch_all(wanted, Path("cache"), server.services)
    assert list(Path("cache").rglob("*.csv")) == []


def test_checksums_guard_downloads_and_the_cache(server):
    with pytest.raises(nm100.Nm100Error, match="checksum"):
        nm100.fetch("public")
    wanted = [
        pinned.public_set()[0]._replace(
            sha256=hashlib.sha256(f"content of {server.seen[0]}".encode()).hexdigest()
        )
    ]
    (path,) = fetching.fetch_all(wanted, Path("cache"), server.services)
    assert fetching.fetch_all(wanted, Path("cache"), server.services) == []
    path.write_text("damaged")
    assert fetching.fetch_all(wanted, Path("cache"), server.services) == [path]


def test_cases_use_the_best_set_present(server, shared, cli):
    def dataset():
        return nm100.load_case("3.1").changed({"horizon.hours": 48}).solve().summary["dataset"]

    assert dataset() == "sample"
    server.faults += [
        (200, (shared / "data" / each.path).read_bytes().decode()) for each in pinned.public_set()
    ]
    assert f"Downloaded {len(pinned.public_set())} files" in cli("fetch").stdout
    assert dataset() == "public"
    assert len(nm100.fetch("nsrdb")) == 30
    assert dataset() == "nsrdb"


def test_an_incomplete_reply_is_asked_for_again(server, caplog):
    scenario = SCENARIO | {"demand": FLAT, "sites": SCENARIO["sites"][1:]}
    whole = answer("/nasa_power", {"start": "20191231", "end": "20210101"})[1]
    server.faults += [(200, re.sub(r"(?m)^(2020,1[12],.*),8$", r"\1,-999", whole))]
    nm100.fetch(nm100.load_scenario(scenario))
    assert "incomplete: it lacks 2020-11-01 00:00" in caplog.text
    with pytest.raises(nm100.InputError, match="nm100 fetch"):
        nm100.load_scenario(scenario).solve()
    assert [len(nm100.fetch(nm100.load_scenario(scenario))) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize(("zone", "years"), [("UTC-7", 1), ("UTC-6", 2), ("UTC-8", 2)])
def test_nsrdb_covers_the_horizon_on_any_clock(server, zone, years):
    scenario = SCENARIO | {"timezone": zone, "demand": FLAT, "sites": SCENARIO["sites"][:1]}
    assert len(nm100.fetch(nm100.load_scenario(scenario))) == years
    assert len(nm100.load_scenario(scenario).solve().dispatch) == 8784
