import gzip
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from systems import PVLIB_TMY3

import pypsa_nm100 as nm100
from pypsa_nm100 import limits
from pypsa_nm100.inputs import columns, sample
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.reader import read_file
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.repairs import Repair, settle_duplicates
from pypsa_nm100.inputs.timeseries.series import regular

TIMES = pd.date_range("2021-03-12", periods=72, freq="h")
VALUES = np.round(1234.5 + 7.25 * np.arange(72), 2)


def table(form="%Y-%m-%d %H:%M", number="{:.2f}".format, sep=",", head="time,load", times=TIMES):
    rows = [f"{time:{form}}{sep}{number(value)}" for time, value in zip(times, VALUES, strict=True)]
    return "\n".join([head.replace(",", sep), *rows]) + "\n"


def read(content, column=None, **hints):
    file = read_file(
        Path("file.csv"), Hints(**hints), content.encode() if isinstance(content, str) else content
    )
    series, clashes = regular(
        [file], [columns.power_mw(file, columns.main_heading(file, column))], "x", None
    )
    settle_duplicates(series, clashes, Repair(), Log())
    return series


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


SAME = {
    "bom": table().encode("utf-8-sig"),
    "utf16": table(sep="\t").encode("utf-16"),
    "cp1252": table(head="time,Nachfrage März").encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "mac line ends": table().replace("\n", "\r"),
    "european": table("%d.%m.%Y %H:%M", european, ";"),
    "thousands": table("%m/%d/%Y %I:%M:%S %p", '"{:,.2f}"'.format),
    "month names": table("%d-%b-%y %H:%M"),
    "compact": table("%Y%m%d%H"),
    "title and total": "My load\nExported,2024-01-01\n\n" + table() + "\nTotal,99\n",
    "dated title": "2021-03-20 load report\n" + table(),
    "blank and repeated header": table().replace("2021-03-13 00", ",\ntime,load\n2021-03-13 00"),
    "newest first": "time,load\n" + "\n".join(table().splitlines()[:0:-1]),
    "kW": table(number=lambda v: f"{1000 * v:.0f}", head="time,load (kW)"),
    "GW in a units row": table(number=lambda v: f"{v / 1000:.6f}", head="time,load\n,GW"),
    "empty units row": table("%Y,%m,%d,%H", head="Year,Month,Day,Hour,load\n-,-,-,-,MW"),
    "units in cells": table(number="{:.2f} MW".format),
    "date and time": table("%Y-%m-%d,%H:%M", head="date,time,load"),
    "parts": table("%Y,%m,%d,%H", head="Year,Month,Day,Hour,load"),
    "hour ending": "date,HE,load\n"
    + "".join(f"{t:%Y-%m-%d},{t.hour + 1},{v}\n" for t, v in zip(TIMES, VALUES, strict=True)),
    "24:00": "time,load\n"
    + "".join(
        f"{t:%Y-%m-%d} {t.hour + 1:02d}:00,{v}\n" for t, v in zip(TIMES, VALUES, strict=True)
    ),
    "newest first, date and time": "date,time,load\n"
    + "\n".join(table("%Y-%m-%d,%H:%M").splitlines()[:0:-1]),
    "start and end": table("%Y-%m-%d,%H:%M,%H:59", head="Date,Start,End,load"),
    "operating hour": table("%Y-%m-%d,%H", head="OPR_DT,OPR_HR,load"),
    "intervals": "Date,Time,load\n"
    + "".join(
        f"{t:%Y-%m-%d,%H:%M}-{t.hour + 1:02d}:00,{v}\n" for t, v in zip(TIMES, VALUES, strict=True)
    ),
    "a column an hour": pd.DataFrame(
        VALUES.reshape(3, 24), TIMES[::24], [f"HE{hour}" for hour in range(1, 25)]
    ).to_csv(index_label="Date"),
    **{
        heading: table(head=f"{heading},load", times=TIMES + pd.Timedelta(hours=1))
        for heading in ("EndTime", "Timestamp (HE)", "Hour Ended")
    },
    **{
        heading: table(number=lambda v: f"{1000 * v:.0f}", head=f"time,{heading}")
        for heading in ("LoadKW", "Load (kWh/h)", "Load (kVA)", "Load in kilowatts")
    },
    "W": table(number=lambda v: f"{1e6 * v:.0f}", head="time,Load in W"),
    "unit in the title": "Units: kW\n\n" + table(number=lambda v: f"{1000 * v:.0f}"),
    "unit in a column": table(number=lambda v: f"{1000 * v:.0f},kW", head="time,value,unit"),
    "pandas index": pd.Series(VALUES, TIMES).to_csv(),
    "serial days": "time,load\n"
    + "".join(f"{44267 + i / 24:.8f},{v}\n" for i, v in enumerate(VALUES)),
}


@pytest.mark.parametrize("name", SAME)
def test_however_it_was_saved(name):
    series = read(SAME[name])
    assert (series.start, series.utc_offset_hours) == (TIMES[0], None)
    assert series.values == pytest.approx(VALUES)


ZONED = {
    "Time (UTC-7),Load (MW)": -7, "Time (UTC+05:30),Load": 5.5, "time_pst,load": -8, "Time (PDT),load": -7,
    "Time (America/Los_Angeles),load": -8, "time_ept,load": -5, "Time zone: UTC\ntime,load": 0, "Time (CET),load": 1,
}  # fmt: skip


@pytest.mark.parametrize("head", ZONED)
def test_a_stated_zone_beats_the_scenarios(head):
    times = pd.date_range("2021-01-12", periods=72, freq="h")
    series = read(table("%m/%d/%Y %H:%M", head=head, times=times), default_timezone="UTC+9")
    assert series.start == times[0] - pd.Timedelta(hours=ZONED[head])


def test_a_column_of_zones_settles_the_repeated_hour():
    times = pd.date_range("2021-11-06", periods=72, freq="h", tz="America/New_York")
    series = read(table("%m/%d/%Y %H:%M,%Z", head="Time Stamp,Time Zone,Load", times=times))
    assert (str(series.start), series.values.tolist()) == ("2021-11-06T04:00:00", VALUES.tolist())


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_entsoe_across_a_change_of_clocks_and_of_step(start):
    hourly = pd.date_range(start, periods=12, freq="h", tz="Europe/Warsaw")
    edges = hourly[:-1].append(pd.date_range(hourly[-1], periods=100, freq="15min"))
    texts = [f"{t:%d/%m/%Y %H:%M:%S}" + f" ({t:%Z})" * (t.hour in (2, 3)) for t in edges]
    rows = [f"{a} - {b},BZN|PL,{i}\n" for i, (a, b) in enumerate(itertools.pairwise(texts))]
    series = read("MTU (CET/CEST),Area,Actual Total Load (MW)\n" + "".join(rows))
    assert series.start == hourly[0].tz_convert(None)
    assert series.values.tolist() == [*np.repeat(range(11), 4), *range(11, 110)]


def test_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "load.xlsx") as book:
        pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="About")
        pd.DataFrame({"time": TIMES, "load": VALUES}).to_excel(
            book, sheet_name="Data", index=False, startrow=2, startcol=1
        )
    series = read((tmp_path / "load.xlsx").read_bytes())
    assert (series.start, series.values.tolist()) == (TIMES[0], VALUES.tolist())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,load\n", "no rows with dates"),
        ("time,load\n01/02/2021 00:00,1\n01/02/2021 01:00,2\n", "date_order"),
        ("time;load\n2021-01-01 00:00;1,234\n2021-01-01 01:00;2,345\n", "`decimal`"),
        (table().replace("1241.75", "12x"), "line 3, column 'load': '12x' is not a number"),
        (table().replace("1241.75", "inf"), "line 3"),
        (table().replace("1241.75", "1,241.75"), "line 3: more values"),
        (table().replace("1234.50", "1,234.50"), "line 2: more values"),
        (table().replace("1241.75", '"1241.75'), "unclosed quote"),
        (table().replace("2021-03-12 00:00", "oops"), "line 2"),
        (table().replace("2021-03-12 05:00", "3021-03-12 05:00"), "line 7"),
        (table().replace("2021-03-12 05:00", ""), "line 7"),
        (table().replace("2021-03-12 05:00,", "see note,x"), "line 7"),
        (table().replace("03-12 05:00", "02-30 05:00"), "line 7"),
        (table().replace("03-12 05:00", "03-12 05:07"), "line 7: this time is off"),
        (table().replace("03-12 05:00", "03-12 05:00Z"), "line 7.*zone"),
        (re.sub("2021-03-14 02:00.*\n", "", table()), "daylight saving.*`timezone`"),
        (table(times=pd.date_range("2021", periods=72)), "daily"),
        ("time,a,b\n2021-01-01 00:00,1,2\n2021-01-01 01:00,1,2\n", "Name one with `column`: a, b"),
        (
            table(number="{0},{0}".format, head="time,a,b").replace(
                "2021-03-13 00", "time,b,a\n2021-03-13 00"
            ),
            "second table",
        ),
        (table("%Y,%m,%d,%H", head="Year,Month,Tag,Hour,load"), "none headed day"),
        (b"PK\x03\x04junk", "damaged"),
        ('{"response": 3', "JSON"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_place(content, message):
    with pytest.raises(nm100.InputError, match=f"file.csv.*{message}"):
        read(content)


@given(st.data())
def test_damage_never_crashes_the_reader(data):
    text = data.draw(
        st.sampled_from([content for content in SAME.values() if isinstance(content, str)])
    )
    for _ in range(3):
        at = data.draw(st.integers(0, 150))
        text = (
            text[:at]
            + data.draw(st.text('",;:\n-/ 09x\t.', max_size=3))
            + text[at + data.draw(st.integers(0, 4)) :]
        )
    try:
        assert len(read(text).values) > 1
    except nm100.InputError as error:
        assert "file.csv" in str(error)


@given(st.data())
def test_the_quick_way_reads_what_the_general_one_does(data):
    form = data.draw(
        st.sampled_from(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S-07:00"])
    )
    text = table(form, number="{:.2f},note".format, head="time,load,remark")
    at = data.draw(st.integers(20, len(text)))
    text = (
        text[:at]
        + data.draw(st.text('",\n 09x.', max_size=2))
        + text[at + data.draw(st.integers(0, 2)) :]
    )

    def outcome():
        try:
            series = read(text, "load")
        except nm100.InputError:
            return "refused"
        return series.start, series.utc_offset_hours, series.values.round(9).astype(str).tolist()

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        for name in ("tables.splitting._regular_rows", "reader.from_iso"):
            patch.setattr(f"pypsa_nm100.inputs.{name}", lambda *_: None)
        assert quick == outcome()


@given(
    st.sampled_from(["America/Denver", "Europe/Berlin", "Australia/Sydney", "Asia/Kolkata"]),
    st.sampled_from([15, 60]),
    st.sampled_from(["start", "end", "end on the start's clock"]),
    st.sampled_from(["2021-03-10", "2021-09-30"]),
    st.booleans(),
)
def test_local_clock_time_equals_utc(zone, minutes, marks, start, newest_first):
    step = pd.Timedelta(minutes=minutes)
    utc = pd.date_range(start, periods=42 * 1440 // minutes, freq=step, tz="UTC")
    wall = (utc + step * int(marks == "end")).tz_convert(zone).tz_localize(None) + step * int(
        "clock" in marks
    )
    rows = pd.Series(np.arange(len(utc)), wall, name="load").iloc[:: -1 if newest_first else 1]
    series = read(rows.to_csv(index_label="time"), timezone=zone, stamp=marks.split()[0])
    assert (series.start, series.values.tolist()) == (
        utc[0].tz_localize(None),
        list(range(len(utc))),
    )


PUBLISHED = {
    "PJM": "datetime_beginning_utc,datetime_beginning_ept,load_area,mw\n"
    "1/2/2021 5:00:00 AM,1/2/2021 12:00:00 AM,AECO,10\n1/2/2021 6:00:00 AM,1/2/2021 1:00:00 AM,AECO,20\n",
    "EIA API": json.dumps(
        {
            "response": {
                "data": [
                    {"period": f"2021-01-02T0{h}", "respondent": "PNM", "type": kind, "value": v}
                    for h, kind, v in ((7, "D", "20"), (6, "DF", "99"), (6, "D", "10"))
                ]
            }
        }
    ),
    "EIA workbook": "BA,UTC time,Local date,Hour,DF,D\n"
    "PNM,2021-01-02 06:00,2021-01-01,23,1,10\nPNM,2021-01-02 07:00,2021-01-01,24,1,20\n",
    "zone after an interval": "MTU,Load\n2021-01-02 06:00 - 2021-01-02 07:00 (CET/CEST),10\n"
    "2021-01-02 07:00 - 2021-01-02 08:00 (CET/CEST),20\n",
    "local and GMT": "Local,GMT,load\n2021-01-02 00:00,2021-01-02 05:00,10\n2021-01-02 01:00,2021-01-02 06:00,20\n",
    "ERCOT": "Hour Ending,COAST,ERCOT\n01/01/2021 24:00,1,10\n01/02/2021 01:00,1,20\n",
    "ENTSO-E": '"MTU (UTC)","Area","Actual Total Load (MW)"\n"02/01/2021 05:00 - 02/01/2021 06:00","BZN|CH","10"\n'
    '"02/01/2021 06:00 - 02/01/2021 07:00","BZN|CH","20"\n',
}


@pytest.mark.parametrize("publisher", PUBLISHED)
def test_publishers_conventions(publisher):
    series = read(PUBLISHED[publisher])
    assert (str(series.start), series.values.tolist()) == ("2021-01-02T05:00:00", [10, 20])


def test_several_regions_must_be_told_apart():
    text = PUBLISHED["PJM"] + PUBLISHED["PJM"].split("\n", 1)[1].replace("AECO,", "BC,1")
    with pytest.raises(nm100.InputError, match="where"):
        read(text)
    assert read(text, where={"load_area": "BC"}).values.tolist() == [110, 120]


def test_open_meteo_units_and_radiation_stamps():
    Path("w.csv").write_text(
        "latitude,longitude,elevation,utc_offset_seconds\n35,-106,1600,-25200\n\n"
        "time,shortwave_radiation (W/m²),wind_speed_100m (km/h),temperature_2m (°F)\n"
        "2021-01-01T12:00,500,36,50\n2021-01-01T13:00,500,36,50\n",
        encoding="utf-8",
    )
    found = nm100.inspect("w.csv")
    assert found["start"] == "2021-01-01T18:00:00+00:00"
    assert [
        found["series"][name]["mean"] for name in ("ghi", "wind_speed", "temp_air")
    ] == pytest.approx([500, 10, 10])


def test_tmy3_equals_pvlibs_reading():
    theirs, meta = pvlib.iotools.read_tmy3(PVLIB_TMY3, coerce_year=2001)
    found = nm100.inspect(PVLIB_TMY3)
    assert pd.Timestamp(found["start"]) == theirs.index[0] - pd.Timedelta(hours=1)
    assert (found["typical_year"], found["longitude"], found["warnings"]) == (
        True,
        meta["longitude"],
        [],
    )
    for name, factor in {
        "ghi": 1,
        "dni": 1,
        "wind_speed": 1,
        "temp_air": 1,
        "pressure": 100,
    }.items():
        assert found["series"][name]["mean"] == pytest.approx(theirs[name].mean() * factor)


def test_nsrdb_equals_pvlibs_reading(shared):
    path = shared / "formats/nsrdb/test_read_psm4.csv"
    theirs, _ = pvlib.iotools.read_nsrdb_psm4(path)
    file = read_file(path)
    assert (file.starts == theirs.index.tz_convert(None)).all()
    assert columns.weather_values(file, columns.weather_columns(file)["dni"]) == pytest.approx(
        theirs.dni.to_numpy()
    )


@pytest.mark.parametrize("zone", ["UTC-4", "UTC-6", "UTC"])
def test_a_shifted_clock_is_noticed(zone):
    assert "may be shifted" in nm100.inspect(PVLIB_TMY3, timezone=zone)["warnings"][0]


def test_real_files_give_their_check_figures(shared):
    for row in pd.read_csv(shared / "formats/files.csv").itertuples():
        path = shared / "formats" / row.file
        rows, name, mean, most, missing = re.fullmatch(
            r"(\d+) rows, `?(.*?)`? mean (\S+), max ([\d.]+)(?:, (\d+) missing)?", row.check
        ).groups()
        if "Moscow" in row.file:
            with pytest.raises(nm100.InputError, match="daily"):
                nm100.inspect(path)
            continue
        found = nm100.inspect(path, name.replace("BZN/CH", "BZN|CH"))
        (series,) = found["series"].values()
        assert (found["rows"], series["missing"]) == (int(rows), int(missing or 0)), row.file
        assert (series["mean"], series["max"]) == pytest.approx(
            (float(mean), float(most)), rel=1e-5
        ), row.file
        assert found["steps"] < 1.01 * found["rows"], row.file
        assert not [warning for warning in found["warnings"] if "shifted" in warning], row.file


def test_pvgis_epw_is_corrected_to_utc(shared):
    epw, csv = (
        nm100.inspect(next((shared / "formats" / name).iterdir())) for name in ("epw", "pvgis")
    )
    assert epw["start"] == csv["start"]
    assert "UTC" in epw["warnings"][0]


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.DATA_FILE_BYTES + 1)
    with pytest.raises(nm100.InputError, match="limit of 500 MB"):
        nm100.inspect(tmp_path / "huge.csv")
    with pytest.raises(nm100.InputError, match="limit of 2,000,000 steps"):
        read(table().replace("2021-03-14 23", "2290-03-14 23"))
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 10_000)
    with pytest.raises(nm100.InputError, match="limit"):
        read(gzip.compress(b"0" * 100_000))


def test_shipped_sample_is_the_generators_and_is_calibrated(sample_result):
    made = sample.generate()
    assert (
        sample_result.dispatch.demand_mw.iloc[:1000].tolist() == made["demand"].iloc[:1000].tolist()
    )
    assert made["demand"].mean() == pytest.approx(1595, abs=1)
    assert made["demand"].max() == pytest.approx(2600, rel=0.05)
    factors = sample_result.metrics["capacity_factors"].groupby("site").before_curtailment.mean()
    assert factors.tolist() == pytest.approx([0.203, 0.215, 0.200, 0.316, 0.297, 0.254], abs=0.015)
