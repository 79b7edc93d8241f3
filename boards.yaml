# yaml-language-server: $schema=docs/boards.schema.json
#
# A tabletop microgrid: four boards plan one made-up day. Every key is in docs/boards-yaml.md.
#
#   gridgossip check       the graph, the gains and the exact optimum
#   gridgossip simulate    the agents in one process
#   gridgossip run         the agents over MQTT; a board with no `hardware` line is emulated

version: 1
name: tabletop
power_unit: kW  # so energy is in kWh, and prices are per kWh
currency: EUR
horizon: {slots: 24, slot_minutes: 60}

# The external load. Only this one board is told it.
demand:
  board: mains
  # One number, one value per slot, or a file: {file: load.csv, column: Load, unit: W}
  load: [1.94, 1.70, 1.55, 1.50, 1.55, 1.70, 1.94, 2.25, 2.61, 3.00, 3.39, 3.75,
         4.06, 4.30, 4.45, 4.55, 4.71, 5.22, 6.01, 6.25, 5.34, 3.92, 2.88, 2.30]

# Who hears whom. Or just a name: auto, ring, two_way_ring, complete.
topology:
  two_way: [[roof, mains], [battery, roof], [diesel, battery], [mains, diesel]]

# To put a unit on a real board, uncomment its `hardware` line, set the port that
# `gridgossip boards` shows, and run `gridgossip flash`.
boards:
  mains:
    # hardware: {kind: esp32, port: /dev/ttyUSB0, pins: {led: 4, strip: 13, knob: 34}}
    grid:
      # Cheap at night, dear in the evening.
      import_price:
        by_clock:
          - {value: 0.15, from: "00:00", to: "06:00"}
          - {value: 0.38, from: "17:00", to: "22:00"}
          - {value: 0.24}
      export_price: 0.06
      import_max: 4
      export_max: 2

  roof:
    # hardware: {kind: pico_w, port: /dev/ttyACM0, pins: {led: LED, knob: 26, knob_controls: sun}}
    solar:  # free, and curtailed when nothing can take it
      available: [0, 0, 0, 0, 0, 0, 0, 2.59, 5, 7.07, 8.66, 9.66,
                  10, 9.66, 8.66, 7.07, 5, 2.59, 0, 0, 0, 0, 0, 0]

  battery:
    # hardware: {kind: pico2_w, port: /dev/ttyACM1, pins: {led: LED, strip: 18}}
    storage:
      min: 1  # kWh
      backup: 6  # kept on an ordinary day, and spent when the mains fail
      max: 15
      initial: 8
      final: 8  # at least this much is left at the end
      charge_max: 3  # kW
      discharge_max: 6
      charge_efficiency: 0.95
      discharge_efficiency: 0.95

  diesel:
    # hardware: {kind: pico, port: /dev/ttyACM2, pins: {led: LED, strip: 18, button: 15}}
    load: 0.3  # at this board's own bus
    generator:
      cost: {linear: 0.28, quadratic: 0.02}  # 0.28 p + 0.02 p² EUR per hour at p kW
      max: 3
      ramp_up: 1  # kW per hour
      ramp_down: 1
      initial: 0  # its output before the first slot
