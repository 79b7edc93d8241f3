"""What a run log holds, once read. Powers are in `Run.power_unit` and slots count from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from gridgossip.model.calendar import Calendar
from gridgossip.model.commit import Commit, Mark, unserved_energy
from gridgossip.model.plan import Figures, Plan
from gridgossip.model.scenario import Series
from gridgossip.model.snapshot import Event


@dataclass(frozen=True, eq=False, slots=True)
class Sample:
    """The fleet at one moment. A figure is None while it is unknown."""

    round: int
    seconds: float
    window: int
    converged: bool
    cost: float | None
    optimum: float | None
    mismatch: float | None
    violation: float | None
    price_spread: float | None  # between the boards, in the slot where they differ most
    residual: float | None  # the largest of any board
    injection: Series | None  # of the whole fleet, for each slot of the window

    @property
    def gap(self) -> float | None:
        if self.cost is None or self.optimum is None:
            return None
        return Figures(self.cost, 0, 0).gap(self.optimum)


@dataclass(frozen=True)
class Replan:
    """The planning in one slot, until the boards first converged or else until their last word."""

    slot: int
    began: float  # in the run's seconds
    first_round: int
    rounds: int
    seconds: float
    converged: bool


@dataclass(frozen=True, eq=False)
class LoggedLine:
    flow: Series
    max: Series

    @property
    def fullness(self) -> Series:
        """The flow as a share of the limit. A line that may carry nothing is full."""
        return np.divide(np.abs(self.flow), self.max, np.ones_like(self.flow), where=self.max > 0)


@dataclass(frozen=True, eq=False)
class LoggedPlan(Plan):
    """The latest whole plan, with what is needed to show it without its scenario."""

    round: int
    window: int
    converged: bool
    cost: float | None
    optimum: float | None
    slot_minutes: float
    demand_board: str
    load: Series
    shortfall: Series | None
    curtailed: Mapping[str, Series]  # of each solar board
    lines: Mapping[str, LoggedLine]
    starts: Mapping[str, int]  # of each on/off unit
    bills: Mapping[str, tuple[float, float]]  # each board's cost and bill; empty in an older log
    optimum_is_bound: bool = False


@dataclass(frozen=True)
class BoardRecord:
    """A board's last state, and its health over the run."""

    state: str  # a BoardState, or "removed" from the file
    emulated: bool
    note: str
    dropped: Mapping[str, int]
    mean_round_ms: float | None = None
    worst_round_ms: float | None = None
    most_heap_used: int | None = None
    least_heap_free: int | None = None


@dataclass(frozen=True, eq=False)
class Run:
    path: Path
    name: str
    method: str
    settings: Mapping[str, object]
    program: str
    began: datetime
    power_unit: str
    currency: str
    start: datetime | None  # of slot 0
    finished: bool  # False if it was interrupted, was killed or is still going
    boards: Mapping[str, BoardRecord]  # all that ever took part, in order of first appearance
    plan: LoggedPlan | None
    samples: Sequence[Sample]
    sample_count: int  # in the log; more than len(samples) if they were thinned on reading
    events: Sequence[Event]
    commits: Sequence[Commit]  # by slot
    committed_minutes: Mapping[int, float]  # the length of each committed slot
    marks: Sequence[Mark]  # by slot
    replans: Sequence[Replan]
    latest_samples: Sequence[Sample]  # of the last re-plan, which thinning would all but lose

    @property
    def calendar(self) -> Calendar:
        latest = self.plan.slot_minutes if self.plan else 60.0
        return Calendar(self.start, next(iter(self.committed_minutes.values()), latest))

    @property
    def is_rolling(self) -> bool:
        return bool(self.commits or self.settings.get("rolling"))

    @property
    def unserved(self) -> float:
        """The energy that the committed slots left unserved."""
        minutes = self.committed_minutes
        return sum((unserved_energy([each], minutes[each.slot] / 60) for each in self.commits), 0.0)

    @property
    def missing(self) -> list[str]:
        """The boards of the file that have no part in the latest plan."""
        planned = self.plan.boards if self.plan else self.boards
        return [
            n for n, board in self.boards.items() if n not in planned and board.state != "removed"
        ]
