# Units that start and stop.
version: 1
name: outpost
horizon: {slots: 4, slot_minutes: 30}
demand:
  load: [4, 6, 1, 5]
boards:
  diesel:
    hardware: {kind: pico, pins: {running: 19}}
    generator:
      min: 3
      max: 10
      initial: 4
      ramp_up: 8
      cost: {constant: 1.1, linear: 0.32}
      on_off: {start_cost: 1.2, least_on: 1, least_off: 0.5, running: true}
  pump:
    flexible_load: {value: 0.2, min: 1.5, max: 1.5, on_off: {}}
  battery:
    storage: {max: 5, initial: 2}
