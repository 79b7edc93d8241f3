version: 1
demand: {load: 1}
boards:
  mains: {grid: {import_price: [0.1, 0.5, 999999, 0.4], import_max: [8, 0, 8, 8]}}
  battery: {storage: {max: 4, initial: 3, backup: 3, charge_max: 1}}
