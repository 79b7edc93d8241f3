"""A WS2812 strip: the unit's power as a bar, and a store's charge. Loaded only where one is wired.

The bar is green and ripples away from the board while the unit gives power, and is orange and
ripples towards it while the unit takes power. A store's far half shows its charge in blue. With no
plan to show, or with only one LED, the first LED is a status light.
"""

import time

import machine

from gridgossip_agent import interfaces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner

_TIMING_NS = (400, 850, 800, 450)  # high and low for a 0, then for a 1
# One channel at 255 draws up to 20 mA, so a frame whose bytes add up to this draws 100 mA.
_BUDGET = 5 * 255
_BRIGHTEST = 120  # of one LED. More only dazzles
_NOTHING = 0.01  # of the full bar

# Quarters of an LED's brightness, in the order on the wire: green, red, blue.
_GREEN, _ORANGE, _RED, _BLUE, _WHITE = (4, 0, 0), (1, 3, 0), (0, 4, 0), (0, 0, 4), (1, 1, 1)
_STATUS = {
    interfaces.JOINING: _BLUE,
    interfaces.SOLVING: _ORANGE,
    interfaces.SETTLED: _GREEN,
    interfaces.OFFLINE: _WHITE,
    interfaces.FAULT: _RED,
}


class Strip:
    """Frames are joined from whole runs of LEDs, so that a long strip costs no Python loop."""

    def __init__(
        self, number: int, length: int, clock: interfaces.Clock, blinks: "dict[str, int]"
    ) -> None:
        self._pin = machine.Pin(number, machine.Pin.OUT)
        self._length = length
        self._clock = clock
        self._blinks = blinks
        self._level = min(_BUDGET // length, _BRIGHTEST)
        self._beat = -1
        self._frame = b""

    def show(self, state: str, planner: "Planner | None") -> None:
        """Called at every step, but draws only once in each beat of 128 ms."""
        beat = self._clock.ticks_ms() >> 7
        if beat == self._beat:
            return
        self._beat = beat
        if planner and self._length > 1:
            self._write(self._bars(planner))
        else:
            is_lit = self._blinks[state] >> (beat & 15) & 1
            self._write(self._led(_STATUS[state]) * is_lit)

    def close(self) -> None:
        time.sleep(0.001)  # with no pause, this frame would count as more of the last one
        self._write(b"")

    def _bars(self, planner: "Planner") -> bytes:
        battery = planner.unit.battery
        for_charge = self._length // 2 if battery else 0
        for_power = self._length - for_charge
        power = _power(planner)
        lit = _lit(abs(power), for_power)
        if lit:
            colour = _GREEN if power > 0 else _ORANGE
            ripple = (self._led(colour) * 3 + self._led(colour, 4)) * (lit // 4 + 2)
            start = (self._beat >> 1) * (-1 if power > 0 else 1) % 4
            bar = ripple[3 * start : 3 * (start + lit)]
        else:
            bar = self._led(_WHITE, 4)  # or an idle unit would look dead
        if battery:
            bar += bytes(3 * for_power - len(bar))
            bar += self._led(_BLUE) * _lit(battery.fullness(), for_charge)
        return bar

    def _led(self, colour: "tuple[int, int, int]", dimmer: int = 1) -> bytes:
        quarter = self._level // (4 * dimmer)
        return bytes((colour[0] * quarter, colour[1] * quarter, colour[2] * quarter))

    def _write(self, start: bytes) -> None:
        """The LEDs after `start` are dark."""
        frame = start + bytes(3 * self._length - len(start))
        if frame != self._frame:
            self._frame = frame
            machine.bitstream(self._pin, 0, _TIMING_NS, frame)


def _power(planner: "Planner") -> float:
    """What the unit gives in the present slot, as a share of the most that it can give or take."""
    unit, most = planner.unit, planner.config["rating"]
    generation, storage, _, load = unit.first_step()[:4]
    battery = unit.battery
    if battery:
        rate = max(battery.charge_max[0], battery.discharge_max[0])
        most = max(most, rate) if unit.source else rate
    elif not unit.source:
        return -load / most
    return (generation - storage) / most if most > 0 else 0.0


def _lit(share: float, count: int) -> int:
    """How many of `count` LEDs. Any share worth the name lights one, and NaN none."""
    return max(int(min(share, 1) * count + 0.5), 1) if share > _NOTHING else 0
