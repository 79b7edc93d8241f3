# Version 1 of boards.yaml, with every key. Later releases must keep reading it the same way.
version: 1
name: Küche / every key
power_unit: kW
currency: EUR
horizon: {slots: 3, slot_minutes: 30, start: 2025-06-01 06:00, timezone: Europe/Berlin}
demand:
  board: mains
  load: {file: boards_v1_load.csv, column: Load, unit: W}
topology:
  one_way: [[roof, mains], [mains, roof, 2]]
  two_way: [[mains, diesel], [diesel, 7, 0.5], [7, heater], [heater, turbine], [turbine, relay]]
boards:
  roof:
    hardware:
      kind: pico_w
      port: id:e6614c311b7e6f35
      link: usb
      pins: {led: LED, generation: 14, charge: 15, button: 16, knob: 26, knob_controls: sun}
    solar: {available: [0, 2.5, 4]}
    storage:
      min: 1
      max: 10
      initial: 3
      final: 4
      charge_max: 2
      discharge_max: 2.5
      charge_efficiency: 0.95
      discharge_efficiency: 0.9
      self_discharge: 0.01
      charge_cost: 0.02
      discharge_cost: 0.03
  mains:
    hardware: {kind: esp32, pins: {led: 2, knob: 34, knob_max: 1.5}}
    grid: {import_price: [0.2, 0.3, 0.4], export_price: 0.05, import_max: 5, export_max: [1, 2, 3]}
  diesel:
    load: 0.3
    injection: {min: 0, max: 2.8}
    generator:
      cost: {constant: 0.1, linear: [0.28, 0.29, 0.3], quadratic: 0.02}
      min: 0.5
      max: 3
      ramp_up: 1
      ramp_down: 2
      initial: 0.75
  7:
    generator: {cost: {points: [[1, 0.5], [2, 0.75], [4, 1.75]]}, max: 5}
  turbine:
    generator: {cost: {polynomial: [0.1, 0.2, 0.03, 0.004]}, max: 2}
  heater:
    flexible_load: {value: {linear: 0.5, quadratic: 0.1}, min: 0.25, max: 2}
  relay:
    hardware: none
