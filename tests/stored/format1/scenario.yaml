# Made up, and worked by hand: 22.5 MW of sun, 10 MWh and 12.5 MW of storage, and 12.5 MW added to the line.
format: 1
name: stored
buses:
  - {name: town, demand: {file: series.csv, column: demand_mw}}
  - {name: desert}
lines:
  - {name: wire, from: desert, to: town, existing_mw: 10, cost: 0.2}
sites:
  - {name: sun, kind: solar, bus: desert, profile: {file: series.csv, column: sun}}
storage:
  - {name: battery, bus: town, round_trip_efficiency: 0.8, boundary_soe: 0}
