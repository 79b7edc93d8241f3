# Gcode 4.1 of Soroudi, Power System Optimization Modeling in GAMS (2017): 647964.4601.
version: 1
name: soroudi_4unit
power_unit: MW
currency: USD
demand:
  board: g1
  load: [510, 530, 516, 510, 515, 544, 646, 686, 741, 734, 748, 760, 754, 700, 686, 720, 714, 761,
    727, 714, 618, 584, 578, 544]
topology:
  one_way: [[g2, g1], [g3, g2], [g4, g3], [g1, g4]]
boards:
  g1:
    generator: {cost: {constant: 89, linear: 14.8, quadratic: 0.12}, min: 28, max: 200, ramp_up: 40, ramp_down: 40}
  g2:
    generator: {cost: {constant: 83, linear: 16.57, quadratic: 0.17}, min: 20, max: 290, ramp_up: 30, ramp_down: 30}
  g3:
    generator: {cost: {constant: 100, linear: 15.55, quadratic: 0.15}, min: 30, max: 190, ramp_up: 30, ramp_down: 30}
  g4:
    generator: {cost: {constant: 70, linear: 16.21, quadratic: 0.19}, min: 20, max: 260, ramp_up: 50, ramp_down: 50}
