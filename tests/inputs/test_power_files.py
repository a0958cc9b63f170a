"""Load, price and output files as operators, meters and other tools write them. Every number is made up."""

import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pypsa_nm100 as nm100


def shape(count):
    return 1000.0 + 10 * (np.arange(count) % 24) + np.arange(count) // 24 % 7


def hours(start="2022-02-14", count=48, step="h", zone=None):
    return pd.date_range(start, periods=count, freq=step, tz=zone)


def saved(columns, name="file.csv", above="", **how):
    Path(name).write_text(
        above + pd.DataFrame(columns).to_csv(index=False, **how), encoding="utf-8"
    )
    return name


def seen(path, column=None, **hints):
    """The step in minutes, the first instant and the mean."""
    found = nm100.inspect(path, column, **hints)
    series = next(iter(found["series"].values()))
    assert not {"gaps", "duplicates"} & set(series)
    return (
        found["step_minutes"],
        pd.Timestamp(found["start"]),
        pytest.approx(series["mean"], rel=1e-5),
    )


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.mark.parametrize(
    ("heading", "mw"),
    [
        ("需要(万kW)", 10),
        ("Load (kilowatts)", 1e-3),
        ("Load (K W)", 1e-3),
        ("KWH/hh (per half hour)", 2e-3),
        ("Use (kilowatt-hours)", 2e-3),
        ("Demand (megawatt hours)", 2),
        ("Load (thousand kWh)", 2),
        ("Load (1000 MW)", 1000),
        ("Electricity [J]", 1e-6 / 1800),
        ("Electricity (GJ)", 1e3 / 1800),
    ],
)
def test_units_in_words_multiples_and_joules(heading, mw):
    path = saved({"time": hours(step="30min"), heading: shape(48)})
    assert seen(path, timezone="UTC") == (30, utc("2022-02-14"), mw * shape(48).mean())


def test_a_unit_may_have_its_own_column():
    path = saved({"time": hours(), "usage": shape(48), "units": "kWh", "cost": "$0.10"})
    assert seen(path, "usage", timezone="UTC")[2] == shape(48).mean() / 1000


@pytest.mark.parametrize(
    "heading",
    ["Load (mil kWh)", "Load (ten thousand kW)", "Load (kVArh)", "Load (therms)", "Load ($)"],
)
def test_a_unit_that_is_not_understood_is_asked_for(heading):
    demand = {"file": saved({"time": hours(), heading: shape(48)})}
    scenario = {
        "timezone": "UTC",
        "demand": demand,
        "plants": [{"name": "gas", "existing_mw": 2000}],
        "storage": [],
    }
    with pytest.raises(nm100.InputError, match="unit"):
        nm100.load_scenario(scenario).solve()
    demand["unit"] = "MW"
    assert nm100.load_scenario(scenario).solve().dispatch.demand_mw.tolist() == shape(48).tolist()


@pytest.mark.parametrize(
    ("heading", "start"), [("HourUTC", "00:00"), ("time_gmt", "00:00"), ("GMTIntervalEnd", None)]
)
def test_a_zone_in_the_heading_beats_the_flag(heading, start):
    path = saved(
        {heading: hours("2022-02-14 00:00" if start else "2022-02-14 01:00"), "load": shape(48)}
    )
    assert seen(path, timezone="America/Chicago")[1] == utc("2022-02-14")


def test_whole_days_from_one_step_past_midnight_are_ends():
    path = saved({"time": hours("2022-02-14 00:15", 192, "15min"), "load": shape(192)})
    assert seen(path, timezone="UTC")[1] == utc("2022-02-14")
    assert seen(path, timezone="UTC", stamp="start")[1] == utc("2022-02-14 00:15")


def test_aemo_is_ends_on_market_time():
    stamps = hours("2022-01-10 04:30", 20, "30min").strftime("%Y/%m/%d %H:%M:%S")
    path = saved({"REGION": "SA1", "SETTLEMENTDATE": stamps, "TOTALDEMAND": shape(20), "RRP": 40.5})
    assert seen(path, "TOTALDEMAND") == (30, utc("2022-01-09 18:00"), shape(20).mean())


@pytest.mark.parametrize("day", ["2014-03-08", "2014-11-01"])
def test_ends_in_prevailing_time_cross_the_clock_changes(day):
    starts = hours(day, 72, zone="America/Chicago")
    # An hour's end is written on the clock that held at its start, except that the hour that springs ahead ends at 3.
    ends = starts.tz_localize(None) + pd.Timedelta(hours=1)
    ends = ends.where(ends != "2014-03-09 02:00", pd.Timestamp("2014-03-09 03:00"))
    path = saved({"Hour_End": ends.strftime("%m/%d/%y %H:%M"), "COAST": 1.0, "ERCOT": shape(72)})
    assert seen(path, "ERCOT") == (60, starts[0], shape(72).mean())


@pytest.mark.parametrize(("rows", "minutes"), [(8760, 60), (8784, 60), (17520, 30), (35040, 15)])
def test_a_year_of_bare_numbers_is_a_typical_year(rows, minutes):
    Path("bare.csv").write_text("\n".join(map(str, shape(rows))))
    found = nm100.inspect("bare.csv")
    assert (found["step_minutes"], "typical" in json.dumps(found)) == (minutes, True)


@pytest.mark.parametrize(
    "above", ["Load (kW)\n", "Load\nkW\n", "Load (kW)\n-\n", "Load (kW)\nkW\n"]
)
@pytest.mark.parametrize("blank", ["", "\n", "  \n"])
def test_one_column_however_it_is_headed_or_spaced(above, blank):
    lines = [f"{value}\n" for value in shape(8760)]
    Path("bare.csv").write_text(above + "".join([*lines[:9], blank, *lines[9:]]))
    assert seen("bare.csv")[2] == shape(8760).mean() / 1000


def test_two_units_that_differ_are_not_settled_silently():
    path = saved({"time": hours(), "Load (thousand kWh)": [f"{value} kWh" for value in shape(48)]})
    assert "another unit" in " ".join(nm100.inspect(path)["warnings"])


def test_of_two_times_of_day_the_start_is_used():
    ends = (hours() + pd.Timedelta(minutes=59)).strftime("%H:%M")
    path = saved(
        {"load": shape(48), "END": ends, "START": hours().strftime("%H:%M"), "DATE": hours().date}
    )
    assert seen(path, timezone="UTC")[1] == utc("2022-02-14")


def test_other_bare_numbers_need_a_start_and_a_step():
    Path("bare.csv").write_text("\n".join(map(str, shape(100))))
    with pytest.raises(nm100.InputError, match=r"start.*step_minutes"):
        nm100.inspect("bare.csv")
    found = seen("bare.csv", start="2022-02-14", step_minutes=15, timezone="UTC")
    assert found == (15, utc("2022-02-14"), shape(100).mean())


def test_a_row_counter_is_taken_for_hours_and_that_is_said():
    found = nm100.inspect(saved({"Time_Index": range(1, 49), "Demand_MW_z1": shape(48)}))
    assert (found["step_minutes"], "60 minutes" in " ".join(found["warnings"])) == (60, True)


def test_pypsas_times_are_beside_the_file():
    saved({"": range(16), "snapshot": hours(count=16, step="3h")}, "snapshots.csv")
    path = saved({"": range(16), "town": shape(16)}, "loads-p_set.csv")
    assert seen(path, timezone="UTC") == (180, utc("2022-02-14"), shape(16).mean())


def test_stamps_may_lack_the_year():
    stamps = [f" {time:%m/%d}  {time.hour + 1:02}:00:00" for time in hours("2001-01-01", 8760)]
    path = saved({"Date/Time": stamps, "Electricity:Facility [kW](Hourly)": shape(8760)})
    step, start, mean = seen(path, timezone="UTC")
    assert (step, f"{start:%m-%d %H}", mean) == (60, "01-01 00", shape(8760).mean() / 1000)


@pytest.mark.parametrize("day", ["2022-03-26", "2022-10-29"])
def test_settlement_periods_follow_londons_clock(day):
    times = pd.date_range(
        day, pd.Timestamp(day) + pd.Timedelta(days=3), freq="30min", tz="Europe/London"
    )[:-1]
    dates = pd.Series(times.strftime("%d-%b-%Y"))
    periods = dates.groupby(dates).cumcount() + 1
    path = saved(
        {"SETTLEMENT_DATE": dates, "SETTLEMENT_PERIOD": periods, "ND": shape(len(times)), "TSD": 1}
    )
    assert seen(path, "ND") == (30, times[0], shape(len(times)).mean())


@pytest.mark.parametrize("periods", [24, 96, 288])
def test_periods_divide_the_day(periods):
    days, number = np.divmod(np.arange(2 * periods), periods)
    path = saved(
        {
            "Year": 2022,
            "Month": 2,
            "Day": 14 + days,
            "Period": number + 1,
            "load": shape(2 * periods),
        }
    )
    assert seen(path, timezone="UTC") == (
        1440 // periods,
        utc("2022-02-14"),
        shape(2 * periods).mean(),
    )


DAYS = ["2022-02-14", "2022-02-15"]
WIDE = {
    "starts": [f"{time:%H:%M}" for time in hours(step="30min")],
    "ends at 24:00": [f"{time:%H:%M}" for time in hours(count=96, step="15min")[1:]] + ["24:00"],
    "ends at 00:00": [f"{time:%H:%M}" for time in hours(count=25)[1:]],
    "am and pm": [f"{time:%I:%M %p}" for time in hours(count=25)[1:]],
    "spans": [
        f"{time:%H:%M}-{time + pd.Timedelta(minutes=30):%H:%M}" for time in hours(step="30min")
    ],
    "hours ending": [f"HE{number + 1}" for number in range(24)],
    "periods": [str(number + 1) for number in range(48)],
}


def in_order(path, **source):
    scenario = {
        "demand": {"file": path, **source},
        "plants": [{"name": "p", "existing_mw": 9e3, "variable_cost": 1}],
    }
    demand = (
        nm100.load_scenario(scenario | {"storage": [], "timezone": "UTC"})
        .solve()
        .dispatch.demand_mw
    )
    return demand.index[0], demand.tolist()


@pytest.mark.parametrize("form", WIDE)
@pytest.mark.parametrize("sep", [",", ";"])
def test_a_row_a_day_keeps_every_reading_and_no_total(form, sep):
    values = shape(2 * len(WIDE[form])).astype(int)
    table = pd.DataFrame(values.reshape(2, -1), pd.Index(DAYS, name="Date"), WIDE[form])
    path = saved(table.assign(**{"Total Load": table.sum(axis=1)}).reset_index(), sep=sep)
    assert in_order(path) == (utc(DAYS[0]), values.tolist())


def test_numbered_places_are_no_steps():
    path = saved({"time": hours()} | {str(bus + 1): shape(48) + bus for bus in range(24)})
    assert in_order(path, column="3") == (utc(DAYS[0]), (shape(48) + 2).tolist())


@pytest.mark.parametrize(
    "clock",
    [
        {"Time": [f"{time:%H:%M}" for time in hours(count=97, step="15min")[1:]]},
        {"Time": [int(f"{time:%H%M}") for time in hours(count=96, step="15min")]},
        {"Delivery Hour": np.arange(96) // 4 + 1, "Delivery Interval": np.arange(96) % 4 + 1},
    ],
)
def test_a_date_with_quarters_however_they_are_told(clock):
    path = saved(
        {"Date": np.repeat(DAYS, 96)}
        | {name: [*day, *day] for name, day in clock.items()}
        | {"MW": shape(192)}
    )
    assert in_order(path) == (utc(DAYS[0]), shape(192).tolist())


def test_a_meters_register_gets_a_warning(caplog):
    in_order(saved({"time": hours(), "Reading (kWh)": shape(48).cumsum()}))
    assert "only ever rises" in caplog.text


@pytest.mark.parametrize(
    ("unit", "scale", "per_mwh"),
    [
        ("øre/kWh", 1, 30),
        ("paise per kWh", 1, 30),
        ("mills/kWh", 1, 3),
        ("$/kWh", 1, 3000),
        ("$/MMBtu", 7, 21),
    ],
)
def test_prices_come_to_a_mwh(unit, scale, per_mwh):
    path = saved({"time": hours(), "load_mw": 1, f"price ({unit})": 3})
    gas = {
        "name": "gas",
        "existing_mw": 1,
        "variable_cost": {"file": path, "column": "price", "scale": scale},
    }
    scenario = nm100.load_scenario(
        {"demand": {"file": path, "column": "load_mw"}, "plants": [gas], "storage": []}
    )
    assert scenario.solve().objective == pytest.approx(48 * per_mwh)
    if scale != 1:
        with pytest.raises(nm100.InputError, match="heat rate"):
            scenario.changed({"plants.gas.variable_cost.scale": 1}).solve()


def test_readings_between_the_steps_are_left_out_with_a_note():
    times = hours(count=288, step="5min")
    rows = pd.DataFrame({"time": times, "load": shape(288)})
    extra = pd.DataFrame({"time": times[[20, 200]] + pd.Timedelta(seconds=97), "load": 9999.0})
    path = saved(pd.concat([rows, extra]).sort_values("time"))
    assert seen(path, timezone="UTC") == (5, utc("2022-02-14"), shape(288).mean())
    assert "2 " in " ".join(nm100.inspect(path)["warnings"])


def test_a_zip_of_days_is_one_file():
    with zipfile.ZipFile("days.zip", "w") as archive:
        for day in (1, 0):
            rows = pd.DataFrame({"time": hours(), "load": shape(48)})[24 * day : 24 * day + 24]
            archive.writestr(f"day{day}.csv", rows.to_csv(index=False))
    assert seen("days.zip", timezone="UTC") == (60, utc("2022-02-14"), shape(48).mean())


def test_blocks_of_from_to_stamps():
    spans = [f"{time}  to {time + pd.Timedelta(hours=1)}" for time in hours()]
    rows = pd.DataFrame({"Time period": spans, "Usage (kilowatt-hours)": shape(48)})
    blocks = [
        f"Data for {hours()[at]} for 24 hours\n{rows[at : at + 24].to_csv(index=False)}\n"
        for at in (0, 24)
    ]
    Path("meter.csv").write_text("My meter\n\n" + "".join(blocks))
    assert seen("meter.csv", timezone="UTC") == (60, utc("2022-02-14"), shape(48).mean() / 1000)


def test_an_unused_column_never_refuses_a_file():
    path = saved({"time": hours(), "load": shape(48), "forecast": ["ND", "12", "oops"] * 16})
    assert seen(path, timezone="UTC")[2] == shape(48).mean()


@pytest.mark.parametrize("form", ["stamps", "index", "s", "ms"])
def test_parquet(form):
    times = hours(zone="UTC")
    counted = form in ("s", "ms")
    table = pd.DataFrame(
        {"time": times.as_unit(form).asi8 if counted else times, "load_mw": shape(48)}
    )
    (table.set_index("time") if form == "index" else table).to_parquet("load.parquet")
    assert seen("load.parquet") == (60, utc("2022-02-14"), shape(48).mean())


def test_a_saved_reply_that_stops_short_is_not_taken_as_whole():
    rows = [{"period": f"{time:%Y-%m-%dT%H}", "type": "D", "value": "900"} for time in hours()]
    Path("eia.json").write_text(json.dumps({"response": {"total": "8760", "data": rows}}))
    assert re.search(r"48.*8,760", " ".join(nm100.inspect("eia.json")["warnings"]))
    scenario = {
        "demand": {"file": "eia.json"},
        "plants": [{"name": "gas", "existing_mw": 900}],
        "storage": [],
    }
    assert "8,760" in " ".join(nm100.load_scenario(scenario).solve().summary["warnings"])


@pytest.mark.parametrize("kind", ["load", "weather"])
def test_every_listed_case(shared, cli, kind):
    folder = shared / "faults" / kind
    for case in pd.read_csv(folder / "cases.csv").fillna("").itertuples():
        if case.file.endswith(".yaml"):
            result = nm100.load_scenario(folder / case.file).solve()
            factor = result.metrics["sites"].generation_mwh.iloc[0] / 2400
            if "must warn" in case.kind:
                assert "elevation_m" in " ".join(result.summary["warnings"])
            else:
                assert factor == pytest.approx(case.mean, abs=1e-3), case.file
            continue
        found = json.loads(
            cli("inspect", folder / case.file, "--json", *shlex.split(case.args)).stdout
        )
        series = (
            found["series"][case.series]
            if kind == "weather"
            else next(iter(found["series"].values()))
        )
        assert (found["step_minutes"], series["mean"]) == pytest.approx(
            (case.step_minutes, case.mean), 2e-5
        ), case.file
        assert not case.start_utc or pd.Timestamp(found["start"]) == pd.Timestamp(case.start_utc), (
            case.file
        )


@pytest.mark.parametrize("bad", ["", "NA", "#VALUE!"])
@pytest.mark.parametrize(
    "form",
    [
        "%a %d %B %Y %H:%M",
        "%a %Y-%m-%d %H:%M",
        "%a %m/%d/%Y %H:%M",
        "%a, %d %b %Y %H:%M:%S",
        "%A, %B %d, %Y %I:%M %p",
    ],
)
def test_a_bad_value_is_never_taken_for_the_header(form, bad):
    def outcome(stamps):
        values = ["100000"] * 7 + [bad] + ["100000"] * 88
        try:
            found = nm100.inspect(saved({"time": stamps, "Load (kW)": values}))
        except nm100.InputError as error:
            return str(error)
        return found["steps"], found["series"]

    times = hours(count=96)
    assert outcome(times.strftime(form)) == outcome(times)


@pytest.mark.parametrize("row", [1, 7, 40, 90])
def test_rows_with_no_times_keep_their_header_above_a_bad_value(row):
    values = ["100000"] * 96
    values[row] = "#VALUE!"
    with pytest.raises(nm100.InputError, match=rf"line {row + 2}, column 'Load \(kW\)'"):
        nm100.inspect(saved({"Load (kW)": values}), start="2022-02-14", step_minutes=60)


def test_a_day_of_columns_that_runs_past_midnight_is_refused():
    headings = [f"{hour % 24:02}:00" for hour in range(6, 30)]
    days = {"date": ["2022-02-14", "2022-02-15"]} | dict.fromkeys(headings, 100.0)
    with pytest.raises(nm100.InputError, match="'06:00' past midnight"):
        nm100.inspect(saved(days))
    in_order_of_text = {"date": days["date"]} | {
        text: float(text[:-3]) for text in sorted(f"{hour}:00" for hour in range(24))
    }
    assert seen(saved(in_order_of_text)) == (60, pd.Timestamp("2022-02-14"), 11.5)


def test_hours_that_may_count_from_0_or_1_need_a_heading_that_says_which():
    def part_of_a_day(heading):
        columns = {heading: np.arange(6, 24).repeat(4), "Interval": [1, 2, 3, 4] * 18}
        return saved({"Date": "2022-02-14", **columns, "Load (MW)": 100.0})

    with pytest.raises(nm100.InputError, match="from 0 or from 1"):
        nm100.inspect(part_of_a_day("Hour"))
    assert seen(part_of_a_day("Hour Ending")) == (15, pd.Timestamp("2022-02-14 05:00"), 100)


def test_sheets_of_one_row_are_named():
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("north", "south"):
            pd.DataFrame({"time": hours(count=1), "mw": 1}).to_excel(book, sheet_name=name)
    with pytest.raises(nm100.InputError, match="north, south"):
        nm100.inspect("book.xlsx")


@pytest.mark.parametrize("blank", ["", "   ", "," * 24])
def test_blank_rows_among_days_of_columns_change_nothing(blank):
    days = {"date": ["2022-02-14", "2022-02-15"]} | {f"HE{hour:02}": hour for hour in range(1, 25)}
    path = Path(saved(days))
    clean = seen(path)
    header, first, second = path.read_text().splitlines()
    path.write_text("\n".join([header, first, blank, second, blank, blank, ""]))
    assert seen(path) == clean == (60, pd.Timestamp("2022-02-14"), 12.5)
