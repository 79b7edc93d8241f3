# A network with an open line. Every later version must open it: never edit it.
version: 1
name: farm
network:
  loads: {town: [4, 6], pier: 1}
  lines:
    cable: {from: hill, to: town, max: 8, open: false}
    jetty: {from: town, to: pier, open: true}
boards:
  wind: {bus: hill, generator: {cost: {linear: 0.05}, max: 12}}
  genset: {bus: pier, generator: {cost: {linear: 0.5}, max: 3}}
