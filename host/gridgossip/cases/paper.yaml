# The ten units of Cherukuri and Cortés, "Distributed coordination of DERs with storage for
# dynamic economic dispatch", Section V and Table I.
version: 1
name: paper
power_unit: MW
currency: USD
horizon: {slots: 6, slot_minutes: 60}
demand: {board: g1, load: [1950, 1980, 2700, 2370, 1900, 1850]}
topology:
  one_way: [[g2, g1], [g3, g2], [g4, g3], [g5, g4], [g6, g5],
            [g7, g6], [g8, g7], [g9, g8], [g10, g9], [g1, g10]]
  two_way: [[g1, g5], [g2, g6], [g3, g7], [g4, g8]]
boards:
  g1:
    <<: &unit {injection: {min: 0}, storage: {min: 5, max: 100, initial: 5}}
    load: 10
    generator: {max: 1040, ramp_up: 80, ramp_down: 120, cost: {polynomial: [240, 7, 0.007]}}
  g2:
    <<: *unit
    load: 20
    generator: {max: 646, ramp_up: 50, ramp_down: 90, cost: {polynomial: [200, 10, 0.0095]}}
  g3:
    <<: *unit
    load: 30
    generator: {max: 725, ramp_up: 65, ramp_down: 100, cost: {polynomial: [220, 8.5, 0.009]}}
  g4:
    <<: *unit
    load: 40
    generator: {max: 652, ramp_up: 50, ramp_down: 90, cost: {polynomial: [200, 11, 0.009]}}
  g5:
    <<: *unit
    load: 50
    generator: {max: 508, ramp_up: 50, ramp_down: 90, cost: {polynomial: [220, 10.5, 0.008]}}
  g6:
    <<: *unit
    load: 60
    generator: {max: 687, ramp_up: 50, ramp_down: 90, cost: {polynomial: [190, 12, 0.0075]}}
  g7:
    <<: *unit
    load: 70
    generator: {max: 580, ramp_up: 80, ramp_down: 120, cost: {polynomial: [200, 10, 0.01]}}
  g8:
    <<: *unit
    load: 80
    generator: {max: 564, ramp_up: 50, ramp_down: 90, cost: {polynomial: [170, 9, 0.009]}}
  g9:
    <<: *unit
    load: 90
    generator: {max: 865, ramp_up: 65, ramp_down: 100, cost: {polynomial: [190, 11, 0.0072]}}
  g10:
    <<: *unit
    load: 100
    generator: {max: 1100, ramp_up: 50, ramp_down: 90, cost: {polynomial: [220, 8.8, 0.008]}}
