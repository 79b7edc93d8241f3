"""Keeps the latest committed slots for the page, and what the batteries have saved in all."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from gridgossip.model.commit import Commit, unserved_energy
from gridgossip.model.day import Conditions, Day, PastSlot
from gridgossip.model.scenario import Scenario, Solar
from gridgossip.model.snapshot import Snapshot
from gridgossip.runs.live.no_storage import NoStorage

_FEWEST_SLOTS = 12  # that are kept; otherwise a horizon's worth


class RecentSlots:
    def __init__(self) -> None:
        self.day = Day()  # replaced whole, so any thread may read it
        self._commits: defaultdict[int, dict[str, Commit]] = defaultdict(dict)  # of open slots
        self._last: Snapshot | None = None
        self._forecast: Conditions | None = None  # for the window of `_last`
        self._no_storage = NoStorage()

    def commit(self, commits: Iterable[Commit]) -> None:
        for commit in commits:
            if self._last and (lost := unserved_energy([commit], self._last.scenario.hours)):
                self.day = replace(self.day, unserved=self.day.unserved + lost)
            if self._last and commit.slot < self._last.window:
                slots = tuple(_with(past, commit) for past in self.day.slots)
                self.day = replace(self.day, slots=slots)
            else:
                self._commits[commit.slot][commit.board] = commit

    def add(self, snapshot: Snapshot) -> None:
        """A board commits before it reports, so a plan for a later window closes the slot."""
        if snapshot.plan is None:
            return
        last, self._last = self._last, snapshot
        if last is None or last.window == snapshot.window:
            return
        commits = self._commits.pop(last.window, {})
        for slot in [slot for slot in self._commits if slot < snapshot.window]:
            del self._commits[slot]  # the host saw no plan for it
        past = PastSlot(last.window, commits, _conditions(last.scenario, 0), self._forecast)
        kept = max(snapshot.scenario.slots, _FEWEST_SLOTS)
        slots = (each for each in (*self.day.slots, past) if each.slot >= snapshot.window - kept)
        self.day = Day(tuple(slots), self._no_storage.compare(last, commits), self.day.unserved)
        ahead = snapshot.window - last.window
        self._forecast = _conditions(last.scenario, ahead) if ahead < last.scenario.slots else None


def _with(past: PastSlot, late: Commit) -> PastSlot:
    if past.slot != late.slot:
        return past
    return replace(past, commits={**past.commits, late.board: late})


def _conditions(scenario: Scenario, slot: int) -> Conditions:
    sources = (board.source for board in scenario.boards.values())
    sun = sum(source.available[slot] for source in sources if isinstance(source, Solar))
    return Conditions(float(scenario.total_load[slot]), float(sun))
