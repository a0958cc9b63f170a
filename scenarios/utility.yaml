# An ILLUSTRATIVE utility. Every size, cost and rate here is a round figure of our own, not a real plant or a quote.
# The series are nm100's own data set, which is SYNTHETIC until you run `nm100 fetch`. See docs/utility.md.
name: utility
description: An illustrative utility on its way to 80% clean. All sizes and costs are round, made-up figures.
timezone: UTC-7
horizon: {years: [2019]}
currency: USD
discount_rate: 0.06
demand: {dataset: demand}          # for your own: {file: load.csv}
plants:
  - {name: nuclear, kind: nuclear, existing_mw: 300, variable_cost: 10, availability: 0.95, min_output: 0.9}
  - {name: coal, kind: coal, existing_mw: 400, variable_cost: 30, co2_t_per_mwh: 1.0, availability: 0.9, ramp_per_hour: 0.3}
  - {name: combined-cycle, kind: gas, existing_mw: 900, variable_cost: 35, co2_t_per_mwh: 0.4, availability: 0.95}
  - name: peakers
    kind: gas peaker
    existing_mw: 400
    cost: {overnight: 1000000, fixed_per_year: 20000, lifetime_years: 30}   # more may be built
    variable_cost: 60
    co2_t_per_mwh: 0.6
sites:
  - name: solar
    kind: solar
    weather: {dataset: pv2}        # for your own: {file: mesa.csv}, and drop `model`
    model: paper
    existing_mw: 500
    cost: {overnight: 1200000, fixed_per_year: 20000, lifetime_years: 30}
  - name: wind
    kind: wind
    weather: {dataset: wind1}
    model: paper
    existing_mw: 600
    cost: {overnight: 1600000, fixed_per_year: 35000, lifetime_years: 30}
storage:
  - name: battery
    energy_cost: {overnight: 200000, fixed_per_year: 5000, lifetime_years: 15}
    power_cost: {overnight: 250000, fixed_per_year: 6000, lifetime_years: 15}
    boundary_soe: cyclic
trade: {import_mw: 200, export_mw: 0, price: 50, co2_t_per_mwh: 0.4}
emissions: {clean_fraction: 0.8}
