"""Tables as people keep them. Each holds the same two plants, whose cost is worked by hand."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from systems import series

import pypsa_nm100 as nm100

# 100 MW at 20 and the other 50 MW at 45, for two hours.
COST = 2 * (100 * 20 + 50 * 45)
OWN = "name,kind,existing_mw,variable_cost\nA 1,Coal,100,20\nB 1,Gas,80,45\n"
FOREIGN = """Units of the region,,,,,,
Plant,No,State,Fuel,Size (MW),Fuel bill,bus
A,1,NM,Coal,100,20,7
A,2,TX,Coal,500,1,7
B,1,AZ,Gas,80,,9
"""
COLUMNS = {
    "name": ["Plant", "No"],
    "kind": "fuel",
    "existing_mw": "Size (MW)",
    "variable_cost": "Fuel bill",
    "bus": None,
}
WHERE = {"State": ["nm", "AZ"]}


def scenario(text, **keys):
    if text is not None:
        Path("p.csv").write_text(text, encoding="utf-8")
    plants = {"table": "p.csv", **keys}
    return nm100.load_scenario({"demand": series([150, 150]), "plants": plants, "storage": []})


def plants_of(text, **keys):
    document = scenario(text, **keys)._document
    return {plant.name: plant for plant in document.validate().plants}


def error_of(text, **keys):
    with pytest.raises(nm100.InputError) as caught:
        plants_of(text, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    "keys",
    [
        {"defaults": {"variable_cost": 45}},
        {"defaults": {"variable_cost": 99}, "by_kind": {"gas": {"variable_cost": 45}}},
        {"by_kind": {"Gas": {"variable_cost": 45}, "Coal": {"variable_cost": 99}}},
    ],
)
def test_a_cell_overrules_its_kind_and_that_the_defaults(keys):
    result = scenario(FOREIGN, where=WHERE, columns=COLUMNS, **keys).solve()
    assert (result.objective, list(result.summary["plants"])) == (
        pytest.approx(COST),
        ["A 1", "B 1"],
    )
    assert "p.csv: `plants` has 2 of its 3 rows, below its title." in result.summary["notes"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Our fleet\n2024\n\n" + OWN, "title"),
        (OWN.replace("cost\n", "cost\n,,MW,$/MWh\n"), "row 2 is taken as the units"),
        (
            OWN.replace("cost\n", "cost\n-,-,[kW],c/kWh\n")
            .replace("100,20", "1e5,2")
            .replace("80,45", "8e4,4.5"),
            "units",
        ),
        (OWN + "Total,,180,\n", "row 4, 'Total, 180'"),
        (OWN + "TOTAL (MW),,181,\nAverage,,90,31\n", "row 5, 'Average"),
        (OWN.replace("B 1", "Total coal,Coal,100,20\nB 1"), "row 3, 'Total coal"),
        (OWN.replace("A 1", "Total fleet,,180\nA 1"), "row 2, 'Total fleet"),
        (OWN.replace("cost\n", "cost\n,,Summer\n"), "'Summer'"),
        (OWN + ",,180,65\n", "row 4, '180, 65'"),
        (OWN + "All thermal units,,180\n\nSource: our own records\n", "row 6, 'Source"),
        (
            OWN.replace("cost\n", "cost,Remarks\n").replace("20\n", '20,"old,\nbut sound"\n'),
            "'Remarks'",
        ),
        (OWN.replace("20\n", "20,,see below\n"), "'column 6'"),
    ],
)
def test_what_is_no_item_is_left_out_with_a_note(text, note, caplog):
    result = scenario(text).solve()
    assert result.objective == pytest.approx(COST)
    assert note in " ".join(result.summary["notes"]) and note in caplog.text


@pytest.mark.parametrize("name", ["Total Antwerp", "All American"])
def test_a_plant_may_have_total_in_its_name_and_be_as_large_as_those_above(name):
    assert name in plants_of(OWN + f"{name},Gas,180,50\n")


@pytest.mark.parametrize(
    "text",
    [
        "name,Size,Unit\na,2500,kW\nb,4,MW\n",
        "Ratings in kW\nname,Size\na,2500\nb,4000\n",
        "name,Size\nID,kWe\na,2500\nb,4000\n",
    ],
)
def test_a_sizes_unit_may_stand_beside_it_above_it_or_below(text):
    plants = plants_of(text, columns={"existing_mw": "Size"})
    assert [plant.existing_mw for plant in plants.values()] == [2.5, 4]


@pytest.mark.parametrize(
    ("value", "shown_as", "rate"), [(0.05, "0%", 0.05), (0.5, "0.0", 0.005), (5, '0"%"', 0.05)]
)
def test_a_spreadsheets_percentage_is_divided_once(value, shown_as, rate):
    with pd.ExcelWriter("p.xlsx") as book:
        table = pd.DataFrame({"name": ["a"], "existing_mw": 1, "Outage rate (%)": value})
        table.to_excel(book, index=False)
        book.sheets["Sheet1"]["C2"].number_format = shown_as
    assert plants_of(None, table="p.xlsx")["a"].outage_rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("heading", "key", "cell", "value"),
    [
        ("Size (kW)", "existing_mw", "2500", 2.5),
        ("Size GW", "existing_mw", "2.5", 2500),
        ("Cost (ct/kWh)", "variable_cost", "4.5", 45),
        ("CO2 (lb/MWh)", "co2_t_per_mwh", "2204.62262", 1),
        ("CO2 g/kWh", "co2_t_per_mwh", "400", 0.4),
        ("co2_kg_per_mwh", "co2_t_per_mwh", "400", 0.4),
        ("FOR (%)", "outage_rate", "5", 0.05),
        ("FOR (%)", "outage_rate", "5%", 0.05),
        ("MTTR (days)", "repair_hours", "2", 48),
        ("Size (kWel)", "existing_mw", "2500", 2.5),
        ("CO2 (tons)", "co2_t_per_mwh", "1e6", None),
        ("Cost (TEUR/MWh)", "variable_cost", "1", None),
        ("Cost ($/start)", "variable_cost", "1", None),
        ("Size (MWh)", "existing_mw", "1", None),
        ("Fuel ($/MMBtu)", "variable_cost", "3", None),
        ("CO2 (lb/MMBtu)", "co2_t_per_mwh", "117", None),
    ],
)
def test_a_headings_unit_is_applied_or_refused(heading, key, cell, value):
    text, keys = f"name,existing_mw,{heading}\na,1,{cell}\n", {"columns": {key: heading}}
    if value is None:
        assert error_of(text, **keys).count("cannot be turned into") == 1
    else:
        assert getattr(plants_of(text, **keys)["a"], key) == pytest.approx(value)


@given(
    st.sampled_from(["existing_mw", "variable_cost", "co2_t_per_mwh", "availability"]), st.data()
)
def test_a_misspelt_key_is_never_dropped(key, data):
    at = data.draw(st.integers(0, len(key) - 2))
    slips = [
        key[:at] + key[at + 1 :],
        key[:at] + "q" + key[at + 1 :],
        key[:at] + key[at] + key[at:],
    ]
    heading = data.draw(st.sampled_from(slips))
    keys = data.draw(st.sampled_from([{}, {"columns": {"name": "name"}}]))
    defaults = {} if key == "existing_mw" else {"existing_mw": 1}
    message = error_of(f"name,{heading}\n" + "a,1\nb,1\n", defaults=defaults, **keys)
    assert len(message.splitlines()) == 1 and f"{key}: {heading}" in message.replace('"', "")


def test_foreign_headings_get_the_columns_to_write_and_no_error_for_each_row():
    text = "name,owner,p_nom,marginal_cost\na,x,100,20\nb,y,80,45\n"
    lines = error_of(text).splitlines()
    assert len(lines) == 2
    assert all(
        "columns: {existing_mw: p_nom, variable_cost: marginal_cost}" in each for each in lines
    )
    columns = {"existing_mw": "p_nom", "variable_cost": "marginal_cost"}
    assert scenario(text, columns=columns).solve().objective == pytest.approx(COST)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (FOREIGN, {"columns": COLUMNS, "where": {"State": "NMM"}}, "Did you mean 'NM'"),
        (FOREIGN, {"columns": COLUMNS, "where": {"Stat": "NM"}}, "Did you mean 'State'"),
        (FOREIGN, {"columns": COLUMNS | {"kind": "Fool"}}, "no column 'Fool'"),
        (FOREIGN, {"columns": {"Plant": "name", "kind": "Fuel"}}, "key first"),
        (OWN, {"defaults": {"availabilty": 1}}, "plants[0].defaults.availabilty: unknown key"),
        (OWN, {"by_kind": {"Gas": {"availability": 2}}}, "by_kind.Gas.availability: found 2"),
        ("name,kind\na,x\nb,x\nc,x\n", {}, "Likewise in 2 more rows"),
        (
            OWN.replace("cost\n", "cost,note\n")
            .replace("20\n", '20,"12 in\n')
            .replace("45", "45,"),
            {},
            "row 2: a quote is not closed",
        ),
    ],
)
def test_each_fault_is_said_once(text, keys, message):
    found = error_of(text, **keys)
    assert message in found and len(found.splitlines()) == 1


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"out": ["", "> 2030"]}, "acd"),
        ({"out": "<= 2030"}, "b"),
        ({"out": 2030}, "b"),
        ({"out": ["> 2029", "< 2031"]}, "b"),
        ({"out": None}, "ad"),
        ({"on": True, "existing_mw": ">= 2"}, "c"),
    ],
)
def test_where_takes_numbers_comparisons_and_empty_cells(where, names):
    text = "name,existing_mw,out,on\na,1,,TRUE\nb,2,2030.0,FALSE\nc,3,2031-06-01,TRUE\nd,4,n/a,\n"
    assert "".join(plants_of(text, where=where)) == names


def test_the_limit_is_on_the_rows_that_are_kept():
    text = "name,existing_mw,zone\n" + "".join(f"u{i},1,{i % 1000}\n" for i in range(25_000))
    assert len(plants_of(text, where={"zone": 7})) == 25
    assert "Keep fewer with `where`" in error_of(text)


def test_only_cells_that_are_used_can_refuse_a_sheet():
    table = pd.DataFrame({"name": [*"abc"], "existing_mw": [1, 2, "=1+2"], "zone": [1, 1, 2]})
    with pd.ExcelWriter("p.xlsx") as book:
        table.assign(remark="#N/A").to_excel(book, sheet_name="Units", index=False, startrow=1)
        book.sheets["Units"]["A1"] = "Our fleet"
        book.sheets["Units"].merge_cells("A1:D1")
        book.sheets["Units"].merge_cells("D3:D4")
        pd.DataFrame({"Read me": ["first"]}).to_excel(book, sheet_name="Notes")
    assert list(plants_of(None, table="p.xlsx", where={"zone": 1})) == ["a", "b"]
    assert "B5: a formula" in error_of(None, table="p.xlsx")


def test_stores_sites_buses_and_lines_take_the_same_keys():
    Path("b.csv").write_text("Node,Share (%),Owner\nn,100,us\ns,,us\nx,5,them\n")
    Path("l.csv").write_text("Id,A,B,Type\nwire,n,s,thin\n")
    Path("st.csv").write_text("Name,Type,MW\ncell,short,10\n")
    Path("si.csv").write_text("Farm,Rating\nsun,60\n")
    lines = {"name": "Id", "from": "A", "to": "B", "kind": "Type"}
    keys = {
        "demand": series([20, 20]),
        "buses": {
            "table": "b.csv",
            "where": {"Owner": "us"},
            "columns": {"name": "Node", "demand.share": "Share (%)"},
        },
        "lines": {"table": "l.csv", "columns": lines, "by_kind": {"thin": {"existing_mw": 26}}},
        "storage": {
            "table": "st.csv",
            "columns": {"kind": "Type", "existing_power_mw": "MW", "max_power_mw": "MW"},
            "defaults": {"bus": "n", "round_trip_efficiency": 1, "boundary_soe": "cyclic"},
            "by_kind": {"short": {"existing_energy_mwh": 50, "max_energy_mwh": 50}},
        },
        "sites": {
            "table": "si.csv",
            "columns": {"name": "Farm", "existing_mw": "Rating", "max_mw": "Rating"},
            "defaults": {"kind": "other", "bus": "s", "profile": series([1, 0])},
        },
        "plants": [{"name": "gas", "bus": "n", "existing_mw": 50, "variable_cost": 10}],
    }
    # The line brings 26 MW in the first hour. The store keeps the 6 that are over for the second.
    assert nm100.load_scenario(keys).solve().objective == pytest.approx(10 * (20 - 6))


def test_a_tables_own_keys_can_be_set_and_can_change_by_year():
    base = scenario(FOREIGN, where=WHERE, columns=COLUMNS, by_kind={"Gas": {"variable_cost": 1}})
    key = "plants.by_kind.Gas.variable_cost"
    assert base.changed({key: 45}).solve().objective == pytest.approx(COST)
    assert base.changed({"plants.where.State": "TX"}).solve().objective == pytest.approx(300)
    row_first = {"plants.A 1.variable_cost": 20, key: 45}
    assert base.changed(row_first).solve().objective == pytest.approx(COST)
    by_year = {key: {2030: 40, 2050: 50}, "plants.A 1.variable_cost": {2030: 20}}
    pathway = base.changed(
        {"discount_rate": 0, "pathway": {"years": [2030, 2040], "by_year": by_year}}
    )
    assert pathway.in_year(2040).solve().objective == pytest.approx(COST)


@pytest.mark.parametrize(
    ("text", "keys", "note"),
    [
        (OWN, {"by_kind": {"Gaz": {"availability": 0.5}}}, "Did you mean 'Gas'"),
        (OWN, {"where": {"kind": ["Gas", "Coal", "Oill"]}}, "has 'Oill' in column"),
        (OWN, {"defaults": {"co2_t_per_mwh": 900.0}}, "kg or lb"),
        (OWN + "Total Antwerp,Gas,1,99\n", {}, "If it is a total"),
        (OWN + "C,Onshore Wind,1,99\n", {}, "'Onshore Wind' can run at will"),
    ],
)
def test_what_was_hardly_meant_is_named(text, keys, note):
    assert note in " ".join(scenario(text, **keys).solve().summary["notes"])


@pytest.mark.parametrize(
    "form", ["%Y", "%Y.0", "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%b-%y", "%Y%m%d", None]
)
def test_a_year_is_found_in_any_date(form):
    days = pd.to_datetime(["2030-12-31", "2031-01-01"])
    cells = days.strftime(form) if form else (days - pd.Timestamp("1899-12-30")).days
    text = f"name,existing_mw,Retirement date\na,1,{cells[0]}\nb,1,{cells[1]}\n"
    assert list(plants_of(text, where={"Retirement date": "> 2030"})) == ["b"]
