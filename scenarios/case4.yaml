# Case 4 of Copp et al., Energy 239 (2022) 122436. As it stands this is subcase 4.1, with no trade.
# `nm100 build --case 4.5` adds: trade: {import_mw: 500, export_mw: 500, above_demand_mw: 1800}
name: case-4.1
description: 2016 to 2019, wind only
timezone: UTC-7
horizon: {years: [2016, 2017, 2018, 2019], drop_leap_days: true}
demand: {dataset: demand}
sites:
  - {name: wind1, kind: wind, model: paper, weather: {dataset: wind1}, latitude: 36.30, longitude: -103.74, cost: 1}
  - {name: wind2, kind: wind, model: paper, weather: {dataset: wind2}, latitude: 35.59, longitude: -105.22, cost: 1}
  - {name: wind3, kind: wind, model: paper, weather: {dataset: wind3}, latitude: 34.69, longitude: -104.06, cost: 1}
storage:
  - name: battery
    energy_cost: 1
    power_cost: 0.5
    round_trip_efficiency: 0.85
    retention_per_hour: 1
    boundary_soe: 0.5
