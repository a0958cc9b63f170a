# An ILLUSTRATIVE New Mexico grid around Case 2.5. It is not a model of the real one.
# The ratings have sources (docs/transmission.md). The places, shares and costs are our own.
name: new-mexico
description: Case 2.5 on an illustrative grid of four buses
timezone: UTC-7
horizon: {years: [2016, 2017, 2018, 2019], drop_leap_days: true}
demand: {dataset: demand}
buses:
  - {name: north, demand: {share: 0.9}, latitude: 35.2, longitude: -106.7}
  - {name: south, demand: {share: 0.1}, latitude: 32.5, longitude: -107.3}
  - {name: plains, latitude: 35.3, longitude: -103.7}
  - {name: southeast, latitude: 32.8, longitude: -104.1}
lines:
  - {name: plains-north, from: plains, to: north, existing_mw: 1800, cost: 0.25}  # 345 kV line and Western Spirit
  - {name: north-south, from: north, to: south, existing_mw: 1048, cost: 0.25}    # WECC Path 47
  - {name: southeast-south, from: southeast, to: south, cost: 0.25}               # a candidate
  - {name: southeast-plains, from: southeast, to: plains, cost: 0.25}             # a candidate
sites:
  - {name: pv1, bus: north, kind: solar, model: paper, weather: {dataset: pv1}, latitude: 35.05, longitude: -106.54}
  - {name: pv2, bus: south, kind: solar, model: paper, weather: {dataset: pv2}, latitude: 32.27, longitude: -107.76}
  - {name: pv3, bus: southeast, kind: solar, model: paper, weather: {dataset: pv3}, latitude: 32.45, longitude: -103.38}
  - {name: wind1, bus: plains, kind: wind, model: paper, weather: {dataset: wind1}, latitude: 36.30, longitude: -103.74}
  - {name: wind2, bus: north, kind: wind, model: paper, weather: {dataset: wind2}, latitude: 35.59, longitude: -105.22}
  - {name: wind3, bus: plains, kind: wind, model: paper, weather: {dataset: wind3}, latitude: 34.69, longitude: -104.06}
storage:
  - {name: battery-north, bus: north}
  - {name: battery-south, bus: south}
  - {name: battery-plains, bus: plains}
  - {name: battery-southeast, bus: southeast}
trade: {bus: north, import_mw: 500, export_mw: 500, above_demand_mw: 1800}
