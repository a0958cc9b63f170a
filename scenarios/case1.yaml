# Case 1 of Copp et al., Energy 239 (2022) 122436. As it stands this is subcase 1.1, with no trade.
# `nm100 build --case 1.5` adds: trade: {import_mw: 500, export_mw: 500, above_demand_mw: 1800}
name: case-1.1
description: 2020 demand, typical-year weather, solar and wind
timezone: UTC-7
horizon: {years: [2020], drop_leap_days: true}
demand: {dataset: demand}
sites:
  - {name: pv1, kind: solar, model: paper, weather: {dataset: pv1-typical}, latitude: 35.05, longitude: -106.54, cost: 1}
  - {name: pv2, kind: solar, model: paper, weather: {dataset: pv2-typical}, latitude: 32.27, longitude: -107.76, cost: 1}
  - {name: pv3, kind: solar, model: paper, weather: {dataset: pv3-typical}, latitude: 32.45, longitude: -103.38, cost: 1}
  - {name: wind1, kind: wind, model: paper, weather: {dataset: wind1-typical}, latitude: 36.30, longitude: -103.74, cost: 1}
  - {name: wind2, kind: wind, model: paper, weather: {dataset: wind2-typical}, latitude: 35.59, longitude: -105.22, cost: 1}
  - {name: wind3, kind: wind, model: paper, weather: {dataset: wind3-typical}, latitude: 34.69, longitude: -104.06, cost: 1}
storage:
  - name: battery
    energy_cost: 1
    power_cost: 0.5
    round_trip_efficiency: 0.85
    retention_per_hour: 1
    boundary_soe: 0.5
