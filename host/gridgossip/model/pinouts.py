"""Where each pin is on the maker's own board of each kind, and the pins that we suggest.

The headers follow Raspberry Pi's "Pico R3 A4 Pinout" and Espressif's user guide of each DevKit.
The suggested pins are the manual's and `init`'s. None is a strapping pin.
"""

import re
from dataclasses import dataclass, replace

from gridgossip.model.hardware import Kind

GROUND, THREE_VOLTS, FIVE_VOLTS = ("GND", "G"), ("3V3",), ("5V", "VBUS")  # as boards label them
_INPUTS = {"VP": 36, "VN": 39}  # the ESP32's, which are labelled by an older job


@dataclass(frozen=True)
class HeaderPin:
    label: str
    side: int  # -1 is left and 1 is right, with the chip facing up
    row: int  # from the top
    number: int | None  # its physical number, on a board whose maker counts round the board

    @property
    def gpio(self) -> int | None:
        match = re.fullmatch(r"(?:GP|IO)?(\d+)", self.label)
        return int(match[1]) if match else _INPUTS.get(self.label)

    def __str__(self) -> str:
        return (
            f"pin {self.number} ({self.label})" if self.number else f"the pin marked {self.label}"
        )


@dataclass(frozen=True)
class Pinout:
    product: str
    left: str  # the labels, from the top
    right: str
    suggested: dict[str, int | str]
    is_pico: bool = False  # a Pico is drawn with its USB socket up, and a DevKit with it down
    has_rgb_led: bool = False

    @property
    def pins(self) -> list[HeaderPin]:
        left, right = self.left.split(), self.right.split()
        last = len(left) + len(right)
        return [
            HeaderPin(label, side, row, first - side * row if self.is_pico else None)
            for side, labels, first in ((-1, left, 1), (1, right, last))
            for row, label in enumerate(labels)
        ]

    def find(self, gpio: int | str) -> HeaderPin | None:
        return next((pin for pin in self.pins if pin.gpio == gpio), None)

    def nearest(self, labels: tuple[str, ...], to: HeaderPin) -> HeaderPin:
        """On the same side, if there is one."""
        found = (pin for pin in self.pins if pin.label in labels)
        return min(found, key=lambda pin: (pin.side != to.side, abs(pin.row - to.row)))


def _suggest(*pins: int | str) -> dict[str, int | str]:
    roles = ("led", "strip", "button", "knob", "generation", "charge", "running")
    return dict(zip(roles, pins, strict=True))


_PICO = Pinout(
    "Raspberry Pi Pico",
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15",
    "VBUS VSYS GND 3V3_EN 3V3 ADC_VREF GP28 AGND GP27 GP26 "
    "RUN GP22 GND GP21 GP20 GP19 GP18 GND GP17 GP16",
    _suggest("LED", 18, 15, 26, 16, 17, 19),
    is_pico=True,
)
_S3 = Pinout(
    "ESP32-S3-DevKitC-1",
    "3V3 3V3 RST 4 5 6 7 15 16 17 18 8 3 46 9 10 11 12 13 14 5V G",
    "G TX RX 1 2 42 41 40 39 38 37 36 35 0 45 48 47 21 20 19 G G",
    _suggest(4, 10, 7, 1, 5, 6, 2),
    has_rgb_led=True,
)
PINOUTS: dict[Kind, Pinout] = {
    "pico": _PICO,
    "pico_w": replace(_PICO, product="Raspberry Pi Pico W"),
    "pico2": replace(_PICO, product="Raspberry Pi Pico 2"),
    "pico2_w": replace(_PICO, product="Raspberry Pi Pico 2 W"),
    "esp32": Pinout(
        "ESP32-DevKitC V4",
        "3V3 EN VP VN IO34 IO35 IO32 IO33 IO25 IO26 IO27 IO14 IO12 GND IO13 D2 D3 CMD 5V",
        "GND IO23 IO22 TX RX IO21 GND IO19 IO18 IO5 IO17 IO16 IO4 IO0 IO2 IO15 D1 D0 CLK",
        _suggest(4, 13, 27, 34, 25, 26, 32),
    ),
    "esp32_s2": replace(
        _S3, product="ESP32-S2-DevKitC-1", right=_S3.right.replace("48 47", "34 33")
    ),
    "esp32_s3": _S3,
    "esp32_c3": Pinout(
        "ESP32-C3-DevKitM-1",
        "GND 3V3 3V3 IO2 IO3 GND RST GND IO0 IO1 IO10 GND 5V 5V GND",
        "GND TX RX GND IO9 IO8 GND IO7 IO6 IO5 IO4 GND IO18 IO19 GND",
        _suggest(4, 10, 7, 1, 5, 6, 3),
        has_rgb_led=True,
    ),
    "esp32_c6": Pinout(
        "ESP32-C6-DevKitC-1",
        "3V3 RST 4 5 6 7 0 1 8 10 11 2 3 5V G NC",
        "G TX RX 15 23 22 21 20 19 18 9 G 13 12 G NC",
        _suggest(2, 10, 7, 1, 3, 6, 11),
        has_rgb_led=True,
    ),
}
