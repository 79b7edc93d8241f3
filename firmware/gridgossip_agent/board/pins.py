"""`interfaces.Panel` on GPIO pins: a status LED, two PWM outputs, a knob, a button, a strip."""

import gc
import sys

import machine

from gridgossip_agent import interfaces
from gridgossip_agent.interfaces import SetupError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# One bit for each 128 ms, lowest first, over two seconds. That period divides the ticks' own.
PATTERNS = {
    interfaces.JOINING: 0b0000000011111111,  # slow blink
    interfaces.SOLVING: 0b0101010101010101,  # fast blink
    interfaces.SETTLED: 0b1111111111111111,  # steady
    interfaces.OFFLINE: 0b0000000000000001,  # one flash
    interfaces.FAULT: 0b0000000000010101,  # three flashes
}
PWM_HZ = 1000
DEBOUNCE_MS = 30
SAMPLE_MS = 20
FULL = 65535  # of both `duty_u16` and `read_u16`
DEAD_BAND = FULL // 50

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


class _Knob:
    """Smoothed, and held until it has moved by 2%: every change makes the fleet plan again."""

    def __init__(self, number: int, clock: interfaces.Clock) -> None:
        adc: Any = machine.ADC(machine.Pin(number))
        if hasattr(adc, "atten"):
            adc.atten(adc.ATTN_11DB)  # or an ESP32 reads no higher than 1 V
        self._read = adc.read_u16
        self._clock = clock
        self._sampled = clock.ticks_ms()
        self._smooth: int = self._read()
        self._hold()

    def look(self) -> float:
        now = self._clock.ticks_ms()
        if self._clock.ticks_diff(now, self._sampled) >= SAMPLE_MS:
            self._sampled = now
            try:
                self._smooth += (self._read() + self._read() - 2 * self._smooth) // 8
            except OSError:  # the radio of an ESP32 shares one of its converters
                return self._position
            # The ends are easier to reach than to leave, so that both 0 and 1 can be set.
            arrived = 0 < self._position < 1 and not DEAD_BAND < self._smooth < FULL - DEAD_BAND
            if arrived or abs(self._smooth - self._held) > DEAD_BAND:
                self._hold()
        return self._position

    def _hold(self) -> None:
        self._held = self._smooth
        self._position = min(max((self._held - DEAD_BAND) / (FULL - 2 * DEAD_BAND), 0.0), 1.0)


class _Button:
    """Wired to ground. An interrupt follows the edges, so a press during a round is not lost."""

    def __init__(self, number: int, clock: interfaces.Clock) -> None:
        self.pin = machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_UP)
        self._clock = clock
        self._level = self._settled = self.pin.value()
        self._since = clock.ticks_ms()
        self.toggled = self._looking = False
        self.pin.irq(self.look, machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING)

    def look(self, _pin: object = None) -> None:
        if not self._looking:  # the interrupt can come while the agent is in here
            self._looking = True
            now, level = self._clock.ticks_ms(), self.pin.value()
            steady = self._clock.ticks_diff(now, self._since) >= DEBOUNCE_MS
            if steady and self._settled != self._level:
                self._settled = self._level
                self.toggled ^= not self._settled
            if level != self._level:
                self._level, self._since = level, now
            self._looking = False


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
        self._knob = wire("knob", _Knob, clock)
        self._button = wire("button", _Button, clock)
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
        if self._button:
            self._button.pin.irq(None)
        if self.strip:
            self.strip.close()
