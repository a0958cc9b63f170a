# Case 3 of Copp et al., Energy 239 (2022) 122436. As it stands this is subcase 3.1, with no trade.
# `nm100 build --case 3.5` adds: trade: {import_mw: 500, export_mw: 500, above_demand_mw: 1800}
name: case-3.1
description: 2016 to 2019, solar only
timezone: UTC-7
horizon: {years: [2016, 2017, 2018, 2019], drop_leap_days: true}
demand: {dataset: demand}
sites:
  - {name: pv1, kind: solar, model: paper, weather: {dataset: pv1}, latitude: 35.05, longitude: -106.54, cost: 1}
  - {name: pv2, kind: solar, model: paper, weather: {dataset: pv2}, latitude: 32.27, longitude: -107.76, cost: 1}
  - {name: pv3, kind: solar, model: paper, weather: {dataset: pv3}, latitude: 32.45, longitude: -103.38, cost: 1}
storage:
  - name: battery
    energy_cost: 1
    power_cost: 0.5
    round_trip_efficiency: 0.85
    retention_per_hour: 1
    boundary_soe: 0.5
