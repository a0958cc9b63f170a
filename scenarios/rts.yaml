# The grid study: what is the cheapest way to bring NREL's RTS-GMLC test system to 2,000,000 t of CO2 a year?
# `nm100 build --case rts` derives the tables from NREL's files. `nm100 init --case rts --out DIR` writes them out.
# The grid, plants and series are NREL's (see NOTICE.md). The costs of new capacity and the cap are our own.
name: rts
description: The RTS-GMLC test system, 73 buses, under a cap on emissions
currency: USD
buses: {table: buses.csv}
lines: {table: lines.csv}
sites: {table: sites.csv}
plants: {table: plants.csv}
storage: {table: storage.csv}
emissions: {max_t_per_year: 2e6}
