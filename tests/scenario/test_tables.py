import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from systems import series

import pypsa_nm100 as nm100
from pypsa_nm100.scenario import sources

PLANTS = """name,kind,bus,existing_mw,cost.fixed_per_year,variable_cost,availability
007,gas,101,1500.5,,45,0.95
peaker,oil,102,,87600,90.25,
"""
SCENARIO = """
buses: {table: buses.csv}
lines: [{table: lines.csv}, {name: spare, from: 101, to: 102, existing_mw: 1}]
plants: {table: plants.csv}
"""
EXPECTED = 2 * (1425.475 * 45 + 74.525 * (90.25 + 10))


@pytest.fixture(autouse=True)
def files(isolated):
    Path("load.csv").write_text("time,mw\n2020-01-01 00:00,1500\n2020-01-01 01:00,1500\n")
    Path("buses.csv").write_text("name,demand.file\n101,load.csv\n102,\n")
    Path("lines.csv").write_text("name,from,to,existing_mw\nwire,101,102,100\n")
    Path("plants.csv").write_text(PLANTS)
    Path("s.yaml").write_text(SCENARIO)


def solved(**changes):
    return nm100.load_scenario("s.yaml").changed(changes).solve(engine="native")


@pytest.mark.parametrize(
    "content",
    [
        PLANTS.encode(),
        PLANTS.replace("\n", "\r\n").encode("utf-8-sig"),
        PLANTS.replace(",", "\t").encode("utf-16"),
        PLANTS.replace(",", ";")
        .replace("0.", "0,")
        .replace("1500,5", "1.500,5")
        .replace("87600,", "87600")
        .encode(),
        ("Our fleet,,\n\n" + PLANTS.replace("\n", ",,\n,,,\n")).encode(),
        PLANTS.replace("1500.5", '"1,500.5"').replace("0.95", "95%").replace("45", "$45").encode(),
        PLANTS.replace("existing_mw", " Existing (MW)")
        .replace("variable_cost", "Variable cost")
        .encode(),
    ],
)
def test_a_table_however_it_was_saved(content):
    Path("plants.csv").write_bytes(content)
    result = solved()
    assert (result.objective, list(result.summary["plants"])) == (
        pytest.approx(EXPECTED),
        ["007", "peaker"],
    )
    assert "plants.csv" in result.summary["input_checksums"]


def test_worksheets_and_pandas_tables():
    table = pd.read_csv("plants.csv", dtype={"name": str})
    with pd.ExcelWriter("grid.xlsx") as book:
        pd.read_csv("lines.csv").to_excel(book, sheet_name="Lines", index=False)
        table.to_excel(book, sheet_name="fleet")
    found = solved(
        **{"plants.table": "grid.xlsx", "plants.sheet": "fleet", "lines": {"table": "grid.xlsx"}}
    )
    assert [found.objective, solved(plants=table).objective] == pytest.approx([EXPECTED] * 2)


def test_rows_can_be_set_by_name():
    assert solved(**{"plants.007.availability": 1}).objective == pytest.approx(2 * 1500 * 45)


def test_all_of_a_tables_errors_come_together():
    Path("plants.csv").write_text(
        "name,bus,existing_mw,variabel_cost\na,101,lots,1\nb,1002,5,1\n\nc,101,-3,1\nb,101,1,1\n"
    )
    with pytest.raises(nm100.InputError) as caught:
        solved()
    assert [line.split(": ")[0] for line in str(caught.value).splitlines()] == [
        f"plants.csv, row {row}, column '{column}'"
        for row, column in (
            (1, "variabel_cost"),
            (2, "existing_mw"),
            (5, "existing_mw"),
            (6, "name"),
            (3, "bus"),
        )
    ]
    assert "Did you mean 'variable_cost'" in str(caught.value)
    assert "Did you mean '102'" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;bus;existing_mw\na;101;1.500\n", "Set `decimal`"),
        ("name,bus,existing_mw\na,101,5 kW\n", "is in kW"),
        ("name,bus,existing_mw (kW)\na,101,5\n", "unknown heading"),
        ("name,bus,existing_mw\na,101,1,500\n", "more values than headings"),
        ("name,bus,cost,cost.fixed_per_year\na,101,1,2\n", "clashes"),
        ("x,y\n1,2\n", "no row has headings"),
        ("name,bus,existing_mw\n" + "a,101,1\n" * 5001, "limit of 5,000 rows"),
    ],
    ids=lambda text: text[-20:],
)
def test_what_cannot_be_told_is_asked(text, message):
    Path("plants.csv").write_text(text)
    with pytest.raises(nm100.InputError, match=message):
        solved()


def test_a_file_that_many_rows_name_is_read_once(monkeypatch):
    read, seen = sources.read_file, []
    monkeypatch.setattr(
        sources, "read_file", lambda path, *rest: (seen.append(path.name), read(path, *rest))[1]
    )
    rows = "".join(f"s{i},hydro,101,1,1,load.csv,{(i + 1) * 1e-6}\n" for i in range(150))
    Path("sites.csv").write_text(
        "name,kind,bus,existing_mw,max_mw,profile.file,profile.scale\n" + rows
    )
    assert (len(solved(sites={"table": "sites.csv"}).summary["sites"]), seen) == (150, ["load.csv"])


def test_the_grid_study_can_be_written_out(shared, cli):
    assert cli("init", "--case", "rts", "--data", shared / "data", "--out", "grid").exit_code == 0
    assert "DISCLAIMER" in Path("grid/NOTICE.md").read_text()
    own = nm100.load_scenario("grid/scenario.yaml")._problem.system
    plant = own.plants[0]
    assert [len(part) for part in (own.buses, own.lines, own.plants, own.stores)] == [
        73,
        121,
        73,
        6,
    ]
    assert (own.steps, plant.name) == (8784, "101_CT_1")
    assert (plant.outages.rate[0], plant.outages.repair_hours) == (0.1, 50)
    line = own.lines[0].outages  # 0.24 outages a year, of 16 hours each
    assert (line.rate[0], line.repair_hours) == pytest.approx((0.24 * 16 / 8763.84, 16))
    assert (plant.variable_cost[0], plant.co2_t_per_mwh) == pytest.approx(
        (114.903, 0.80576), rel=1e-5
    )
    assert cli("init", "--case", "rts", "--data", shared / "data", "--out", "grid").exit_code == 2


def test_the_grid_studys_july_week(shared, cli):
    """The reference optimum is of plants that are not derated."""
    week = ["--set", "horizon.start=2020-07-19", "--hours", 168, "--set", "plants.*.outage_rate=0"]
    assert (
        cli("build", "--case", "rts", "--data", shared / "data", *week, "--out", "out").exit_code
        == 0
    )
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["objective"], summary["status"]) == (
        pytest.approx(48_071_537.01, rel=1e-6),
        "optimal",
    )


@pytest.mark.parametrize(
    ("name", "encoding", "read"),
    [
        ("Süd\xa0Öst", "cp1252", "Süd Öst"),
        ("Ледник", "utf-8", "Ледник"),
        ("Ледник", "cp1251", None),
        ("三峡", "gbk", None),
    ],
)
def test_names_are_never_garbled(name, encoding, read):
    Path("plants.csv").write_bytes(f"name,existing_mw\n{name},5\n".encode(encoding))
    scenario = {"demand": series([3.0, 5.0]), "plants": {"table": "plants.csv"}, "storage": []}
    if read:
        assert list(nm100.load_scenario(scenario).solve().summary["plants"]) == [read]
    else:
        with pytest.raises(nm100.InputError, match=r"row 2.*CSV UTF-8"):
            nm100.load_scenario(scenario).solve()


def test_cells_that_would_pass_for_empty_are_refused():
    book = openpyxl.Workbook()
    for row in (
        ["name", "existing_mw", "co2_t_per_mwh"],
        ["a", 5, 0.4],
        ["b", 5],
        ["c", 5, "=0.1*9"],
        ["d", 5, "#DIV/0!"],
        ["Total", "=SUM(B2:B5)"],
    ):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save("plants.xlsx")
    with pytest.raises(
        nm100.InputError, match=r"(?s)C2:C3: merged.*C4: a formula.*C5: the error #DIV"
    ):
        nm100.load_scenario(
            {"demand": series([3, 5]), "plants": {"table": "plants.xlsx"}, "storage": []}
        ).solve()
