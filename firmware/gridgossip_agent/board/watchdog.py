"""A watchdog that lets go when the agent is stopped, so that it never cuts flashing short.

`machine.WDT` cannot be stopped, and it outlasts the soft reset that mpremote does after its
Ctrl-C. So the agent disarms it on the way out: on an RP2040 or RP2350 by clearing the enable
bit, on an ESP32 by making the timeout a day. A flasher need do nothing.
"""

import sys

import machine

TIMEOUT_MS = 8000  # an RP2040 allows 8388
_DAY_MS = 86_400_000
_ENABLE = 1 << 30
_RP2040_CONTROL = 0x40058000
_RP2350_CONTROL = 0x400D8000
_ATOMIC_CLEAR = 0x3000  # writing at this offset from a register clears the bits written


class Watchdog:
    def __init__(self) -> None:
        self._timer: machine.WDT | None = None

    def feed(self) -> None:
        """Arm it, or put off the reset."""
        if self._timer:
            self._timer.feed()
        elif sys.platform in ("rp2", "esp32"):  # the chips on which `release` is known to work
            self._timer = machine.WDT(timeout=TIMEOUT_MS)

    def release(self) -> bool:
        """Disarm it until the next `feed`. Returns whether it was armed."""
        if sys.platform == "rp2":
            control = (
                _RP2350_CONTROL if "RP2350" in sys.implementation._machine else _RP2040_CONTROL
            )
            machine.mem32[control + _ATOMIC_CLEAR] = _ENABLE
        elif self._timer:
            machine.WDT(timeout=_DAY_MS).feed()
        timer, self._timer = self._timer, None
        return timer is not None
