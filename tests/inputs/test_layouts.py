"""Ways to lay a series out. Each file is made here, from values whose mean and start are known."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pypsa_nm100 as nm100

TIMES = pd.date_range("2022-03-14", periods=48, freq="h")
VALUES = 700.0 + np.arange(48) % 13
START = "2022-03-14T00:00:00+00:00"


def read(text, column=None, encoded="utf-8", **hints):
    Path("a.csv").write_bytes(text.encode(encoded))
    return nm100.inspect("a.csv", column, **({"timezone": "UTC"} | hints))


def facts(found):
    series = found["series"][found["main_series"] or next(iter(found["series"]))]
    return pytest.approx(series["mean"]), found["start"], found["step_minutes"]


def rows(header, form="%Y-%m-%d %H:%M", copies=1, after=""):
    lines = [f"{t:{form}}{f',{v}' * copies}{after}" for t, v in zip(TIMES, VALUES, strict=True)]
    return "\n".join([header, *lines, ""])


def by_day(headings, extra=""):
    lines = [
        f"2022-03-{14 + day}," + ",".join(map(str, VALUES[24 * day :][:24])) + extra
        for day in range(2)
    ]
    return "\n".join(["day," + ",".join(headings), *lines, ""])


WHOLE = (VALUES.mean(), START, 60)


@pytest.mark.parametrize(
    ("heading", "beside", "mw"),
    [
        *[(name, "x", 1) for name in ("W", "W3", "GW7", "KW2", "W Kansas", "GW North", "TW_load")],
        ("Load (W)", "Load (E)", 1),
        ("zone_w", "zone_n", 1),
        ("Load (W)", "x", 1e-6),
        ("load_W", "x", 1e-6),
        *[(name, "x", 1e-3) for name in ("KW Demand", "KW Reading", "kW1", "kWh1", "Load (kWe)")],
        ("GW North (kW)", "x", 1e-3),
        ("kWh", "x", 1e-3),
        ("Wh", "x", 1e-6),
    ],
)
def test_a_name_is_no_unit(heading, beside, mw):
    found = read(rows(f"time,{heading},{beside}", copies=2), heading)
    assert facts(found) == (mw * VALUES.mean(), START, 60)


def test_a_bare_w_over_the_only_values_is_watts():
    assert facts(read(rows("time,W")))[0] == 1e-6 * VALUES.mean()


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        ("cp932", "エリア需要"),
        ("cp949", "전력수요"),
        ("gbk", "系统负荷"),
        ("big5", "系統負載"),
        ("cp1251", "Потребление"),
        ("cp1252", "Größe für Süd"),
    ],
)
def test_a_column_can_be_named_in_any_common_code_page(encoding, heading):
    assert facts(read(rows(f"t,{heading},b", copies=2), heading, encoding)) == WHOLE


def test_a_code_page_that_cannot_be_told_can_be_given():
    text = rows("t,Obciążenie,b", copies=2)
    with pytest.raises(nm100.InputError, match="--encoding"):
        read(text, "Obciążenie łączne", "cp1250")
    assert facts(read(text, "Obciążenie", "cp1250", encoding="cp1250")) == WHOLE
    with pytest.raises(nm100.InputError, match="not in utf-8"):
        read(text, None, "cp1250", encoding="utf-8")
    with pytest.raises(nm100.InputError, match="no encoding"):
        read(text, encoding="klingon")


@pytest.mark.parametrize("form", ["{}시", "{}時", "hour{:02}", "HE{}", "H{}", "Stunde {}", "{}h"])
@pytest.mark.parametrize("spare", [None, "", "0"])
def test_a_row_for_each_day(form, spare):
    headings = [form.format(hour) for hour in range(1, 25 if spare is None else 26)]
    assert facts(read(by_day(headings, "" if spare is None else f",{spare}"))) == WHOLE


@pytest.mark.parametrize("empty_hour", [2, 3, 24])
def test_a_25th_hour_holds_the_long_day_and_the_short_one_has_a_hole(empty_hour):
    times = pd.date_range("2021-03-13", "2021-11-08 23:00", freq="h", tz="America/Denver")
    load = pd.Series(500.0 + np.arange(len(times)) % 17, times)
    lines = ["date," + ",".join(f"hour{hour:02}" for hour in range(1, 26))]
    for day, values in load.groupby(times.date):
        cells = list(values)
        if len(cells) == 23:
            cells.insert(empty_hour - 1, 0)
        lines.append(",".join(map(str, [day, *cells, 0][:26])))
    found = read("\n".join(lines), timezone="America/Denver")
    assert facts(found) == (load.mean(), "2021-03-13T07:00:00+00:00", 60)
    assert (found["steps"], found["warnings"]) == (len(load), [])


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        ("Hour Ending", range(1, 25)),
        ("", range(24)),
        ("Zeit", [f"{hour:02}:00" for hour in range(24)]),
        ("MW", [f"HE{hour}" for hour in range(1, 25)]),
    ],
)
@pytest.mark.parametrize(
    "days", ["03/14/2022,03/15/2022", "2022-03-14 00:00:00,2022-03-15 00:00:00"]
)
def test_a_column_for_each_day(heading, hours, days):
    lines = [f"{hour},{VALUES[i]},{VALUES[24 + i]},9" for i, hour in enumerate(hours)]
    assert facts(read("\n".join([f"{heading},{days},Mean", *lines, "Total,1,1,1"]))) == WHOLE


@pytest.mark.parametrize(
    "form",
    [
        "%d %m %Y %H:%M",
        "%Y %m %d %H:%M",
        "%d. %m. %Y %H:%M",
        "%Y. %m. %d. %H:%M",
        "%Y年%m月%d日 %H時",
    ],
)
def test_dates_with_spaces_or_signs(form):
    assert facts(read(rows("stamp,MW", form))) == WHOLE


def test_rows_with_stamps_are_never_counted_over_a_gap():
    text = rows("stamp,MW", "day %j of %Y at %H:%M").replace("at 05:00", "at 06:00")
    with pytest.raises(nm100.InputError, match="not a date") as caught:
        read(text)
    assert "step_minutes" not in str(caught.value)
    with pytest.raises(nm100.InputError, match=r"line 7.*not 60 minutes after"):
        read(text, start="2022-03-14", step_minutes=60)


@pytest.mark.parametrize(
    "header",
    [
        "logger,7,x\nTIMESTAMP,Out,Other\nTS,kW,deg\n,Avg,Smp",
        "time,Out,Other\n,Avg,Max\n,kW,kW",
        'time,"Out\n(kW)","Other\nvalue"\n,(A),(B=2A)',
        "time,Out,Other\n,kW,kW\n,(1),(2)",
    ],
)
def test_rows_below_the_names_leave_them_and_their_units(header):
    assert facts(read(rows(header, copies=2), "Out")) == (VALUES.mean() / 1000, START, 60)


def test_letters_under_one_heading_are_names():
    found = read(rows("time,Load,Load\n,A,B", copies=2))
    assert list(found["series"]) == ["Load (A)", "Load (B)"]


@pytest.mark.parametrize(("row", "column"), [(0, 4), (3, 2), (3, 5), (30, 3)])
@pytest.mark.parametrize("stray", ["see note", 712])
def test_a_stray_cell_beside_a_sheets_table(row, column, stray):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"time": TIMES, "load": VALUES}).to_excel(book, index=False)
        book.sheets["Sheet1"].cell(row + 1, column + 1, stray)
    found = nm100.inspect("a.xlsx", timezone="UTC")
    assert facts(found) == WHOLE


def test_a_value_split_by_its_comma_is_still_refused():
    with pytest.raises(nm100.InputError, match="line 3: more values"):
        read(rows("time,MW").replace("701.0", "1,701", 1))


def sheets(**parts):
    with pd.ExcelWriter("a.xlsx") as book:
        for name, part in parts.items():
            part.to_excel(book, sheet_name=name, index=False)
    return nm100.inspect("a.xlsx", timezone="UTC")


def test_sheets_that_follow_on_are_one_series():
    table = pd.DataFrame({"time": TIMES, "MW": VALUES.astype(object)})
    assert facts(sheets(late=table[30:], early=table[:30])) == WHOLE
    with pytest.raises(nm100.InputError, match="Name one with `sheet`"):
        sheets(north=table, south=table)
    table.loc[33, "MW"] = "lots"
    with pytest.raises(nm100.InputError, match="line 5 of sheet 'late'"):
        sheets(early=table[:30], late=table[30:])


def one_day(title, form="{},{}", header="Hour,MW"):
    return "\n".join([title, header, *(form.format(i + 1, VALUES[i]) for i in range(24)), ""])


@pytest.mark.parametrize(
    "text",
    [
        one_day("Load for March 14, 2022"),
        one_day("Printed 2022-03-20\nDay:,14.03.2022"),
        one_day("03/14/22\t\tReport", "\t{}\t\t{}\t\t\t5", "\tHour\tMW\t\tx"),
    ],
)
def test_a_report_of_one_day_has_its_date_in_the_title(text):
    assert facts(read(text, "MW")) == (VALUES[:24].mean(), START, 60)


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("Printed 2022-03-20", range(1, 25)),
        ("Unit 3 load 2022", range(1, 25)),
        ("Study, 2022-03-20", range(48)),
    ],
)
def test_not_every_date_in_a_title_is_the_rows_day(title, hours):
    assert read(f"{title}\nHour,MW\n" + "".join(f"{hour},5.5\n" for hour in hours))["typical_year"]


@pytest.mark.parametrize("head", ["Gas day 2022-03-14\nTime,MW", "Time,2022-03-14"])
def test_a_day_that_runs_past_midnight_is_refused(head):
    with pytest.raises(nm100.InputError, match="past midnight"):
        read(head + "".join(f"\n{hour % 24:02}:00,5.5" for hour in range(6, 30)))


def test_columns_of_days_keep_their_unit_and_their_footnotes_do_no_harm():
    lines = [f"{i + 1},{VALUES[i]},{VALUES[24 + i]}" for i in range(24)]
    found = read("\n".join(["Load (kW),2022-03-14,2022-03-15*", *lines]))
    assert facts(found) == (VALUES.mean() / 1000, START, 60)


def test_an_empty_and_an_unnamed_column_are_no_run_of_tabs():
    text = rows("time,Load,,Wind,Solar", after=",200,7,").replace(",", "\t")
    assert facts(read(text, "Wind"))[0] == 7


def test_a_named_column_is_never_a_stray():
    text = rows("time,MW,,Curtailed", after=",,").replace("700.0,,", "700.0,,5", 1)
    assert facts(read(text, "Curtailed"))[0] == 5


def test_sheets_in_different_units_are_not_joined():
    with pd.ExcelWriter("a.xlsx") as book:
        for unit, part in (("MW", slice(24)), ("kW", slice(24, None))):
            table = pd.DataFrame({"time": TIMES, "load": VALUES})[part]
            table.to_excel(book, sheet_name=unit, index=False, startrow=2)
            book.sheets[unit]["A1"] = f"Unit: {unit}"
    with pytest.raises(nm100.InputError, match="Name one with `sheet`"):
        nm100.inspect("a.xlsx")


def test_an_empty_cell_among_tabs_is_a_gap_or_a_question():
    text = rows("time,a,b", copies=2).replace(",", "\t").replace("\t700.0", "\t", 1)
    assert [each["missing"] for each in read(text)["series"].values()] == [1, 0]
    aligned = one_day("03/14/22", "{}\t\t{}\t\t5", "Hour\ta\tb").replace("16\t\t702.0", "16\t\t")
    with pytest.raises(nm100.InputError, match=r"line 18.*which is missing"):
        read(aligned)


@pytest.mark.parametrize("labels", [("up", "down"), (4001, 4002)])
def test_a_long_table_of_several_series_names_where(labels):
    first, second = (rows("time,MW,area", after=f",{label}") for label in labels)
    text = first + second.partition("\n")[2].replace(",7", ",1")
    with pytest.raises(nm100.InputError, match=f'--where "area={labels[0]}"'):
        read(text)
    assert facts(read(text, where={"area": labels[0]})) == WHOLE
    source = {"file": "a.csv", "column": "MW", "repair": {"duplicates": "first"}}
    plant = {"name": "gas", "existing_mw": 999, "variable_cost": 1}
    scenario = nm100.load_scenario({"demand": source, "plants": [plant], "storage": []})
    assert scenario.solve().objective == pytest.approx(VALUES.sum())


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("Load, in Mountain Time", -6),
        ("Eastern Standard Time", -5),
        ("Australian Eastern Standard Time", 10),
        ("Central European Time", 1),
        ("All times are in UTC", 0),
        ("Times are UTC + 2", 2),
        ("Support hours: 9am to 5pm Eastern Time", None),
        ("Eastern Standard Time (Australia)", None),
        ("Mountain Time, no daylight saving", None),
        ("Central Time Series Database", None),
        ("Pacific Gas, Central region", None),
        ("Printed at 10:15 Eastern Time", None),
    ],
)
def test_a_zone_in_the_title(title, hours):
    start = read(f"{title}\n\n" + rows("time,MW"), timezone=None)["start"]
    expected = TIMES[0] - pd.Timedelta(hours=hours or 0)
    assert start == expected.isoformat() + ("" if hours is None else "+00:00")


def test_a_flag_of_daylight_or_standard_time():
    hours = ["00:00 CD", "01:00 CD", "01:00 CS", "02:00 CS"]
    text = "".join(f"2022-11-06 {hour},{i}\n" for i, hour in enumerate(hours))
    found = read(text, timezone="America/Winnipeg")
    assert (facts(found), found["steps"]) == ((1.5, "2022-11-06T05:00:00+00:00", 60), 4)


@pytest.mark.parametrize(
    ("heading", "first", "code", "missing"),
    [("MW", 700, -999, 1), ("MW", 700, -9999, 1), ("MW", -900, -999, 0), ("price", 700, -999, 0)],
)
def test_a_code_far_below_the_values_is_a_gap(heading, first, code, missing):
    text = rows(f"time,{heading}").replace("700.0", str(first), 1).replace("705.0", str(code), 1)
    assert read(text)["series"][heading]["missing"] == missing


def test_the_shared_layouts(shared, cli):
    folder = shared / "faults/layouts"
    with (folder / "cases.csv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    for case in cases:
        words = ["inspect", folder / case["file"], "--json", *shlex.split(case["args"])]
        if "--where" in case["kind"]:
            assert "--where" in cli(*words).stderr
            words += ["--where", case["kind"].split()[-1].rstrip(".")]
        start = case["start_utc"].replace("Z", "+00:00")
        expected = (float(case["mean"]), start, int(case["step_minutes"]))
        assert facts(json.loads(cli(*words).stdout)) == expected, case["file"]
