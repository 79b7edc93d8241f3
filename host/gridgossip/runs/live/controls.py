"""A running fleet's face to other threads, such as the dashboard's."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import Literal

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.incoming.inputs import FURTHEST_SLOT
from gridgossip.model.snapshot import ClockView, Event, Knobs, Message, Moment, Opening, Snapshot
from gridgossip.runs.live.history import History
from gridgossip.runs.live.recent_slots import RecentSlots

_RANGES = {"load_scale": 3, "cloud": 1, "loss": 0.9, "round_ms": 2000}
_FASTEST = 100_000

# A number is the slot to jump to, and a pair is a line with whether to open it.
Move = Literal["round", "slot", "restart"] | int | tuple[str, bool]


class Controls:
    """A `LiveFleet`. Each side only ever replaces whole immutable values, so there is no lock."""

    def __init__(self, snapshot: Snapshot, opening: Opening | None = None) -> None:
        self.opening = opening or Opening()
        self._knobs = self.opening.knobs
        self._moment = Moment(snapshot, self._knobs)
        self._moves: deque[Move] = deque()
        self._were_open: dict[str, bool] = {}  # the lines that an audience has switched
        self.forget()

    def forget(self) -> None:
        """A new run begins."""
        self.history = History()
        self.recent_slots = RecentSlots()

    def show(
        self,
        snapshot: Snapshot,
        knobs: Knobs,
        events: Iterable[Event],
        clock: ClockView,
        messages: Iterable[Message],
    ) -> None:
        samples, day = self.history.samples, self.recent_slots.day
        self._moment = Moment(snapshot, knobs, tuple(events), samples, clock, day, tuple(messages))

    def take_moves(self) -> list[Move]:
        """Call before `knobs`, since a move may have turned one."""
        return [self._moves.popleft() for _ in range(len(self._moves))]

    def moment(self) -> Moment:
        return self._moment

    def snapshot(self) -> Snapshot:
        return self._moment.snapshot

    def knobs(self) -> Knobs:
        return self._knobs

    def turn(self, knobs: Knobs) -> None:
        boards = self.snapshot().boards.keys()
        problems = [
            Problem(f"{name} cannot be {getattr(knobs, name)}", f"give 0 to {most}")
            for name, most in _RANGES.items()
            if not 0 <= getattr(knobs, name) <= most
        ]
        if knobs.speed not in (None, inf) and not 1 <= (knobs.speed or 0) <= _FASTEST:
            problems.append(Problem(f"speed cannot be {knobs.speed}", f"give 1 to {_FASTEST}"))
        problems += [
            Problem(f"there is no board {name!r}", "name one of the fleet")
            for name in knobs.out - boards - self._knobs.out
        ]
        if knobs.out >= boards:
            problems.append(Problem("every board would be out", "leave at least one in"))
        problems += [
            problem
            for name, share in knobs.ratings.items()
            if share != self._knobs.ratings.get(name) and (problem := self._derating(name, share))
        ]
        if problems:
            raise InputError(*problems)
        self._knobs = knobs

    def take_out(self, names: frozenset[str]) -> None:
        """Those that the host has taken out by itself, so that the audience can bring them back."""
        if names:
            self._knobs = replace(self._knobs, out=self._knobs.out | names)

    def step_round(self) -> None:
        self._knobs = replace(self._knobs, by_hand=True)
        self._moves.append("round")

    def step_slot(self) -> None:
        self._knobs = replace(self._knobs, paused=True)
        self._moves.append("slot")

    def jump(self, slot: int) -> None:
        present = self.snapshot().window
        if not present <= slot <= present + FURTHEST_SLOT:
            fix = f"give {present} to {present + FURTHEST_SLOT}, or restart to go back"
            raise InputError(Problem(f"the clock cannot jump to slot {slot}", fix))
        self._knobs = replace(self._knobs, paused=True)
        self._moves.append(slot)

    def switch(self, line: str, is_open: bool) -> None:
        network = self.snapshot().scenario.network
        if not (network and line in network.lines):
            raise InputError(Problem(f"there is no line {line!r}", "name one under `network`"))
        self._were_open.setdefault(line, network.lines[line].open)
        self._moves.append((line, is_open))

    def restart(self) -> None:
        self._moves.append("restart")

    def reset(self) -> None:
        self._knobs = self.opening.knobs
        switched, self._were_open = self._were_open, {}
        self._moves.extend(switched.items())
        if self.opening.slot is not None:
            self.restart()

    def _derating(self, name: str, share: float) -> Problem | None:
        network = self.snapshot().scenario.network
        if not (network and name in network.lines):
            return Problem(f"there is no line {name!r}", "name one under `network`")
        if np.isinf(network.lines[name].max).all():
            return Problem(f"line {name} has no limit to lower", "give it a `max` in the file")
        if not 0 < share <= 1:
            return Problem(f"the rating of {name} cannot be {share}", "give a share above 0, to 1")
        return None
