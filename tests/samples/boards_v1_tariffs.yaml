# Version 1 with series that go by the clock. Every later release must open this file as it is.
version: 1
horizon: {slots: 4, start: 2026-01-02 19:30, timezone: Europe/Berlin}
demand: {load: 1}
boards:
  mains:
    grid:
      import_price:
        by_clock:
          - {value: 0.45, from: "16:00", to: "20:00", days: weekdays, months: [nov, dec, jan, feb]}
          - {value: 0.10, from: "22:00", to: "07:00"}
          - {value: 0.25}
  neighbour:
    grid:
      import_price:
        file: boards_v1_tariff.csv
        offset: {by_clock: [{value: 0.02, days: mon-fri, months: 10-3}, {value: 0}]}
