"""The rules of a unit that is either off, or runs between its `min` and its `max`.

A *spell* is a unit's state and its age in one number: 3 has run for three slots, and -2 has been
off for two. 0 is a unit that has no such state, or whose state is unknown.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]

# A spell is counted no further. It is longer than any least time.
LONG_SPELL = 1_000_000


@dataclass(frozen=True)
class OnOff:
    """Least times are in hours. `spell` is the state before slot 1."""

    start_cost: float = 0.0
    least_on: float = 0.0
    least_off: float = 0.0
    spell: int = -LONG_SPELL

    @property
    def running(self) -> bool:
        return self.spell > 0

    def least_slots(self, running: bool, hours: float) -> int:
        slots = (self.least_on if running else self.least_off) / hours
        return min(ceil(slots - 1e-9), LONG_SPELL)

    def slots_bound(self, hours: float) -> int:
        """For how many more slots it must stay as it is."""
        return max(self.least_slots(self.running, hours) - abs(self.spell), 0)

    def starts(self, running: Flags) -> Flags:
        return np.asarray(running & ~np.append(self.running, running[:-1]))

    def early_changes(self, running: Flags, hours: float) -> Iterator[int]:
        """The slots in which it starts or stops before its least time is up."""
        spell = self.spell
        for slot, runs in enumerate(running):
            if runs != (spell > 0) and abs(spell) < self.least_slots(spell > 0, hours):
                yield slot
            spell = spell_after(spell, bool(runs))


def spell_after(spell: int, running: bool, slots: int = 1) -> int:
    if running:
        return min(max(spell, 0) + slots, LONG_SPELL)
    return max(min(spell, 0) - slots, -LONG_SPELL)
