"""The shape of a board's `hardware` section."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
)

from gridgossip.files.scenario.section import Section
from gridgossip.files.scenario.values import (
    BadValue,
    NonNegative,
    Positive,
    Whole,
    shown,
    whole_number,
)
from gridgossip.model.device import SensorChip
from gridgossip.model.hardware import Kind


def _led(value: Any) -> int | str:
    return "LED" if value in ("LED", "led") else whole_number(value)


class Pins(Section):
    """GPIO numbers."""

    led: Annotated[int | Literal["LED"], BeforeValidator(_led)] | None = None
    """The status LED; LED is a Pico's own."""
    generation: Whole | None = None
    """PWM output for the present slot's generation."""
    charge: Whole | None = None
    """PWM output for the state of charge."""
    button: Whole | None = None
    """Takes the unit offline."""
    knob: Whole | None = None
    """A potentiometer on an ADC pin."""
    knob_controls: Literal["load", "sun"] = "load"
    knob_max: Positive = 1.0
    """The load that the knob adds when fully turned."""
    strip: Whole | None = None
    """The data pin of a WS2812 strip, which shows the unit's power and charge."""
    strip_length: Annotated[int, Field(ge=1, le=60), BeforeValidator(whole_number)] = 8
    """Its number of LEDs. With 1 it is a status light, as for a board's own RGB LED."""
    running: Whole | None = None
    """High while the unit runs, for a relay. The unit needs `on_off`."""


def _address(value: Any) -> int:
    text = value.strip().lower() if isinstance(value, str) else ""
    if re.fullmatch(r"0x4[0-9a-f]|6[4-9]|7[0-9]", text):
        return int(text, 0)
    raise BadValue(f"{shown(value)} is not an address of these chips", "write 0x40 to 0x4f")


class Sensor(Section):
    """A power sensor. Current from IN+ to IN- counts as positive."""

    chip: SensorChip
    shunt: Positive
    """Its resistor, in ohms: 0.1 if it is marked R100."""
    address: Annotated[
        int, BeforeValidator(_address), WithJsonSchema({"type": ["integer", "string"]})
    ] = 0x40


class Sensors(Section):
    """By what each one measures."""

    load: Sensor | None = None
    available: Sensor | None = None
    generation: Sensor | None = None
    storage: Sensor | None = None
    """Power into the battery, from which its charge is counted."""


class I2c(Section):
    """The GPIO numbers of the sensors' bus."""

    sda: Whole
    scl: Whole


class Hardware(Section):
    """The real board that runs this agent."""

    kind: Literal[Kind, "none"]
    port: Annotated[str, Field(min_length=1)] | None = None
    """Whatever mpremote takes: /dev/ttyACM0, COM3, id:SERIAL."""
    link: Literal["wifi", "usb"] | None = None
    """wifi by default where the board has a radio."""
    pins: Pins = Pins()
    driver: Annotated[str, Field(min_length=1)] | None = None
    """A MicroPython file with measure(), apply(generation, storage) or both."""
    sensors: Sensors = Sensors()
    i2c: I2c | None = None
    scale: Positive = 1.0
    """How many times larger the fleet is than the bench: with 1000, a watt stands for a kW."""
    dead_band: NonNegative | None = None
    """The change in a measured power, in the fleet's unit, that makes it plan again."""
