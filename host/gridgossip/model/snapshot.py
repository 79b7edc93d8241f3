"""What the host knows of a fleet at one moment, and the ways to poke a live one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from gridgossip.model.commit import Mark
from gridgossip.model.day import Day
from gridgossip.model.plan import Figures, Plan, Schedule
from gridgossip.model.scenario import Scenario, Series

# "unknown": the host has lost the broker.
BoardState = Literal["joining", "solving", "settled", "lost", "offline", "fault", "unknown"]


@dataclass(frozen=True, eq=False)
class BoardView:
    """A board's last word. Schedule and price are None until it reports, and once it is gone."""

    state: BoardState
    emulated: bool
    schedule: Schedule | None = None
    price: Series | None = None
    residual: float | None = None
    round_ms: float | None = None  # compute time per round
    heap_free: int | None = None
    heap_used: int | None = None
    dropped: Mapping[str, int] = field(default_factory=dict)  # messages, by reason
    note: str = ""  # why it is joining or in fault
    bypassing: frozenset[str] = frozenset()  # the boards that it says it has given up on


@dataclass(frozen=True, eq=False)
class Snapshot:
    seconds: float  # since the run began; simulated time in the simulator
    round: int  # since the run began; never decreases
    window: int  # slots committed so far: the plan starts at this slot
    scenario: Scenario  # the problem being solved now: this window, the boards that are present
    boards: Mapping[str, BoardView]  # every board of the file, present or not
    hears: Mapping[str, Mapping[str, float]]  # listener -> sender -> weight, as provisioned
    plan: Plan | None = None  # None until every present board has reported
    figures: Figures | None = None
    shortfall: Series | None = None  # load that the boards cannot serve; negative for a surplus
    converged: bool = False  # by the boards' own residuals, unless the optimum shows otherwise
    optimum: float | None = None  # of `scenario`, for display only; None if unknown or infeasible
    optimum_is_bound: bool = False  # no plan may cost as little
    cut_off: bool = False  # the host has lost the broker, and so knows no plan
    marks: Sequence[Mark] = ()  # of the slots that ended unsettled, in order
    has_set_rounds: bool = False  # the run ends after them, however good its plan
    refuted: str = ""  # how far the optimum shows a plan to be off that the boards have settled on

    @property
    def missing(self) -> list[str]:
        """The boards of the file that have no part in this problem."""
        return [
            name
            for name, board in self.boards.items()
            if name not in self.scenario.boards or board.state in ("lost", "offline", "fault")
        ]

    @property
    def at_rest(self) -> bool:
        """Every board that is present has settled, whether or not the load is met."""
        states = {board.state for board in self.boards.values() if board.schedule}
        return states == {"settled"}


@dataclass(frozen=True, eq=False)
class Sample:
    """How far a re-plan had come after one of its rounds."""

    round: int  # since the re-plan began
    prices: Mapping[str, Series]  # of each board that was present
    mismatch: float  # as a share of the peak load
    gap: float | None  # as a share of the optimum; None if there is none


@dataclass(frozen=True)
class Event:
    """Something for the timeline. `kind` is one of: joined, lost, left, rebooted, fault, input,
    reconfigured, rejected, broker, shortfall, recovered, resumed, waiting, unsettled, out_of_reach,
    log, note."""

    seconds: float
    round: int
    kind: str
    board: str | None
    text: str
    slot: int | None = None  # by the host's clock; a log of format 1 does not say


@dataclass(frozen=True)
class Knobs:
    """The settings that an audience can change."""

    load_scale: float = 1.0  # multiplies the external demand, 0 to 3
    cloud: float = 0.0  # the share of the sun that is blocked, 0 to 1
    outage: bool = False  # the mains are cut: no grid tie can import or export
    loss: float = 0.0  # the share of gossip that emulated boards drop, 0 to 0.9
    round_ms: int = 0  # the least time per round, 0 to 2000
    paused: bool = False  # the slot clock; gossip goes on
    out: frozenset[str] = frozenset()  # boards that are taken out
    speed: float | None = None  # of the slot clock against real time; None: the run's own
    by_hand: bool = False  # the boards do a round only when asked to, and the clock waits
    ratings: Mapping[str, float] = field(default_factory=dict)  # by line: the share of its `max`


@dataclass(frozen=True)
class Opening:
    """How a run begins, and so what a reset returns to."""

    knobs: Knobs = field(default_factory=Knobs)
    slot: int | None = None  # a show runs to this slot first; other runs keep their own time


@dataclass(frozen=True)
class ClockView:
    speed: float = 1.0  # against real time, when it runs
    heading_for: int | None = None  # the slot at which a jump ends


@dataclass(frozen=True)
class Message:
    """What became of one round's gossip on one link, by the listener's own word."""

    number: int  # counts up through the run
    sender: str
    listener: str
    lost: bool


@dataclass(frozen=True, eq=False)
class Moment:
    """All that an audience is shown, taken together so that no part is newer than another."""

    snapshot: Snapshot
    knobs: Knobs = field(default_factory=Knobs)  # those that the snapshot's problem has
    events: Sequence[Event] = ()  # the latest few hundred, oldest first
    # The latest re-plan, oldest first. It begins when the boards wake or the window moves.
    samples: Sequence[Sample] = ()
    clock: ClockView = ClockView()
    day: Day = field(default_factory=Day)
    messages: Sequence[Message] = ()  # those just past, while rounds are slow


class LiveFleet(Protocol):
    """A running fleet, as seen from another thread. Every method returns at once."""

    def moment(self) -> Moment: ...

    def knobs(self) -> Knobs:
        """As last asked for. They take effect an instant later."""

    def turn(self, knobs: Knobs) -> None:
        """Raises InputError for a value out of range or an unknown board."""

    def step_round(self) -> None:
        """Hold the gossip, and let every board do one round."""

    def step_slot(self) -> None:
        """Commit the present slot, and pause in the next."""

    def jump(self, slot: int) -> None:
        """Run every slot before this one at full speed, and pause. Raises InputError."""

    def switch(self, line: str, is_open: bool) -> None:
        """Open or close a line, as an input does. Raises InputError."""

    def restart(self) -> None:
        """Begin a new run, with the knobs as they are."""

    def reset(self) -> None:
        """Put the knobs and the switched lines back as they began, and restart a show."""
