# Example 3A of Wood and Wollenberg: 393.2, 334.6 and 122.2 MW, at a cost of 8194.356.
version: 1
name: wood_wollenberg
power_unit: MW
currency: USD
demand:
  board: g1
  load: [850]
topology:
  one_way: [[g2, g1], [g3, g2], [g1, g3]]
boards:
  g1:
    generator: {cost: {constant: 561, linear: 7.92, quadratic: 0.001562}, min: 150, max: 600}
  g2:
    generator: {cost: {constant: 310, linear: 7.85, quadratic: 0.00194}, min: 100, max: 400}
  g3:
    generator: {cost: {constant: 78, linear: 7.97, quadratic: 0.00482}, min: 50, max: 200}
