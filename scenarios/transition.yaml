# The ILLUSTRATIVE utility of utility.yaml, on the targets of New Mexico's Energy Transition Act. See docs/pathways.md.
# Costs of building, and lives, are from NREL's Annual Technology Baseline (Moderate; CC BY 4.0), in dollars of 2025, as
# compiled in PyPSA's technology-data. All else is a round figure of our own. The series are SYNTHETIC until `nm100 fetch`.
name: transition
description: >-
  An illustrative utility on the way to 50% renewable in 2030, 80% in 2040, and no CO2 from 2045. Costs of building are from
  NREL's Annual Technology Baseline (Moderate; CC BY 4.0), in dollars of 2025. All other figures are made up.
timezone: UTC-7
horizon: {years: [2019]}           # every year of the pathway has this year's weather
currency: USD
discount_rate: 0.06
demand: {dataset: demand}          # for your own: {file: load.csv}
plants:
  - {name: nuclear, kind: nuclear, existing_mw: 300, variable_cost: 10, availability: 0.95, min_output: 0.9}
  - name: coal
    kind: coal
    existing_mw: 400
    keep_cost: {fixed_per_year: 60000}   # so it may close sooner
    retire_year: 2040
    variable_cost: 30
    co2_t_per_mwh: 1.0
    availability: 0.9
    ramp_per_hour: 0.3
  - name: combined-cycle
    kind: gas
    existing_mw: 900
    keep_cost: {fixed_per_year: 27000}
    cost: {overnight: 1367000, fixed_per_year: 26930, lifetime_years: 25}
    variable_cost: 35
    co2_t_per_mwh: 0.4
    availability: 0.95
  - {name: peakers, kind: gas peaker, existing_mw: 400, keep_cost: {fixed_per_year: 20000}, variable_cost: 60, co2_t_per_mwh: 0.6}
  - name: geothermal
    kind: geothermal
    cost: {overnight: 6977000, fixed_per_year: 124888, lifetime_years: 30}
    first_year: 2035
    max_added_mw: 200
    availability: 0.9
sites:
  - name: solar
    kind: solar
    weather: {dataset: pv2}        # for your own: {file: mesa.csv}, and drop `model`
    model: paper
    existing_mw: 500
    cost: {overnight: 1285000, fixed_per_year: 19404, lifetime_years: 40}
  - name: wind
    kind: wind
    weather: {dataset: wind1}
    model: paper
    existing_mw: 600
    cost: {overnight: 1515000, fixed_per_year: 31512, lifetime_years: 30}
storage:
  - name: battery
    energy_cost: {overnight: 274000, fixed_per_year: 6850, lifetime_years: 15}
    power_cost: {overnight: 466000, fixed_per_year: 11650, lifetime_years: 15}
    boundary_soe: cyclic
trade: {import_mw: 200, export_mw: 0, price: 50, co2_t_per_mwh: 0.4}
pathway:
  years: [2030, 2035, 2040, 2045, 2050]
  by_year:
    emissions.renewable_fraction: {2030: 0.5, 2040: 0.8}
    emissions.max_t_per_year: {2030: null, 2045: 0}   # no cap until then
    demand.scale: {2030: 1.1, 2050: 1.4}
    sites.solar.cost.overnight: {2030: 1285000, 2040: 887000, 2050: 735000}
    sites.solar.cost.fixed_per_year: {2030: 19404, 2040: 13394, 2050: 11099}
    sites.wind.cost.overnight: {2030: 1515000, 2040: 1358000, 2050: 1200000}
    sites.wind.cost.fixed_per_year: {2030: 31512, 2040: 28246, 2050: 24960}
    storage.battery.energy_cost.overnight: {2030: 274000, 2040: 225000, 2050: 175000}
    storage.battery.energy_cost.fixed_per_year: {2030: 6850, 2040: 5625, 2050: 4375}
    storage.battery.power_cost.overnight: {2030: 466000, 2040: 441000, 2050: 413000}
    storage.battery.power_cost.fixed_per_year: {2030: 11650, 2040: 11025, 2050: 10325}
    plants.combined-cycle.cost.overnight: {2030: 1367000, 2040: 1262000, 2050: 1157000}
    plants.combined-cycle.cost.fixed_per_year: {2030: 26930, 2040: 24861, 2050: 22793}
    plants.geothermal.cost.overnight: {2030: 6977000, 2040: 6482000, 2050: 6173000}
    plants.geothermal.cost.fixed_per_year: {2030: 124888, 2040: 116028, 2050: 110497}
