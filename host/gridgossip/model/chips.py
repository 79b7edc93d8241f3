"""The pins of each kind of board, and whether a wiring suits them.

The ESP32 rows follow MicroPython's ports/esp32/machine_pin.h and machine_adc.c, less the pins
that carry the console, USB or the flash memory. The strapping pins, which a chip reads as it
leaves reset, are from esptool's "Boot Mode Selection" and Espressif's datasheets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from gridgossip.errors import Problem
from gridgossip.model.hardware import I2C_ROLES, Hardware, Kind


@dataclass(frozen=True)
class Chip:
    digital: frozenset[int]  # can drive an output, and has a pull-up for a button
    analog: frozenset[int]
    analog_without_wifi: frozenset[int] = frozenset()  # on the converter that the radio uses
    radio: bool = True


def _pins(*spans: int | tuple[int, int]) -> frozenset[int]:
    """Single pins, and runs from first to last."""
    runs = (span if isinstance(span, tuple) else (span, span) for span in spans)
    return frozenset(pin for first, last in runs for pin in range(first, last + 1))


_PICO_LED = 25  # on a W board the LED hangs on the radio, and this pin talks to the radio
_PICO = Chip(_pins((0, 22), _PICO_LED, (26, 28)), _pins((26, 28)), radio=False)
_PICO_W = Chip(_pins((0, 22), (26, 28)), _pins((26, 28)))
CHIPS: dict[Kind, Chip] = {
    "pico": _PICO,
    "pico2": _PICO,
    "pico_w": _PICO_W,
    "pico2_w": _PICO_W,
    "esp32": Chip(
        digital=_pins(0, 2, 4, 5, (12, 19), (21, 23), (25, 27), 32, 33),
        analog=_pins((32, 39)),
        analog_without_wifi=_pins(0, 2, 4, (12, 15), (25, 27)),
    ),
    "esp32_s2": Chip(_pins((0, 18), 21, (33, 42), 45), _pins((1, 10)), _pins((11, 18))),
    "esp32_s3": Chip(_pins((0, 18), 21, (33, 42), (45, 48)), _pins((1, 10)), _pins((11, 18))),
    "esp32_c3": Chip(_pins((0, 10)), _pins((0, 4))),
    "esp32_c6": Chip(_pins((0, 11), 14, 15, (18, 23)), _pins((0, 6))),
}

# For each strapping pin, the level that is harmful at a reset, and what the chip does then.
_WAITS = "low", "waits for new firmware in place of starting"
_STARVES = "high", "gives its flash memory 1.8 V, too little for most modules"
_STRAPS: dict[Kind, dict[int | str, tuple[str, str]]] = {
    "esp32": {0: _WAITS, 12: _STARVES},
    "esp32_s2": {0: _WAITS, 45: _STARVES},
    "esp32_s3": {0: _WAITS, 45: _STARVES},
    "esp32_c3": {9: _WAITS, 2: ("low", "may not boot from its flash memory")},
    "esp32_c6": {9: _WAITS},
}
# What each role's wiring does to its pin at a reset. Any other role is an LED to ground.
_PULLS = {
    "knob": ("a knob", ("low", "high")),
    "sda": ("the pull-up of I²C", ("high",)),
    "scl": ("the pull-up of I²C", ("high",)),
    "button": ("", ()),
    "strip": ("", ()),
}


def boot_risks(hardware: Hardware) -> Iterator[tuple[str, str]]:
    """Each role whose pin can do its job, but whose wiring may keep the chip from starting."""
    for role, pin in hardware.wired.items():
        level, harm = _STRAPS.get(hardware.kind, {}).get(pin, ("", ""))
        part, levels = _PULLS.get(role, ("an LED to ground", ("low",)))
        if level in levels:
            reason = f"{part} can hold GPIO {pin} {level} at a reset, and an {hardware.kind} then"
            yield role, f"the board may not start: {reason} {harm}; choose another pin"


def pin_problems(hardware: Hardware) -> Iterator[tuple[str, Problem]]:
    """Each role whose pin cannot do its job on this kind of board, and why."""
    kind, chip = hardware.kind, CHIPS[hardware.kind]
    analog = chip.analog if hardware.link == "wifi" else chip.analog | chip.analog_without_wifi
    taken: dict[int | str, str] = {}
    for role, pin in hardware.wired.items():
        if pin == "LED":
            if hardware.is_esp32:
                fix = "give the GPIO number, from the board's pinout"
                yield role, Problem(f"an {kind} has no pin called LED", fix)
            pin = _PICO_LED if chip is _PICO else pin
        elif role == "knob" and pin not in analog:
            why = "while Wi-Fi is on" if pin in chip.analog_without_wifi else f"on {kind}"
            fix = f"wire the knob to GPIO {_spans(analog)}"
            yield role, Problem(f"GPIO {pin} cannot read a voltage {why}", fix)
        elif role in I2C_ROLES and pin not in chip.digital:
            fix = "choose a pin that can be an output, from the board's pinout"
            yield role, Problem(f"GPIO {pin} is not free for I²C on {kind}", fix)
        elif role != "knob" and pin not in chip.digital:
            job = "read a button" if role == "button" else "drive an output"
            fix = f"use GPIO {_spans(chip.digital)}"
            if role == "led" and not hardware.is_esp32:
                fix += ", or LED for the board's own"
            if kind == "esp32":
                fix += "; an S2, S3, C3 or C6 has its own `kind`, such as esp32_s3"
            yield role, Problem(f"GPIO {pin} is not free to {job} on {kind}", fix)
        if taken.setdefault(pin, role) != role:
            yield role, Problem(f"GPIO {pin} is already `{taken[pin]}`", "give each its own pin")
    first, second = hardware.pins.generation, hardware.pins.charge
    # An RP2 chip has 16 PWM channels, so GPIO n and n + 16 always carry the same signal.
    if not hardware.is_esp32 and first is not None and second in (first - 16, first + 16):
        cause = f"GPIO {first} and {second} share one PWM channel"
        yield "charge", Problem(cause, "choose two pins that are not 16 apart")


def _spans(pins: frozenset[int]) -> str:
    """Such as "0-22, 26-28"."""
    groups = groupby(enumerate(sorted(pins)), key=lambda pair: pair[1] - pair[0])
    runs = [[pin for _, pin in group] for _, group in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
