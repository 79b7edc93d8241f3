"""A store of energy: a battery, a car or a hot-water tank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from gridgossip.model.series import PerSlot, Series, spread
from gridgossip.model.trips import Timetable

# The names under which a store's series are streamed and sent to its board, and their fields.
STORAGE_SERIES = {
    "energy_min": "min",
    "energy_max": "max",
    "charge_max": "charge_max",
    "discharge_max": "discharge_max",
    "use": "use",
}
# How far past a window a car looks for trips that it must already charge for.
_FORESIGHT_HOURS = 72
_MOST_FORESIGHT_SLOTS = 5000


@dataclass(frozen=True)
class Storage:
    """Powers are measured at the bus, and `min` and `max` hold at the end of each slot.

    Over h hours, (1 − `self_discharge`)ʰ of the energy stays. `backup`, and `final` with
    `best_effort`, are reserves: they are spent on a load that would otherwise be shed.
    """

    max: PerSlot
    initial: float
    min: PerSlot = 0.0
    final: float | None = None
    charge_max: PerSlot = inf
    discharge_max: PerSlot = inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge: float = 0.0
    charge_cost: float = 0.0
    discharge_cost: float = 0.0
    use: PerSlot = 0.0  # power that leaves the store and never reaches the bus
    final_value: float = 0.0  # money per unit of energy left at the end
    timetable: Timetable | None = None  # the series above already follow it
    best_effort: bool = False  # a limit that is out of reach yields to the nearest level
    backup: float = 0.0
    keeps_reserves: bool = False  # they count as limits, as on a day when nothing would be shed

    @property
    def capacity(self) -> float:
        return float(np.max(self.max))

    @property
    def reserve(self) -> float:
        """The energy that it must hold at all times."""
        return float(np.min(self.min))

    def rounded_inside(self, energy: float, share: float) -> float:
        """An energy that is beyond a limit by at most this share of the capacity is at it."""
        inside = min(max(energy, self.reserve), self.capacity)
        return inside if abs(inside - energy) <= share * self.capacity else energy

    def for_rolling(self) -> Storage:
        """A run cannot refuse its problem halfway, so limits yield where they must.

        A plain battery gets a `final`, or it would drain just because each window ends. Other
        stores say for themselves what to keep, and one more target would fight theirs.
        """
        varies = any(len(np.unique(getattr(self, field))) > 1 for field in STORAGE_SERIES.values())
        is_plain = not (varies or self.timetable or self.final_value or np.any(self.use))
        if self.final is None and is_plain:
            return replace(self, final=min(self.initial, self.capacity), best_effort=True)
        return replace(self, best_effort=True)

    def retention(self, hours: float) -> float:
        """The share of the energy held at the start of a slot that is left at its end."""
        return float((1 - self.self_discharge) ** hours)

    def gains(self, power: Series, hours: float) -> Series:
        """The energy that each slot adds, given the power into the store."""
        efficiency = np.where(power > 0, self.charge_efficiency, 1 / self.discharge_efficiency)
        return hours * (efficiency * power - self.use)

    def levels(self, power: Series, hours: float) -> Series:
        """The energy held after each slot, given the power into the store."""
        kept, level, levels = self.retention(hours), self.initial, []
        for gain in self.gains(power, hours).tolist():
            level = kept * level + gain
            levels.append(level)
        return np.array(levels)

    def stated_limits(self, slots: int) -> tuple[Series, Series]:
        """The least and the most energy asked for after each slot, apart from the reserves."""
        floor, ceiling = spread(self.min, slots), spread(self.max, slots)
        if not self.best_effort:
            floor[-1] = max(floor[-1], min(self.final or 0.0, ceiling[-1]))
        return floor, ceiling

    @property
    def has_reserves(self) -> bool:
        return bool(self.backup or (self.best_effort and self.final))

    def limits(self, slots: int, hours: float) -> tuple[Series, Series]:
        """The limits that a plan must keep. A store that starts outside returns at full rate."""
        floor, ceiling = self.stated_limits(slots)
        if not (self.best_effort or self.keeps_reserves) and self._starts_inside:
            return floor, ceiling
        emptiest, fullest = self._reach(floor, ceiling, hours)
        outside = (fullest < self.reserve) | (emptiest > self.capacity)
        yields = self.best_effort | np.logical_and.accumulate(outside)
        floor = np.where(yields, np.minimum(floor, fullest), floor)
        if self.keeps_reserves:
            reserves = np.full(slots, self.backup)
            reserves[-1] = max(self.backup, self.final or 0.0)
            floor = np.maximum(floor, np.minimum(reserves, np.minimum(fullest, ceiling)))
        return floor, np.where(yields, np.maximum(ceiling, emptiest), ceiling)

    @property
    def _starts_inside(self) -> bool:
        return self.reserve <= self.initial <= self.capacity

    def _reach(self, floor: Series, ceiling: Series, hours: float) -> tuple[Series, Series]:
        """The least and the most that it can hold, keeping each limit as nearly as it can."""
        falls = self.gains(-spread(self.discharge_max, len(floor)), hours)
        rises = self.gains(spread(self.charge_max, len(floor)), hours)
        kept = self.retention(hours)
        least = most = self.initial
        reach = []
        for fall, rise, low, high in np.column_stack([falls, rises, floor, ceiling]).tolist():
            least, most = kept * least + fall, kept * most + rise
            least, most = min(max(low, least), most), max(min(high, most), least)
            reach.append((least, most))
        emptiest, fullest = np.array(reach).T
        return emptiest, fullest

    def during(
        self, first: int, count: int, hours: float, given: Callable[[str, int], Series]
    ) -> Storage:
        """The store over `count` slots from `first`, with its trips worked into its series.

        `given(name, length)` is one of `STORAGE_SERIES` from `first` on, as if it had no trips.
        """
        ahead = min(ceil(_FORESIGHT_HOURS / hours), _MOST_FORESIGHT_SLOTS) if self.timetable else 0
        series = {field: given(name, count + ahead) for name, field in STORAGE_SERIES.items()}
        if self.timetable:
            trips = self.timetable.absences(first, count + ahead, hours)
            for rate in ("charge_max", "discharge_max"):
                series[rate] = np.where(trips.away, 0.0, series[rate])
            series["use"] = series["use"] + trips.uses / hours
            series["min"] = np.maximum(series["min"], trips.needs)
            series["min"] = self._with(series)._floor_in_time(count + ahead, hours)
        return self._with({field: values[:count] for field, values in series.items()})

    def _with(self, series: dict[str, Series]) -> Storage:
        return replace(self, **series)  # type: ignore[arg-type]

    def _floor_in_time(self, slots: int, hours: float) -> Series:
        """`min`, raised to where later minimums can still be reached at full rate.

        This rules out no plan that meets them, and lets a short window prepare for what it cannot
        see yet.
        """
        floor, ceiling = spread(self.min, slots).tolist(), spread(self.max, slots).tolist()
        rises = self.gains(spread(self.charge_max, slots), hours).tolist()
        kept, due = self.retention(hours), 0.0
        for slot in reversed(range(slots)):
            floor[slot] = max(floor[slot], min(due, ceiling[slot]))
            due = (floor[slot] - rises[slot]) / kept
        return np.array(floor)
