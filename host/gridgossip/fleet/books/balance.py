"""Closes each slot once its commits are in, and marks it if it ended unsettled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.pace import LATEST_COMMIT
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.commit import Commit, Mark, balance_tolerance, describe_imbalance, imbalance
from gridgossip.model.slot_flows import line_faults
from gridgossip.wording import some_of
from gridgossip_agent.slots.commits import KEPT_COMMITS


@dataclass(frozen=True)
class Entry:
    commit: Commit
    settled: bool
    demand: float | None  # how much of its load is the external demand; None if it held none


class Balance:
    """`deliver` takes a slot with its mark, or with None if a late commit has made it whole."""

    def __init__(
        self,
        problem: LiveProblem,
        roster: Roster,
        clock: SlotClock,
        outbox: Outbox,
        note: Note,
        deliver: Callable[[int, Mark | None], object],
    ) -> None:
        self._problem = problem
        self._roster = roster
        self._clock = clock
        self._outbox = outbox
        self._note = note
        self._deliver = deliver
        self.marks: tuple[Mark, ...] = ()
        self._slots: dict[int, dict[str, Entry]] = {}
        self._changed: set[int] = set()  # slots with a commit that has not been weighed
        self._inherited: set[int] = set()  # marked by an earlier host, which knew more
        self._closed = 0  # every slot before this one has been
        self._away_from: int | None = None  # the first slot that an earlier host did not close
        self.unseen: dict[str, range] = {}  # by board: slots that it forgot before any host asked

    @property
    def is_up_to_date(self) -> bool:
        return self._closed >= self._clock.slot

    def reopen(self, commits: Sequence[Commit], marks: Sequence[Mark], slot: int) -> None:
        """Go on from an earlier host, which had reached `slot` and logged these."""
        self._closed = self._away_from = commits[-1].slot + 1 if commits else slot
        self.marks = tuple(marks)
        self._inherited = {mark.slot for mark in marks}
        self.add(Entry(commit, settled=True, demand=0.0) for commit in commits)
        self._changed -= self._inherited

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            slot = entry.commit.slot
            if slot >= self._closed - LATEST_COMMIT:
                self._slots.setdefault(slot, {})[entry.commit.board] = entry
                self._changed.add(slot)

    def tick(self) -> None:
        """Close the slots that every board that is there has left."""
        if self._changed or not self.is_up_to_date:
            self.close_before(self._roster.earliest_window(self._clock.slot))

    def close_before(self, end: int) -> None:
        for slot in sorted(slot for slot in self._changed if slot < end):
            self._changed.remove(slot)
            self._weigh(slot)
        if end <= self._closed:
            return
        first = self._closed
        for slot in [*sorted(slot for slot in self._slots if self._closed <= slot < end), end]:
            if slot > first:
                self._note("unsettled", None, self._describe_gap(first, slot))
            first = slot + 1
        self._closed = end
        self._slots = {at: each for at, each in self._slots.items() if at >= end - LATEST_COMMIT}

    def _describe_gap(self, first: int, end: int) -> str:
        slots = self._problem.calendar.name(first, end - 1)
        if any(each.start < end and first < each.stop for each in self.unseen.values()):
            kept = f"the boards keep only their last {KEPT_COMMITS}"
            return f"the host never saw the commits of {slots}: {kept}"
        if first == self._away_from:
            return f"no commit of {slots} reached the host, which was away"
        return f"no board committed {slots}"

    def _weigh(self, slot: int) -> None:
        name = self._problem.calendar.name(slot)
        mark = self._judge(slot)
        old = next((each for each in reversed(self.marks) if each.slot == slot), None)
        if mark == old or (mark is None and slot in self._inherited):
            return
        others = [each for each in self.marks if each is not old]
        self.marks = tuple(sorted([*others, mark] if mark else others, key=lambda m: m.slot))
        self._deliver(slot, mark)
        if mark:
            amount = describe_imbalance(mark.imbalance, self._problem.scenario.power_unit)
            self._note("unsettled", None, f"{name} ended unsettled, {amount}: {mark.why}")
        else:
            self._note("recovered", None, f"{name} adds up after all: a commit came late")

    def _judge(self, slot: int) -> Mark | None:
        entries = self._slots[slot]
        commits = [entry.commit for entry in entries.values()]
        tolerance = balance_tolerance(commits, self._outbox.provisioner.tolerance)
        excess = imbalance(commits)
        carried = [entry.demand for entry in entries.values() if entry.demand is not None]
        if carried:
            miscounted = sum(carried) - max(carried, key=abs)
        else:
            miscounted = -float(self._problem.demand(slot, 1)[0])
        reasons = []
        absent = [name for name in self._roster.members if name not in entries]
        if absent and max(abs(excess), abs(miscounted)) > tolerance:
            if idle := [name for name in absent if slot not in self.unseen.get(name, ())]:
                reasons.append(f"{some_of(idle)} committed nothing")
            if unseen := [name for name in absent if name not in idle]:
                reasons.append(f"the host never saw what {some_of(unseen)} committed")
        if abs(miscounted) > tolerance:
            reasons.append(f"{'more than one' if carried else 'no'} board held the demand")
        if not all(entry.settled for entry in entries.values()):
            reasons.append("the boards had not yet agreed")
        if not reasons and abs(excess) > tolerance:
            reasons.append("the boards' plans did not add up")
        if (lacking := sum(each.unserved - max(each.load, 0) for each in commits)) > tolerance:
            amount = f"{lacking:.3g} {self._problem.scenario.power_unit}"
            reasons.append(f"a store or a load had to take {amount} that no board could supply")
        if not reasons:
            reasons += line_faults(commits, tolerance, self._problem.scenario.power_unit) or ()
        return Mark(slot, excess + miscounted, ", and ".join(reasons)) if reasons else None
