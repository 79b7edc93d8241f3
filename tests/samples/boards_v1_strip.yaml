# Version 1, with a strip, and with a board's own RGB LED as its status light.
version: 1
demand: {load: [1, 2]}
boards:
  mains: {grid: {import_price: 0.2}, hardware: {kind: pico, pins: {strip: 18}}}
  shed: {load: 1, hardware: {kind: esp32_c3, pins: {strip: 8, strip_length: 1}}}
