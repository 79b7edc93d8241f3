"""Where a run's samples, events and commits go. It alone puts the optimum beside them."""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace
from math import inf

from gridgossip.model.commit import Commit, Mark
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Event, Snapshot
from gridgossip.model.user_file import UserFile
from gridgossip.reference.optimum import SEARCH_SECONDS
from gridgossip.runlog import RunLog
from gridgossip.runs.judge import Judge
from gridgossip.runs.refutation import refutation
from gridgossip.runs.spool import Spool

_KEPT_EVENTS = 300


def logged_settings(settings: Settings) -> dict[str, object]:
    """Those that have an effect on this run."""
    logged = asdict(settings) | ({"speed": "max"} if settings.speed == inf else {})
    if isinstance(settings.method, UserFile):
        logged["method"] = settings.method.module  # which tells its versions apart
    if settings.method != "euler":
        del logged["euler"]
    if not settings.rolling:
        del logged["speed"]
    for key in ("options", "every_round"):
        if not logged[key]:
            del logged[key]
    return logged


class Recorder:
    def __init__(self) -> None:
        self.judge = Judge()
        self.events: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self.on_sample: Callable[[Snapshot], object] = lambda snapshot: None
        self.on_event: Callable[[Event], object] = lambda event: None
        self.on_commits: Callable[[list[Commit]], object] = lambda commits: None
        self._spool: Spool | None = None
        self._latest = Event(0.0, 0, "", None, "", 0)  # dates the recorder's own events
        self._failures: set[str] = set()  # of the reference solver, that the user has been told

    def write_to(self, log: RunLog) -> None:
        self._spool = Spool(log, lambda text: self._note("log", text))

    def with_optimum(self, snapshot: Snapshot, is_last: bool = False) -> Snapshot:
        self._latest = Event(snapshot.seconds, snapshot.round, "", None, "", snapshot.window)
        if snapshot.plan is None:
            return snapshot
        # Starts and stops are searched only once the fleet is done, and has decided every slot.
        is_decided = is_last and not snapshot.plan.has_open_slots
        ruling = self.judge.rule_on(snapshot.scenario, SEARCH_SECONDS * is_decided)
        if ruling.failure and ruling.failure not in self._failures:
            self._failures.add(ruling.failure)
            self._note("note", ruling.failure)
        if optimum := ruling.optimum:
            snapshot = replace(snapshot, optimum=optimum.cost, optimum_is_bound=optimum.is_bound)
            if refuted := refutation(snapshot, optimum):
                return replace(snapshot, converged=False, refuted=refuted)
        return snapshot

    def record(self, snapshot: Snapshot) -> None:
        snapshot = self.with_optimum(snapshot)
        if self._spool:
            self._spool.record(snapshot)
        self.on_sample(snapshot)

    def event(self, event: Event) -> None:
        self._latest = event
        self.events.append(event)
        self.on_event(event)
        if self._spool:
            self._spool.event(event)

    def commit(self, commits: list[Commit]) -> None:
        if self._spool:
            self._spool.commit(commits)
        self.on_commits(commits)

    def mark(self, slot: int, mark: Mark | None) -> None:
        if self._spool:
            self._spool.mark(slot, mark)

    def tick(self) -> None:
        """What waits for room in the log gets it even while nothing happens."""
        if self._spool:
            self._spool.retry()

    def finish(self, snapshot: Snapshot) -> Snapshot:
        snapshot = self.with_optimum(snapshot, is_last=True)
        if self._spool:
            self._spool.finish(snapshot)
        return snapshot

    def _note(self, kind: str, text: str) -> None:
        self.event(replace(self._latest, kind=kind, board=None, text=text))
