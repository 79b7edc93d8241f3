"""The knob and the button. Loaded only where one of them is wired."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.interfaces import Clock

DEBOUNCE_MS = 30
SAMPLE_MS = 20
FULL = 65535  # of `read_u16`
DEAD_BAND = FULL // 50


class Knob:
    """Smoothed, and held until it has moved by 2%: every change makes the fleet plan again."""

    def __init__(self, number: int, clock: "Clock") -> None:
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


class Button:
    """Wired to ground. An interrupt follows the edges, so a press during a round is not lost."""

    def __init__(self, number: int, clock: "Clock") -> None:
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
