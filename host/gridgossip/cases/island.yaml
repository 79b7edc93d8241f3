# A made-up day with no mains: a diesel set that starts and stops, sun, a battery, and a pump on a
# relay that runs only while power is cheap.
version: 1
name: island
power_unit: kW
currency: EUR
method: admm
horizon: {slots: 24, slot_minutes: 60}
demand:
  board: battery
  load: [2.4, 2.2, 2.1, 2.1, 2.2, 2.6, 3.6, 4.6, 4.2, 3.3, 2.9, 2.9,
         3.1, 2.9, 2.8, 3.0, 3.7, 5.0, 6.6, 7.4, 6.5, 4.9, 3.6, 2.8]
topology:
  two_way: [[battery, roof], [roof, pump], [pump, diesel], [diesel, battery]]
boards:
  battery:
    storage: {min: 2, max: 20, initial: 10, final: 10, charge_max: 8, discharge_max: 8,
              charge_efficiency: 0.95, discharge_efficiency: 0.95}
  roof:
    solar:
      available: [0, 0, 0, 0, 0, 0, 0.4, 2.6, 5.0, 7.1, 8.7, 9.7,
                  10, 9.7, 8.7, 7.1, 5.0, 2.6, 0.4, 0, 0, 0, 0, 0]
  diesel:
    generator:
      min: 3
      max: 10
      cost: {constant: 1.1, linear: 0.32}
      on_off: {start_cost: 1.2, least_on: 2, least_off: 1}
  pump:
    flexible_load: {value: 0.2, min: 1.5, max: 1.5, on_off: {}}
