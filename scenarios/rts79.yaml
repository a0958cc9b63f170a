# The IEEE Reliability Test System of 1979, on one bus: 32 units, 3,405 MW, and a peak of 2,850 MW.
# Its units and demand are from IEEE Trans. PAS-98(6), 1979. The plant `firm` is our own. See docs/adequacy.md.
name: rts79
description: The IEEE Reliability Test System of 1979, on one bus
demand: {file: rts79-demand.csv}   # 52 weeks, laid on 2018 because that year starts on a Monday
storage: []
plants:
  - {name: U12, existing_mw: 60, unit_mw: 12, outage_rate: 0.02, repair_hours: 60}
  - {name: U20, existing_mw: 80, unit_mw: 20, outage_rate: 0.1, repair_hours: 50}
  - {name: U50, existing_mw: 300, unit_mw: 50, outage_rate: 0.01, repair_hours: 20}
  - {name: U76, existing_mw: 304, unit_mw: 76, outage_rate: 0.02, repair_hours: 40}
  - {name: U100, existing_mw: 300, unit_mw: 100, outage_rate: 0.04, repair_hours: 50}
  - {name: U155, existing_mw: 620, unit_mw: 155, outage_rate: 0.04, repair_hours: 40}
  - {name: U197, existing_mw: 591, unit_mw: 197, outage_rate: 0.05, repair_hours: 50}
  - {name: U350, existing_mw: 350, outage_rate: 0.08, repair_hours: 100}
  - {name: U400, existing_mw: 800, unit_mw: 400, outage_rate: 0.12, repair_hours: 150}
  - {name: firm, kind: firm, cost: 1}   # never fails, and is built only to meet a standard
