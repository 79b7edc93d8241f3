"""Says when a store cannot keep one of its limits, such as a car's charge by its deadline."""

from gridgossip.fleet.books.event_log import Note
from gridgossip.model.calendar import Calendar
from gridgossip.model.plan import missed_limit
from gridgossip.model.snapshot import Snapshot


class ReachWatch:
    def __init__(self, note: Note) -> None:
        self._note = note
        self._told: dict[str, float] = {}  # the limit that each board is known to be missing

    def on_settled(self, snapshot: Snapshot) -> None:
        scenario = snapshot.scenario
        energy = f"{scenario.power_unit}h"
        for name, board in scenario.boards.items():
            miss = missed_limit(board, scenario.hours)
            if miss is None:
                self._told.pop(name, None)
            elif self._told.get(name) != miss.asked:
                self._told[name] = miss.asked
                slot = Calendar.of(scenario).name(snapshot.window + miss.slot)
                self._note(
                    "out_of_reach",
                    name,
                    f"{name} cannot reach {miss.asked:.4g} {energy} by the end of {slot}: "
                    f"at full rate it gets to {miss.nearest:.4g} {energy}",
                )
