# The tabletop's day, with the roof and the battery in a barn behind a thin cable. At noon the cable
# is full: power is free in the barn, where sun is thrown away, while the house still buys it.
version: 1
name: weak_feeder
power_unit: kW
currency: EUR
horizon: {slots: 24, slot_minutes: 60}
demand:
  board: mains
  load: [1.94, 1.70, 1.55, 1.50, 1.55, 1.70, 1.94, 2.25, 2.61, 3.00, 3.39, 3.75,
         4.06, 4.30, 4.45, 4.55, 4.71, 5.22, 6.01, 6.25, 5.34, 3.92, 2.88, 2.30]
topology:
  two_way: [[roof, mains], [battery, roof], [diesel, battery], [mains, diesel]]
network:
  lines:
    cable: {from: barn, to: house, max: 3}
boards:
  mains:
    bus: house
    grid:
      import_price:
        by_clock:
          - {value: 0.15, from: "00:00", to: "06:00"}
          - {value: 0.38, from: "17:00", to: "22:00"}
          - {value: 0.24}
      export_price: 0.06
      import_max: 4
      export_max: 2
  roof:
    bus: barn
    solar:
      available: [0, 0, 0, 0, 0, 0, 0, 2.59, 5, 7.07, 8.66, 9.66,
                  10, 9.66, 8.66, 7.07, 5, 2.59, 0, 0, 0, 0, 0, 0]
  battery:
    bus: barn
    storage: {min: 1, max: 10, initial: 3, final: 3, charge_max: 3, discharge_max: 3,
              charge_efficiency: 0.95, discharge_efficiency: 0.95}
  diesel:
    bus: house
    load: 0.3
    generator: {cost: {linear: 0.28, quadratic: 0.02}, max: 3, ramp_up: 1, ramp_down: 1, initial: 0}
