"""What goes wrong in a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

from gridgossip.errors import InputError, Problem
from gridgossip.model.scenario import Scenario
from gridgossip.runs.simulation.spoiling import KINDS, MANTISSA_BITS


@dataclass(frozen=True)
class Faults:
    """Loss, delay and duplication strike each delivery of gossip on its own."""

    loss: float = 0.0
    delay: float = 0.0  # each message is late by up to this many rounds, which also reorders them
    duplicate: float = 0.0
    slow: Mapping[str, float] = field(default_factory=dict)  # how many times slower a board is
    # Boards by name, each with the round at which it happens.
    reboot: Sequence[tuple[str, int]] = ()
    drop: Sequence[tuple[str, int]] = ()
    rejoin: Sequence[tuple[str, int]] = ()
    spoil: Mapping[str, tuple[int, str]] = field(default_factory=dict)  # from a round, in this way
    no_repeats: bool = False  # a lost message stays lost, and the one before it is used again
    bits: int | None = None  # of mantissa, in each value of gossip

    def check(self, scenario: Scenario, last_round: int | None = None) -> None:
        problems = [
            Problem(f"{what} is {share!r}", "give a share of at least 0 and below 1, such as 0.3")
            for what, share in (("loss", self.loss), ("duplicate", self.duplicate))
            if not _is_within(share, 0, 1) or share == 1
        ]
        if not _is_within(self.delay, 0, 100):
            problems.append(Problem(f"delay is {self.delay!r}", "give 0 to 100 rounds"))
        if not all(_is_within(factor, 1, 100) for factor in self.slow.values()):
            problems.append(Problem("a slow board's factor is out of range", "give 1 to 100"))
        if self.bits is not None and not (
            isinstance(self.bits, Integral) and _is_within(self.bits, 0, MANTISSA_BITS)
        ):
            fix = f"give a whole number from 0 to {MANTISSA_BITS}, which is all that float32 has"
            problems.append(Problem(f"bits is {self.bits!r}", fix))
        problems += [
            Problem(f"gossip cannot be spoiled as {kind!r}", f"use one of {', '.join(KINDS)}")
            for _, kind in self.spoil.values()
            if kind not in KINDS
        ]
        named = {*self.slow, *(name for _, _, name in self.schedule())}
        problems += [
            Problem(
                f"there is no board {name!r}", f"use one of {', '.join(list(scenario.boards)[:12])}"
            )
            for name in sorted(named - scenario.boards.keys())
        ]
        gone: set[str] = set()
        for at, action, name in self.schedule():
            if last_round and at >= last_round:
                cause = f"{action} {name}@{at} would not happen in a run of {last_round} rounds"
                problems.append(Problem(cause, "give an earlier round, or raise --rounds"))
            if action != "rejoin" and name in gone:
                cause = f"{action} {name}@{at} comes after {name} has been dropped"
                problems.append(Problem(cause, "bring it back first with --rejoin"))
            if action == "rejoin" and name not in gone:
                problems.append(
                    Problem(f"{name} rejoins before it has left", "drop it at an earlier round")
                )
            gone = gone | {name} if action == "drop" else gone - {name}
            if gone >= scenario.boards.keys():
                problems.append(Problem("every board is dropped", "leave at least one"))
        if problems:
            raise InputError(*problems)

    def schedule(self) -> list[tuple[int, str, str]]:
        """Round, action and board, in order."""
        actions = {"drop": self.drop, "reboot": self.reboot, "rejoin": self.rejoin}
        actions["spoil"] = [(name, at) for name, (at, _) in self.spoil.items()]
        return sorted((at, action, name) for action, each in actions.items() for name, at in each)


def _is_within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most
