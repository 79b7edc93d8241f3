// A Raspberry Pi Pico in rp2040js, with its USB serial port on a loopback TCP port.
//
//     node pico.cjs BOOT_ROM IMAGE CLOCK_FILE [RADIO_SOCKET]
//
// Prints the TCP port, and keeps the seconds that the board has run for in CLOCK_FILE. What the
// board prints while nobody has its port open goes to standard error. Standard input takes orders,
// and its end ends the process:
//
//     cut         cut the power for an instant
//     save FILE   copy the flash memory, which can then be an IMAGE in place of a .uf2 file
//     sensor JSON set a chip on the I²C bus, as in ina.cjs
//     strip GPIO  listen to that pin as a WS2812 strip does
//     frames      print what the strip has been sent since it was last asked, as in ws2812.cjs
//     watch GPIO  note each change of that pin's level
//     levels      print those levels, 1 for high
//     look        the radio has news

const fs = require("node:fs");
const net = require("node:net");
const readline = require("node:readline");
const { GPIOPinState, Simulator, USBCDC } = require("rp2040js");
const Radio = require("./pico_radio.cjs");
const Sensors = require("./ina.cjs");
const Strip = require("./ws2812.cjs");

const FLASH_START = 0x10000000;
const FLASH_BYTES = 2 << 20;
const WATCHDOG = 0x40058;
const CYCLE_NANOS = 8; // 125 MHz
const CLOCK_STEP_NANOS = 2e6; // between writes of the clock file
const STEPS_PER_TURN = 20_000; // between looks at the socket
// The chip computes more slowly than a real one. Its waits make up no more of that than this.
const MAX_CATCH_UP_NANOS = 10e6;

console.warn = () => {}; // rp2040js reports every read of the second core's FIFO

const [romPath, imagePath, clockPath, radioSocket] = process.argv.slice(2);
const clockFile = fs.openSync(clockPath, "r+");
const rom = fs.readFileSync(romPath);

function loadImage(flash, uf2) {
  for (let block = 0; block < uf2.length; block += 512) {
    const address = uf2.readUInt32LE(block + 12);
    const size = uf2.readUInt32LE(block + 16);
    flash.set(uf2.subarray(block + 32, block + 32 + size), address - FLASH_START);
  }
}

// The ROM lists its functions by two-letter codes: RP2040 datasheet, section 2.8.3.
function romFunction(code) {
  let entry = rom.readUInt16LE(0x14);
  while (rom.toString("latin1", entry, entry + 2) !== code) entry += 4;
  return rom.readUInt16LE(entry + 2) & ~1;
}

// rp2040js has no flash chip behind its SSI, so stand in for the ROM's erase and program calls.
function makeFlashWritable(chip) {
  const [erase, program] = [romFunction("RE"), romFunction("RP")];
  chip.core.blTaken = (core) => {
    if (core.PC === erase) {
      const [offset, count] = core.registers;
      chip.flash.fill(0xff, offset, offset + count);
    } else if (core.PC === program) {
      const [offset, source, count] = core.registers;
      for (let i = 0; i < count; i++) chip.flash[offset + i] &= chip.readUint8(source + i);
    } else {
      return;
    }
    core.PC = core.LR & ~1;
  };
}

class Pico {
  client = null;
  input = []; // from the client, not yet taken by USB
  output = [];
  resetReason = null; // set when the watchdog fires, which is also how machine.reset() works
  idleBudget = 0; // how far the wall clock is ahead, in nanoseconds
  lastTurn = performance.now();
  timer = null;
  earlierNanos = 0; // before the last reset
  shownNanos = 0;
  sensors = new Sensors();
  levels = [0]; // of the watched pin

  // A reset makes a new chip, which keeps only the flash and the watchdog's record of why.
  boot(reason = 0) {
    const flash = this.chip?.flash;
    this.earlierNanos += this.chip?.clock.nanos ?? 0;
    const chip = (this.chip = new Simulator().rp2040);
    chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
    chip.loadBootrom(new Uint32Array(new Uint8Array(rom).buffer));
    if (flash) chip.flash.set(flash);
    else if (imagePath.endsWith(".uf2")) loadImage(chip.flash, fs.readFileSync(imagePath));
    else chip.flash.set(fs.readFileSync(imagePath));
    makeFlashWritable(chip);
    for (const bus of chip.i2c) this.sensors.attach(bus);
    this.strip?.attach(chip);
    if (this.watched !== undefined) this.watch(this.watched);
    if (radioSocket) this.radio = new Radio(chip, Number(radioSocket));

    const watchdog = chip.peripherals[WATCHDOG];
    watchdog.reason = reason;
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it fires again at the same instant, for ever
      this.resetReason = watchdog.reason;
    };
    this.resetReason = null;

    this.usb = new USBCDC(chip.usbCtrl);
    this.usb.onSerialData = (data) => this.output.push(Buffer.from(data));
    chip.core.PC = FLASH_START;
    // A real Pico drops off the bus, and whoever had its port open must open it again.
    this.client?.end();
    this.client = null;
    this.input = [];
  }

  watch(gpio) {
    this.watched = gpio;
    this.chip.gpio[gpio].addListener((state) => {
      const level = Number(state === GPIOPinState.High);
      if (level !== this.levels.at(-1)) this.levels.push(level);
    });
  }

  accept(client) {
    client.on("error", () => {});
    if (this.client) return client.destroy(); // a serial port has one user at a time
    this.client = client.setNoDelay();
    client.on("data", (data) => {
      if (this.client !== client) return;
      for (const byte of data) this.input.push(byte);
      if (this.timer) this.turn();
    });
    client.on("close", () => {
      if (this.client === client) this.client = null;
    });
  }

  feedUsb() {
    const { usb, input } = this;
    if (!usb.initialized) return;
    // Queue all but the last byte first, so that a waiting read takes a whole packet.
    const bytes = input.splice(0, usb.txFIFO.size - usb.txFIFO.itemCount);
    bytes.slice(0, -1).forEach((byte) => usb.txFIFO.push(byte));
    if (bytes.length) usb.sendSerialByte(bytes.at(-1));
  }

  // Emulated time counts cycles while the core works and follows the wall clock while it waits.
  // Returns whether the core is now waiting for the wall clock.
  execute() {
    const { core, clock } = this.chip;
    const now = performance.now();
    this.idleBudget = Math.min(this.idleBudget + (now - this.lastTurn) * 1e6, MAX_CATCH_UP_NANOS);
    this.lastTurn = now;
    const limit = clock.nanos + this.idleBudget;
    for (let step = 0; step < STEPS_PER_TURN && this.resetReason === null; step++) {
      if (!core.waiting) clock.tick(core.executeInstruction() * CYCLE_NANOS);
      else if (clock.nanos >= limit) break;
      else if (clock.nextAlarm) clock.tick(Math.min(clock.nanosToNextAlarm, limit - clock.nanos));
      else clock.tick(limit - clock.nanos);
    }
    this.idleBudget = limit - clock.nanos;
    return core.waiting && this.idleBudget <= 0;
  }

  showClock() {
    const nanos = this.earlierNanos + this.chip.clock.nanos;
    if (nanos - this.shownNanos < CLOCK_STEP_NANOS) return;
    this.shownNanos = nanos;
    fs.writeSync(clockFile, new Float64Array([nanos / 1e9]), 0, 8, 0);
  }

  turn() {
    clearTimeout(this.timer);
    this.timer = null;
    this.feedUsb();
    const idle = this.execute();
    const output = Buffer.concat(this.output.splice(0));
    if (output.length) (this.client ?? process.stderr).write(output);
    this.showClock();
    if (this.resetReason !== null) this.boot(this.resetReason);
    if (idle) this.timer = setTimeout(() => this.turn(), 1);
    else setImmediate(() => this.turn());
  }
}

const pico = new Pico();
pico.boot();
pico.turn();
const server = net.createServer((client) => pico.accept(client));
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
readline
  .createInterface({ input: process.stdin })
  .on("line", (order) => {
    if (order === "look") return pico.radio.look();
    if (order === "frames") return console.log(JSON.stringify(pico.strip.take()));
    if (order === "levels") return console.log(JSON.stringify(pico.levels));
    if (order === "cut") pico.boot();
    else if (order.startsWith("watch ")) pico.watch(Number(order.slice(6)));
    else if (order.startsWith("strip ")) pico.strip = new Strip(Number(order.slice(6)), pico.chip);
    else if (order.startsWith("sensor ")) pico.sensors.set(JSON.parse(order.slice(7)));
    else fs.writeFileSync(order.slice("save ".length), pico.chip.flash.subarray(0, FLASH_BYTES));
    console.log("done");
  })
  .on("close", () => process.exit());
