# Ten units with purely linear costs, from pglib-opf case39_epri (CC BY 4.0).
# The ramps, batteries, daily load and links are invented.
version: 1
name: linear_10
power_unit: MW
currency: USD
demand:
  board: g1
  load: [4196.92, 4361.5, 4246.29, 4196.92, 4238.06, 4476.71, 5316.1, 5645.27, 6097.87, 6040.27,
    6155.48, 6254.23, 6204.85, 5760.48, 5645.27, 5925.06, 5875.68, 6262.46, 5982.66, 5875.68,
    5085.68, 4805.88, 4756.51, 4476.71]
topology:
  one_way: [[g2, g1], [g3, g2], [g4, g3], [g5, g4], [g6, g5], [g7, g6], [g8, g7], [g9, g8], [g10,
    g9], [g1, g10], [g8, g1], [g10, g8], [g4, g10], [g3, g4], [g7, g3], [g5, g7], [g9, g5], [g6,
    g9], [g2, g6], [g1, g2]]
boards:
  g1:
    generator: {cost: {constant: 0, linear: 6.724778, quadratic: 0}, min: 0, max: 1040, ramp_up: 312, ramp_down: 312}
    storage: {max: 208, initial: 0}
  g2:
    generator: {cost: {constant: 0, linear: 14.707625, quadratic: 0}, min: 0, max: 646, ramp_up: 193.8, ramp_down: 193.8}
  g3:
    generator: {cost: {constant: 0, linear: 24.804734, quadratic: 0}, min: 0, max: 725, ramp_up: 217.5, ramp_down: 217.5}
  g4:
    generator: {cost: {constant: 0, linear: 34.844643, quadratic: 0}, min: 0, max: 652, ramp_up: 195.6, ramp_down: 195.6}
    storage: {max: 130.4, initial: 0}
  g5:
    generator: {cost: {constant: 0, linear: 24.652994, quadratic: 0}, min: 0, max: 508, ramp_up: 152.4, ramp_down: 152.4}
  g6:
    generator: {cost: {constant: 0, linear: 32.306483, quadratic: 0}, min: 0, max: 687, ramp_up: 206.1, ramp_down: 206.1}
  g7:
    generator: {cost: {constant: 0, linear: 18.157477, quadratic: 0}, min: 0, max: 580, ramp_up: 174, ramp_down: 174}
    storage: {max: 116, initial: 0}
  g8:
    generator: {cost: {constant: 0, linear: 31.550181, quadratic: 0}, min: 0, max: 564, ramp_up: 169.2, ramp_down: 169.2}
  g9:
    generator: {cost: {constant: 0, linear: 22.503168, quadratic: 0}, min: 0, max: 865, ramp_up: 259.5, ramp_down: 259.5}
  g10:
    generator: {cost: {constant: 0, linear: 27.434444, quadratic: 0}, min: 0, max: 1100, ramp_up: 330, ramp_down: 330}
    storage: {max: 220, initial: 0}
