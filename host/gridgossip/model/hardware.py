"""The real board behind an agent, and what is wired to it."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "esp32", "esp32_s2", "esp32_s3", "esp32_c3", "esp32_c6", "pico", "pico_w", "pico2", "pico2_w"
]
PIN_ROLES = ("led", "generation", "charge", "button", "knob", "strip", "running")
I2C_ROLES = ("sda", "scl")


@dataclass(frozen=True)
class Pins:
    """GPIO numbers. The knob adds up to `knob_max` to the board's load, or dims its sun."""

    led: int | str | None = None  # or "LED", the on-board one
    generation: int | None = None
    charge: int | None = None
    button: int | None = None
    knob: int | None = None
    knob_controls: Literal["load", "sun"] = "load"
    knob_max: float = 1.0
    strip: int | None = None
    strip_length: int = 8
    running: int | None = None

    @property
    def by_role(self) -> dict[str, int | str]:
        """The pins that are wired."""
        return {role: pin for role in PIN_ROLES if (pin := getattr(self, role)) is not None}


@dataclass(frozen=True)
class Hardware:
    kind: Kind
    link: Literal["wifi", "usb"]
    port: str | None = None
    pins: Pins = Pins()
    i2c: tuple[int, int] | None = None  # the GPIO numbers of SDA and SCL

    @property
    def wired(self) -> dict[str, int | str]:
        """Every pin in use, by its role: those of the panel, then `sda` and `scl`."""
        return self.pins.by_role | dict(zip(I2C_ROLES, self.i2c or (), strict=False))

    @property
    def is_esp32(self) -> bool:
        return self.kind.startswith("esp32")
