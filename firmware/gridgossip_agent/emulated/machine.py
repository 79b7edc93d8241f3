"""Stands in for MicroPython's `machine`, so that a driver can be tried before its parts arrive.

An output prints each change. An input rests where its pull leaves it, and an ADC at half its range.
"""

from gridgossip_agent.emulated.console import console

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FULL = 65535


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, id: "int | str", *settings: "Any", **named: "Any") -> None:
        self.name = f"pin {id}"
        self._is_output = False
        self._level: int | None = None  # until it is first set
        self.init(*settings, **named)

    def init(self, mode: int = IN, pull: "int | None" = None, value: object = None) -> None:
        self._is_output = mode != Pin.IN
        self._at_rest = int(pull == Pin.PULL_UP)
        self.value(value)

    def value(self, level: object = None) -> int:
        if not self._is_output:
            return self._at_rest
        if level is not None and int(bool(level)) != self._level:
            self._level = int(bool(level))
            console.print(self.name, "is", "high" if level else "low")
        return self._level or 0

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def toggle(self) -> None:
        self.value(not self.value())

    def irq(self, *_: object, **__: object) -> None:
        """No input ever changes."""


class PWM:
    def __init__(self, pin: "Pin | int", **settings: int) -> None:
        self._name = (pin if isinstance(pin, Pin) else Pin(pin)).name
        self._hertz, self._duty, self._shown = 1000, 0, ""
        self.init(**settings)

    def init(self, **settings: int) -> None:
        for name in sorted(settings, reverse=True):  # `freq` first, as `duty_ns` depends on it
            getattr(self, name)(settings[name])

    def freq(self, hertz: "int | None" = None) -> int:
        self._hertz = hertz or self._hertz
        return self._hertz

    def duty_u16(self, duty: "int | None" = None) -> int:
        if duty is not None:
            # Boards differ in what they do with these, so let the mistake show here.
            if not isinstance(duty, int) or not 0 <= duty <= _FULL:
                raise ValueError(f"duty_u16 takes a whole number from 0 to {_FULL}, not {duty}")
            self._duty = duty
            if (shown := f"{100 * duty / _FULL:.1f}%") != self._shown:
                self._shown = shown
                console.print(self._name, "is on for", shown, "of the time")
        return self._duty

    def duty_ns(self, nanoseconds: "int | None" = None) -> int:
        if nanoseconds is not None:
            self.duty_u16(nanoseconds * self._hertz * _FULL // 10**9)
        return self._duty * 10**9 // (self._hertz * _FULL)

    def deinit(self) -> None:
        self.duty_u16(0)


class ADC:
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3

    def __init__(self, pin: "Pin | int", **_: int) -> None:
        pass

    def atten(self, _: int) -> None:
        """An ESP32's choice of range."""

    def read_u16(self) -> int:
        return _FULL // 2 + 1

    def read_uv(self) -> int:
        return 3_300_000 // 2


def __getattr__(name: str) -> None:
    if name.startswith("__"):  # the import system asks for these
        raise AttributeError(name)
    raise ImportError(f"an emulated board has Pin, PWM and ADC, but {name} needs a real one")
