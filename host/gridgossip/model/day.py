"""The slots that a rolling run has left behind, as an audience sees them."""

from collections.abc import Mapping
from dataclasses import dataclass

from gridgossip.model.commit import Commit


@dataclass(frozen=True)
class Conditions:
    """What a slot asks of the whole fleet, and what it offers."""

    load: float
    sun: float  # all that the solar boards could give


@dataclass(frozen=True)
class PastSlot:
    slot: int
    commits: Mapping[str, Commit]
    actual: Conditions  # as the slot ended
    forecast: Conditions | None  # as the slot before it ended


@dataclass(frozen=True)
class Saving:
    """The fleet against itself with no batteries, over the slots in which both met the load."""

    slots: int = 0
    cost: float = 0.0
    cost_without: float = 0.0
    gained: float = 0.0  # energy that the batteries took in meanwhile, and have yet to give back
    left_out: int = 0  # the other slots


@dataclass(frozen=True)
class Day:
    slots: tuple[PastSlot, ...] = ()  # the latest, oldest first
    saving: Saving | None = None  # None until a slot has passed with a battery in the fleet
    unserved: float = 0.0  # energy, since the run began
