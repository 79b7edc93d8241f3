// Listens to a pin of rp2040js as a WS2812 strip does. A frame is a list of how long each pulse was
// high, in nanoseconds, and ends when the pin has rested low.

const { GPIOPinState } = require("rp2040js");

const LATCH_NANOS = 50_000;

module.exports = class Strip {
  frames = [];

  constructor(gpio, chip) {
    this.gpio = gpio;
    this.attach(chip);
  }

  attach(chip) {
    let [rose, fell] = [null, -Infinity];
    chip.gpio[this.gpio].addListener((state) => {
      const now = chip.clock.nanos;
      if (state === GPIOPinState.High) {
        if (now - fell > LATCH_NANOS) this.frames.push((this.frame = []));
        rose = now;
      } else if (rose !== null) {
        this.frame.push(now - rose);
        [rose, fell] = [null, now];
      }
    });
  }

  take() {
    return this.frames.splice(0);
  }
};
