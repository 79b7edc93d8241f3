"""`interfaces.Panel` on GPIO pins: an LED, PWM outputs, a knob, a button, a strip and a relay."""

import gc
import sys

import machine

from gridgossip_agent import interfaces
from gridgossip_agent.interfaces import SetupError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.board.inputs import Button, Knob

# One bit for each 128 ms, lowest first, over two seconds. That period divides the ticks' own.
PATTERNS = {
    interfaces.JOINING: 0b0000000011111111,  # slow blink
    interfaces.SOLVING: 0b0101010101010101,  # fast blink
    interfaces.SETTLED: 0b1111111111111111,  # steady
    interfaces.OFFLINE: 0b0000000000000001,  # one flash
    interfaces.FAULT: 0b0000000000010101,  # three flashes
}
PWM_HZ = 1000
FULL = 65535  # of `duty_u16`

_RESET_CAUSES = (
    ("PWRON_RESET", "power on"),
    ("HARD_RESET", "hard reset"),
    # `machine.reset()` works through the watchdog on an RP2.
    ("WDT_RESET", "watchdog or restart" if sys.platform == "rp2" else "watchdog"),
    ("DEEPSLEEP_RESET", "deep sleep"),
    ("SOFT_RESET", "soft reset"),
)


class _Output:
    def __init__(self, number: int) -> None:
        self._pwm = machine.PWM(machine.Pin(number), freq=PWM_HZ, duty_u16=0)
        self._level = 0.0

    def set(self, level: float) -> None:
        if level != self._level:
            self._level = level
            self._pwm.duty_u16(int(min(level, 1) * FULL) if level > 0 else 0)  # NaN gives 0


class PinPanel(interfaces.Panel):
    def __init__(self, pins: "dict[str, Any]", clock: interfaces.Clock, free: "Any" = None) -> None:
        """`free` tells the free heap, in place of `gc.mem_free`."""

        def wire(role: str, part: "Any", *arguments: object) -> "Any":
            if pins.get(role) is None:
                return None
            try:
                return part(pins[role], *arguments)
            except (ValueError, TypeError, OSError):
                raise SetupError(f"pin {pins[role]} cannot be the {role} pin on this board")

        self._clock = clock
        self._free = free
        self._lit = -1
        self._led = wire("led", lambda number: machine.Pin(number, machine.Pin.OUT))
        self._generation = wire("generation", _Output)
        self._charge = wire("charge", _Output)
        self.relay = wire("running", lambda number: machine.Pin(number, machine.Pin.OUT, value=0))
        self._knob: Knob | None = None
        self._button: Button | None = None
        if pins.get("knob") is not None or pins.get("button") is not None:
            from gridgossip_agent.board import inputs

            self._knob = wire("knob", inputs.Knob, clock)
            self._button = wire("button", inputs.Button, clock)
        if pins.get("strip") is not None:
            from gridgossip_agent.board.strip import Strip

            self.strip = wire("strip", Strip, pins.get("strip_length"), clock, PATTERNS)

    def show(self, state: str, generation: float, charge: float) -> None:
        if self._generation:
            self._generation.set(generation)
        if self._charge:
            self._charge.set(charge)
        if self._led:
            lit = PATTERNS.get(state, 0) >> (self._clock.ticks_ms() >> 7 & 15) & 1
            if lit != self._lit:  # a Pico W's LED is behind its radio chip, and slow to reach
                self._lit = lit
                self._led.value(lit)

    def knob(self) -> "float | None":
        return self._knob.look() if self._knob else None

    def switched_off(self) -> bool:
        if not self._button:
            return False
        self._button.look()
        return bool(self._button.toggled)

    def health(self) -> "dict[str, object]":
        gc.collect()  # or garbage would count as heap in use
        facts: dict[str, object] = {
            "heap_free": (self._free or gc.mem_free)(),
            "heap_used": gc.mem_alloc(),
        }
        for constant, cause in _RESET_CAUSES:
            if hasattr(machine, constant) and getattr(machine, constant) == machine.reset_cause():
                facts["reset_cause"] = cause
        return facts

    def close(self) -> None:
        """Everything off. PWM runs in hardware, and would go on after the program had ended."""
        self.show("", 0.0, 0.0)
        if self.relay:
            self.relay.value(0)
        if self._button:
            self._button.pin.irq(None)
        if self.strip:
            self.strip.close()
