# Physical plant models on real weather, with costs in money. Needs the public data: `nm100 fetch`.
# There is no demand for 2012, so the weather of 2012 is laid on the demand of 2019.
# The costs are round, illustrative figures.
name: nm2012
description: Weather of 2012 on PNM's demand of 2019
timezone: UTC-7
horizon: {years: [2019]}
demand: {dataset: demand}
currency: USD
discount_rate: 0.06
sites:
  - name: rio-puerco
    kind: solar
    weather: {dataset: nm2012/35.29N_106.93W.csv, align: calendar}
    solar: {tracking: single_axis}
    cost: &solar {overnight: 1400000, fixed_per_year: 22000, lifetime_years: 30}
  - name: deming
    kind: solar
    weather: {dataset: nm2012/32.17N_107.61W.csv, align: calendar}
    solar: {tracking: fixed, tilt_deg: 35}
    cost: {overnight: 1300000, fixed_per_year: 20000, lifetime_years: 30}
  - name: mesilla
    kind: solar
    weather: {dataset: nm2012/32.17N_106.93W.csv, align: calendar}
    solar: {tracking: single_axis}
    cost: *solar
  - name: estancia
    kind: wind
    weather: {dataset: nm2012/34.25N_106.26W.srw, align: calendar}
    wind: {turbine: GE130/3200, hub_height_m: 100}
    cost: &wind {overnight: 1600000, fixed_per_year: 32000, lifetime_years: 25}
  - name: panhandle
    kind: wind
    # An .srw file has no stamps and no zone. This point lies in Texas.
    weather: {dataset: nm2012/36.10N_102.27W.srw, align: calendar, timezone: UTC-6}
    cost: *wind
storage:
  - name: battery
    energy_cost: {overnight: 250000, fixed_per_year: 6000, lifetime_years: 15}
    power_cost: {overnight: 300000, lifetime_years: 15}
