"""What a rolling run has done in the slots that have passed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gridgossip.model.network import Network
from gridgossip.model.on_off import LONG_SPELL
from gridgossip.model.plan import Schedule
from gridgossip.model.scenario import Board, Generator

# Of a fleet's usual load: above what a settled plan leaves over, and below what anyone would see.
NOISE = 2e-4
# Ends the event that says that a board may have committed slots which no host saw.
UNSEEN = "is not in the log"


@dataclass(frozen=True, eq=False)
class Terms:
    """What a board was held to in one slot."""

    board: Board  # for that slot alone, from the state in which the host's books had it begin
    measurement: int  # changes when the charge has been measured, and need not follow from before
    tolerance: float  # a power below which the fleet's arithmetic is noise


@dataclass(frozen=True)
class Commit:
    """What one board did in a slot that has passed."""

    slot: int
    board: str
    generation: float
    storage: float
    stored: float
    load: float  # its own, plus the demand if it was unit r
    unserved: float
    price: float
    cost: float
    terms: Terms | None = field(default=None, compare=False)  # None if they are not known
    measured: Mapping[str, float] = field(default_factory=dict, hash=False)  # `device.QUANTITIES`
    forecast: Mapping[str, float] = field(default_factory=dict, hash=False)  # what those replaced
    spell: int = 0  # of an on/off unit, after this slot; see `on_off.py`
    repeated: int | None = None  # the slot whose forecast stood in, as its own had run out
    bus: str | None = None
    wires: Network | None = field(default=None, compare=False)  # of unit r; see `slot_flows.py`

    @property
    def forecast_load(self) -> float:
        """What `load` would have been with no meter."""
        return self.load - self.measured.get("load", 0.0) + self.forecast.get("load", 0.0)

    @property
    def schedule(self) -> Schedule:
        generation, storage, stored = np.array([[self.generation], [self.storage], [self.stored]])
        running = np.array([self.spell > 0]) if self.spell else None
        return Schedule(generation, storage, stored, running)


@dataclass(frozen=True)
class Mark:
    """A slot that ended unsettled."""

    slot: int
    imbalance: float  # supply less load
    why: str


def imbalance(commits: Iterable[Commit]) -> float:
    """Supply less load in one slot. Load that the boards admit to leaving unserved is no error."""
    return sum(each.generation - each.storage + each.unserved - each.load for each in commits)


def unserved_energy(commits: Iterable[Commit], hours: float) -> float:
    """The load that went without power. A surplus, then or elsewhere, makes up for none of it."""
    return hours * sum(max(each.unserved, 0.0) for each in commits)


def against_forecast(commits: Sequence[Commit]) -> dict[str, tuple[float, float]]:
    """Forecast and actual in one slot, if measured: the fleet's load, and its metered sun."""
    pairs = {}
    if any("load" in each.forecast for each in commits):
        pairs["load"] = sum(c.forecast_load for c in commits), sum(c.load for c in commits)
    if solar := [each for each in commits if "available" in each.forecast]:
        forecast = sum(each.forecast["available"] for each in solar)
        pairs["available"] = forecast, sum(each.measured["available"] for each in solar)
    return pairs


def balance_tolerance(commits: Iterable[Commit], tolerance: float) -> float:
    """Prices at their cap are large numbers, which float32 holds less exactly."""
    return tolerance * (10 if any(each.unserved for each in commits) else 1)


def describe_imbalance(power: float, unit: str) -> str:
    return f"{abs(power):.3g} {unit} {'too much' if power > 0 else 'short'}"


def starting_from(
    board: Board, stored: float, previous: float | None, hours: float, spell: int = 0
) -> Board:
    """The board with this energy held, and this output just before its first slot.

    Where a ramp cannot reach the limits, they win: a unit with a minimum starts at that minimum.
    """
    if board.storage:
        board = replace(board, storage=replace(board.storage, initial=stored))
    board = with_spell(board, spell, previous)
    if isinstance(unit := board.source, Generator):
        if unit.on_off and not unit.on_off.running:
            previous = 0.0
        elif previous is not None:
            previous = max(previous, float(unit.min[0]) - unit.ramp_up * hours)
            previous = min(previous, float(unit.max[0]) + unit.ramp_down * hours)
        board = replace(board, source=replace(unit, initial=previous))
    return board


def with_spell(board: Board, spell: int, previous: float | None) -> Board:
    """A unit that has only now been given `on_off` has no spell, and goes by its last output."""
    if not board.on_off or (not spell and previous is None):
        return board
    on_off = replace(board.on_off, spell=spell or (LONG_SPELL if previous else -LONG_SPELL))
    return replace(board, source=replace(board.source, on_off=on_off))  # type: ignore[type-var]
