"""What is wired to one board: each part with its pins, and what has to be bought for it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from gridgossip.model.device import Device
from gridgossip.model.hardware import Hardware
from gridgossip.model.pinouts import FIVE_VOLTS, GROUND, PINOUTS, THREE_VOLTS, HeaderPin
from gridgossip.wording import counted, some_of

RESISTOR = "330 Ω resistor"
_CABLE = "USB cable that carries data, to fit the board"
_PICO_LED = 25


@dataclass(frozen=True)
class Part:
    """Its legs are named as they are printed on it, or as they look."""

    title: str
    symbol: Literal["led", "button", "box", "wire"]
    buy: tuple[str, ...]
    signal: str
    ground: str = ""
    power: str = ""
    supply: tuple[str, ...] = ()  # the labels of the pins that can feed `power`

    @property
    def has_resistor(self) -> bool:
        return RESISTOR in self.buy


def _led(job: str) -> Part:
    return Part(f"{job} LED", "led", ("LED, 5 mm", RESISTOR), "long leg", "short leg")


_RELAY = "relay module for 5 V that switches on when its input is at 3.3 V"
_POTENTIOMETER = "10 kΩ linear potentiometer, for a breadboard"
_PARTS = {
    "led": _led("status"),
    "generation": _led("generation"),
    "charge": _led("charge"),
    "button": Part("button", "button", ("push button",), "one leg", "the leg diagonally opposite"),
    "knob": Part("knob", "box", (_POTENTIOMETER,), "middle", "one end", "other end", THREE_VOLTS),
    "strip": Part("strip", "box", (RESISTOR,), "DIN", "GND", "5V", FIVE_VOLTS),
    "running": Part("relay", "box", (_RELAY,), "IN", "GND", "VCC", FIVE_VOLTS),
    "sda": Part("each sensor", "box", (), "SDA", "GND", "VCC", THREE_VOLTS),
    "scl": Part("each sensor", "wire", (), "SCL"),
}


@dataclass(frozen=True)
class Connection:
    role: str
    part: Part
    gpio: int | str
    pin: HeaderPin | None  # None if the maker's board does not bring it out
    power: HeaderPin | None


class Circuit:
    def __init__(self, hardware: Hardware, device: Device | None = None) -> None:
        self.pinout = pinout = PINOUTS[hardware.kind]
        self.connections: list[Connection] = []
        self.notes: list[str] = []
        length = hardware.pins.strip_length
        leds = counted(length, "LED")
        parts = dict(_PARTS)
        parts["strip"] = replace(parts["strip"], buy=(f"WS2812B strip of {leds}, 5 V", RESISTOR))
        if device and device.sensors:
            chips = (f"{s.chip.upper()} module, {s.shunt:g} Ω shunt" for s in device.sensors)
            parts["sda"] = replace(parts["sda"], buy=tuple(chips))
            each = [f"{s.chip.upper()} at {s.address:#x} for {s.quantity}" for s in device.sensors]
            self.notes.append(f"The sensors share these four wires: {some_of(each)}.")
        if device and device.driver:
            name = device.driver.path.name
            self.notes.append(f"The pins that its driver, {name}, uses are not shown.")
        for role, gpio in hardware.wired.items():
            if pinout.is_pico and gpio in ("LED", _PICO_LED):
                self.notes.append(f"{role}: the board's own LED, which needs no wire.")
            elif role == "strip" and length == 1 and pinout.has_rgb_led:
                self.notes.append(f"strip: the board's own RGB LED on GPIO {gpio}, with no wire.")
            else:
                part, pin = parts[role], pinout.find(gpio)
                power = pinout.nearest(part.supply, pin) if pin and part.supply else None
                self.connections.append(Connection(role, part, gpio, pin, power))

    def on_side(self, side: int) -> list[tuple[HeaderPin, Connection]]:
        """From the top."""
        here = [(each.pin, each) for each in self.connections if each.pin and each.pin.side == side]
        return sorted(here, key=lambda pair: pair[0].row)

    def ground(self, side: int) -> HeaderPin | None:
        """The one pin that feeds the ground rail on that side, if a part needs it."""
        pins = [pin for pin, each in self.on_side(side) if each.part.ground]
        return self.pinout.nearest(GROUND, pins[len(pins) // 2]) if pins else None

    def wires(self) -> list[tuple[str, str]]:
        """Each wire's two ends, in words."""
        grounds = filter(None, map(self.ground, (-1, 1)))
        rail = {-1: "the left ground rail", 1: "the right ground rail"}
        wires = [(str(pin), rail[pin.side]) for pin in grounds]
        for each in self.connections:
            part, pin = each.part, each.pin
            source = str(pin or f"GPIO {each.gpio}, which is not on this board's header")
            through = f", through a {RESISTOR}" * part.has_resistor
            wires.append((source, f"{part.title}: {part.signal}{through}"))
            if part.power:
                wires.append((str(each.power or part.supply[0]), f"{part.title}: {part.power}"))
            if part.ground:
                wires.append((rail[pin.side] if pin else "ground", f"{part.title}: {part.ground}"))
        return wires

    def parts(self) -> Counter[str]:
        found = Counter([f"{self.pinout.product}, with its pins soldered on", _CABLE])
        if self.connections:
            found.update({"breadboard": 1, "jumper wire": len(self.wires())})
        found.update(item for each in self.connections for item in each.part.buy)
        return found
