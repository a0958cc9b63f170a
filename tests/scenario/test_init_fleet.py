"""`nm100 init --plants`, on made-up tables in each publisher's shape, and on the real ones."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import series

import pypsa_nm100 as nm100
from pypsa_nm100.scenario.starter.fleet import typical
from pypsa_nm100.scenario.tables.kinds import kind_of

MATCHED = """id,Name,Fueltype,Technology,Set,Country,Capacity,DateIn,DateOut,Duration,StorageCapacity_MWh
1,Quay,Natural Gas,CCGT,PP,Elbonia,300,2001.0,,,0.0
2,Quay,Hard Coal,Steam Turbine,PP,Elbonia,200,1980.0,2999.0,,0.0
3,Old,Oil,,PP,Elbonia,50,1950.0,1999.0,,0.0
4,New,Nuclear,,PP,Elbonia,900,2998.0,,,0.0
5,Hill,Wind,Onshore,PP,Elbonia,70,,,,0.0
6,Lake,Hydro,Pumped Storage,Store,Elbonia,40,,,6.0,0.0
7,Cell,Battery,Li,Store,Elbonia,10,,,,20.0
8,Cell,Battery,Li,Store,Elbonia,5,,,,0.0
9,Odd,Other,,PP,Elbonia,7,,,,0.0
10,Far,Natural Gas,CCGT,PP,Ruritania,999,,,,0.0
"""
GENERATORS = """name,bus,p_nom,carrier,marginal_cost,efficiency,p_nom_extendable
x CCGT,x,300,CCGT,41.5,0.5,False
x coal,x,200,lignite,,0.4,False
x onwind,x,70,onwind,0.01,1,True
x offwind,x,0,offwind-ac,0.01,1,True
x load,x,1e9,load,1e4,1,False
"""
OWN = """Fleet of the town;;;;;;
Station;Unit;Fuel;Net capacity;CO2 rate;Status;Remarks
;;;kW;kg/MWh;;
Quay;1;Gas;300000;380,5;Operating;new burner
Quay;2;Coal;200000;;Operating;
Hill;1;Wind;70000;;Operating;
Old;1;Oil;50000;;Retired;
New;1;Gas;900000;;Under construction;
Total;;;1520000;;;
"""


@pytest.fixture(autouse=True)
def files(isolated):
    hours = np.arange(48)
    series(400 + hours % 24, "2021-05-01").rename("load_mw").to_csv("load.csv", index_label="time")
    series(hours % 5 / 5, "2021-05-01").rename("wind").to_csv("wind.csv", index_label="time")


def started(table, files=("load.csv", "wind.csv"), **keys):
    if "\n" in str(table):
        Path("fleet.csv").write_text(table)
        table = "fleet.csv"
    shown = []
    scenario = nm100.init(files, plants=table, show_fleet=shown.append, overwrite=True, **keys)
    return scenario, shown[0].groupby("use").mw.sum().round(1).to_dict()


def sizes(summary, group):
    """Of the plants or the stores that exist, in MW."""
    key = "power_mw" if group == "storage" else "capacity_mw"
    return sorted(item[key] for name, item in summary[group].items() if name != "battery to build")


@pytest.mark.parametrize(
    ("table", "where", "left_out"),
    [
        (MATCHED, {"Country": "Elbonia"}, {"retired": 50, "planned": 900, "kind not known": 7}),
        (GENERATORS, None, {"no size": 0, "shedding of load": 1e9}),
        (OWN, None, {"retired": 50, "planned": 900}),
    ],
)
def test_a_table_gives_a_scenario_that_builds(table, where, left_out):
    scenario, by_use = started(table, plants_where=where)
    by_use.pop("store", None)
    reasons = {f"left out: {reason}": mw for reason, mw in left_out.items()}
    assert by_use == {"plant": 500, "site 'wind'": 70} | reasons
    summary = scenario.solve().summary
    keys = scenario._document.validate()
    assert (sizes(summary, "plants"), keys.sites[0].existing_mw) == ([200, 300], 70)
    assert "TYPICAL" in keys.description
    assert all(plant.variable_cost and plant.co2_t_per_mwh for plant in keys.plants)


def test_a_tables_own_values_go_before_the_typical_ones():
    gas, coal = started(OWN)[0]._document.validate().plants
    assert (gas.name, gas.co2_t_per_mwh, coal.co2_t_per_mwh) == ("Quay 1", 0.3805, 1.032)
    assert started(GENERATORS)[0]._document.validate().plants[0].variable_cost == 41.5
    assert "# CHECK: NREL's RTS-GMLC" in Path("scenario.yaml").read_text()


def test_stores_keep_their_energy_or_hours_and_an_unknown_kind_is_named(caplog):
    stores = started(MATCHED, plants_where={"Country": "Elbonia"})[0].solve().summary["storage"]
    existing = [(each["power_mw"], each["energy_mwh"]) for each in stores.values()][:-1]
    assert existing == [(10, 20), (40, 240), (5, 20)]
    assert "kind not known. Their kinds: 'Other'" in caplog.text


def test_with_no_weather_the_wind_is_left_out_and_backup_serves_the_rest(caplog):
    scenario, by_use = started("Name,MW\nMesa Wind,70\nGas turbine 1,100\n", files=["load.csv"])
    assert by_use == {"plant": 100, "left out: no weather": 70}
    expected = 48 * (100 * 40.2 + 311.5 * 10_000)
    assert scenario.solve().objective == pytest.approx(expected)
    assert "--site wind" in caplog.text


@pytest.mark.parametrize(
    ("table", "mw"),
    [
        ("Station,Unit,Fuel,MW\nLake,1,Gas,100\n,2,Gas,100\n,3,Gas,200\n", 400),
        ("Station,Unit,Fuel,MW\nRiver,1,Coal,300\nRiver,2,Coal,200\nRiver,Total,Coal,500\n", 500),
        (
            "Name,Fuel,MW,Current status\nwind,Gas,5,Operating (planned to retire)\nb,Gas,7,Committed\nc,Gas,9,Offline\n",
            5,
        ),
        ("Name,Fuel,MW,Retired\na: 1,Gas,5,No\na 1,Gas,6,\nb,Gas,7,Yes\n", 11),
        ("Name,Fuel,MW,In service\na,Gas,5,1995\nb,Gas,7,2199\n", 5),
        ("Name,Fuel,Unit size (MW),Total capacity (MW),Availability\na,Gas,50,200,Baseload\n", 200),
        ("Name,Type,MW,Marginal cost\na,Boiler,5,30\nb,Renewable,7,0\nc,Wind Gas,9,30\n", 5),
        ("Name,Fuel,MW,Energy (MWh),CO2\na,Gas,5,,900\nb,Battery,1,2,\nc,Battery,1,TBD,\n", 5),
    ],
)
def test_what_is_printed_is_what_is_built(table, mw):
    scenario, by_use = started(table)
    plants = scenario._document.validate().plants
    assert (by_use["plant"], sum(plant.existing_mw for plant in plants)) == (mw, mw)
    assert all(plant.co2_t_per_mwh < 2 for plant in plants)


def test_what_cannot_be_told_of_a_fleet_is_named_or_asked(caplog):
    started("Name,Fuel,MW,Status\na,Gas,5,Netzreserve\n")
    assert "the status 'Netzreserve' is not known" in caplog.text
    with pytest.raises(nm100.InputError, match="row 3: 'Planned units' heads rows"):
        started("Name,Fuel,MW\na,Gas,5\nPlanned units\nb,Gas,7\n")
    with pytest.raises(nm100.InputError, match="--plants-column existing_mw="):
        started("Name,Fuel,Teho\na,Gas,5\n")
    assert started("fleet.csv", plants_columns={"existing_mw": "Teho"})[1] == {"plant": 5}


def test_two_tables_that_share_only_some_names_are_refused():
    Path("south.csv").write_text("Name,Fuel,MW\nGT1,Gas,50\nLake,Gas,700\n")
    Path("north.csv").write_text("Name,Fuel,MW\nGT1,Gas,40\nHill,Gas,300\n")
    with pytest.raises(nm100.InputError, match="both have 'GT1'"):
        started(["north.csv", "south.csv"])


def eia_workbook(path, units, **more):
    names = ["Plant Code", "Plant Name", "State", "Generator ID", "Technology", "Status"]
    table = pd.DataFrame(units, columns=[*names, "Summer Capacity (MW)"]).assign(**more)
    table["Nameplate Capacity (MW)"] = 111
    with pd.ExcelWriter(path) as book:
        for sheet, rows in {"Operable": table, "Proposed": table[:1]}.items():
            rows.to_excel(book, sheet_name=sheet, startrow=1, index=False)
            book.sheets[sheet]["A1"] = "Form EIA-860, made up"
            book.sheets[sheet].append(
                ["NOTE: Information on planned units is from the respondents."]
            )


def test_eias_generator_and_storage_sheets_together(cli):
    battery = (4, "Cell", "NM", "B", "Batteries", "OP", 9)
    units = [
        (1, "Quay", "NM", "1", "Natural Gas Fired Combined Cycle", "OP", 300),
        (2, "Quay", "NM", "1", "Conventional Steam Coal", "SB", " "),
        (2, "Quay", "NM", "2", "Conventional Steam Coal", "OS", 80),
        (3, "Far", "TX", "1", "Nuclear", "OP", 900),
        battery,
    ]
    eia_workbook("3_1.xlsx", units)
    eia_workbook("3_4.xlsx", [battery], **{"Nameplate Energy Capacity (MWh)": 18})
    tables = ["--plants", "3_1.xlsx", "--plants", "3_4.xlsx"]
    done = cli("init", "load.csv", "wind.csv", *tables, "--plants-where", "State=NM")
    assert ["In", "use", "3", "420"] in [line.split() for line in done.stdout.splitlines()]
    for told in ("80.0 MW: out of service", "2 units of 309.0 MW: planned", "in another table"):
        assert told in done.stderr
    assert cli("build", "scenario.yaml", "--out", "out").exit_code == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert (sizes(summary, "plants"), summary["storage"]["Cell B"]["energy_mwh"]) == (
        [111, 300],
        18,
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--plants-where", "State=NM"], "Add --plants"),
        (["--plants", "fleet.csv", "--plants-where", "Elbonia"], "COLUMN=VALUE"),
        (["--plants", "fleet.csv", "--plants-where", "Country=Elbonya"], "Did you mean 'Elbonia'"),
        (["--plants", "fleet.csv", "--plants-column", "size=Capacity"], "'size' is no key"),
        (["--plants", "load.csv"], "no row has headings"),
    ],
)
def test_bad_flags_write_nothing(cli, words, message):
    Path("fleet.csv").write_text(MATCHED)
    done = cli("init", "load.csv", "wind.csv", *words)
    assert (done.exit_code, message in done.stderr, Path("scenario.yaml").exists()) == (
        2,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("kind", "labels"),
    {
        "solar": ["Solar Thermal with Energy Storage", "solar-hsat", "PV", "RTPV"],
        "wind": ["Offshore Wind Turbine", "onwind", "WT"],
        "battery": ["Batteries", "BESS"],
        "pumped storage": ["Hydroelectric Pumped Storage", "PHS", "Hydro Pump-turbine", "WAT PS"],
        "other storage": [
            "Flywheels",
            "Natural Gas with Compressed Air Storage",
            "Hydrogen Storage",
        ],
        "hydro": ["Conventional Hydroelectric", "Hydro Reservoir"],
        "biomass": ["Landfill Gas", "Other Waste Biomass", "Biogas"],
        "coal": ["Coal Integrated Gasification Combined Cycle", "Waste Coal", "Battersea Coal"],
        "oil": ["Petroleum Liquids", "Oil CCGT"],
        "gas combined cycle": ["Natural Gas Fired Combined Cycle", "Gas CC"],
        "gas turbine": [
            "OCGT",
            "Natural Gas Internal Combustion Engine",
            "GasCT",
            "Windsor Gas Turbine",
        ],
        None: [
            "Other Gases",
            "Municipal Solid Waste",
            "Hydrogen",
            "Gas CCS",
            "Boiler",
            "Wind River Hydro",
            "Solar Battery",
            "Hydrokinetic",
            "Brentwood",
            "CT",
            "",
        ],
    }.items(),
)
def test_kinds_by_their_labels(kind, labels):
    assert [kind_of(label) for label in labels] == [kind] * len(labels)


@pytest.mark.parametrize(
    ("file", "where", "units", "mw"),
    [
        ("eia_860/3_5_Multifuel_Y2020.xlsx", {"State": "NM"}, 15, 327.7),
        (
            "powerplantmatching/powerplants_ireland_estonia.csv",
            {"Country": "Ireland"},
            187,
            14422.4,
        ),
    ],
)
def test_real_tables_add_up_to_their_check_figures(shared, file, where, units, mw):
    shown, table = [], shared / "formats/plants" / file
    scenario = nm100.init(
        ["load.csv", "wind.csv"], plants=table, plants_where=where, show_fleet=shown.append
    )
    listed = shown[0][~shown[0].use.str.contains("in the sheet")]
    summary = scenario.solve().summary
    wind_mw = scenario._document.validate().sites[0].existing_mw
    used = [*sizes(summary, "plants"), wind_mw, *sizes(summary, "storage")]
    left_out = listed.mw[listed.use.str.startswith("left out")].sum()
    assert (listed.units.sum(), sum(used) + left_out) == (units, pytest.approx(mw, abs=0.05))


def test_the_typical_values_are_those_of_their_source(shared):
    units = pd.read_csv(shared / "data/rts_gmlc/gen.csv")
    btu_per_kwh = units.HR_avg_0 * units.Output_pct_0
    for i in (1, 2, 3):
        btu_per_kwh += units[f"HR_incr_{i}"] * (
            units[f"Output_pct_{i}"] - units[f"Output_pct_{i - 1}"]
        )
    cost = btu_per_kwh / 1000 * units["Fuel Price $/MMBTU"] + units.VOM
    tonnes = btu_per_kwh / 1000 * units["Emissions CO2 Lbs/MMBTU"] / 2204.62
    categories = {"gas combined cycle": "Gas CC", "gas turbine": "Gas CT"}
    for kind in (*categories, "gas", "coal", "oil", "nuclear"):
        own = units.Category.str.startswith(categories.get(kind, kind.capitalize()))
        means = [np.average(each[own], weights=units["PMax MW"][own]) for each in (cost, tonnes)]
        assert list(typical.PLANTS[kind].values.values()) == pytest.approx(means, rel=3e-3), kind
