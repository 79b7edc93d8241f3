# Example 1 of t_most_tlmp in MATPOWER's MOST, whose published prices are 25, 35 and 30.
version: 1
name: most_ramp
power_unit: MW
currency: USD
demand:
  board: g1
  load: [419.999, 589.999, 589.999]
topology:
  two_way: [[g1, g2]]
boards:
  g1:
    generator: {cost: {linear: 25}, min: 0, max: 500, ramp_up: 500, ramp_down: 500, initial: 450}
  g2:
    generator: {cost: {linear: 30}, min: 0, max: 500, ramp_up: 50, ramp_down: 50, initial: 50}
