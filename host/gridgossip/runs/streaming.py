"""Feeds one series to a running fleet, through its input topic."""

import json
import re
import threading
import time
from collections.abc import Callable, Iterable
from math import inf
from typing import Any, Self

from gridgossip.broker import HostClient, Login
from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.fleet.incoming.inputs import parse_input
from gridgossip.fleet.outgoing.lookahead import held_slots
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Scenario, Series, SeriesKey
from gridgossip.tuning.bases import choose_bases
from gridgossip_agent.protocol import topics, wire

_FIRST_CLOCK_SECONDS = 30.0
# The host forgets nothing, but it may be restarted, so the present window is sent again this often.
_REPEAT_SECONDS = 2.0
# People also write +2, .5 and 2. which JSON does not allow.
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Feed:
    """`patience` is how many seconds the broker may be away before the feed gives up."""

    def __init__(
        self,
        scenario: Scenario,
        key: SeriesKey,
        login: Login,
        patience: float = inf,
        part: str = "board",
    ) -> None:
        self._part = part  # what the key's name is of: a board, a bus or a line
        self._scenario, self._key, self._patience = scenario, key, patience
        self._fleet = topic_id(scenario.name)
        self._ticked = threading.Condition()
        self._told, self._ended = -1, False
        self._client = HostClient(login, "stream", self._on_clock)
        # A copy of the host's problem finds what the host would refuse, while the user can see it.
        self._trial, self._bases = LiveProblem(scenario, True), choose_bases(scenario, True)
        self.slot = -1
        self.sent = 0  # lines relayed

    def __enter__(self) -> Self:
        self._client.__enter__()
        try:
            self._client.subscribe(topics.clock(self._fleet))
            if not self._follow_clock(_FIRST_CLOCK_SECONDS):
                raise GridGossipError(
                    f"the fleet {self._scenario.name!r} is not running on this broker\n"
                    "  fix: start `gridgossip run --follow` on the same file"
                )
        except BaseException:
            self._client.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.__exit__()

    def play(self, values: Series, speed: float | None, on_slot: Callable[[int], object]) -> None:
        """The first value is for the present slot. Returns when the last slot has passed."""
        ahead = self._scenario.slots + held_slots(self._scenario)
        for start in range(0, len(values), ahead):
            self._try(json.dumps(self._message(values[start:][:ahead].tolist())), start)
        first, end = self.slot, self.slot + len(values)
        try:
            while self.slot < end:
                on_slot(self.slot - first)
                chunk = values[self.slot - first :][:ahead].tolist()
                message = self._message(chunk) | {"slot": self.slot}
                if speed is not None:
                    # A fast clock must not roll into a window that has not been sent whole.
                    sent = self.slot + len(chunk)
                    until = end if sent == end else sent - self._scenario.slots
                    message |= {"speed": "max" if speed == inf else speed, "until": until}
                self._send(json.dumps(message))
                self._follow_clock(_REPEAT_SECONDS)
        finally:
            if speed is not None:
                self._client.publish(topics.inputs(self._fleet), '{"speed": null}')

    def relay(self, lines: Iterable[str], on_problem: Callable[[Problem], object]) -> int:
        """Send each number, list or input object as it comes. Returns how many were bad."""
        bad = 0
        for number, line in enumerate(lines, 1):
            if line := line.strip("\ufeff \t\r\n"):
                try:
                    self._follow_clock(0)
                    message = self._from_line(line)
                    self._try(message)
                    self._send(message)
                    self.sent += 1
                except InputError as error:
                    bad += 1
                    for problem in error.problems:
                        on_problem(Problem(problem.cause, problem.fix, "<stdin>", number))
        return bad

    def _from_line(self, line: str) -> str:
        if line.startswith("{"):
            return line
        try:
            value = float(line) if _NUMBER.fullmatch(line) else json.loads(line)
            return json.dumps(self._message(value))
        except (ValueError, RecursionError):
            fix = "write one number such as 2.5, a list such as [2.5, 3], or a JSON object"
            raise InputError(Problem(f"cannot read {line[:40]!r}", fix)) from None

    def _message(self, values: object) -> dict[str, Any]:
        owner, name = self._key
        return {name: values} | ({self._part: owner} if owner else {})

    def _try(self, message: str, later: int = 0) -> None:
        slot = self.slot + later
        self._trial.take(parse_input(message, self._scenario, slot), slot, self._bases)
        self._trial.timeline.forget_before(slot)

    def _send(self, message: str) -> None:
        """Returns once the broker has it."""
        deadline = time.monotonic() + self._patience
        while not self._ended:
            self._client.publish(topics.inputs(self._fleet), message)
            if self._client.flush():
                return
            if time.monotonic() > deadline:
                raise GridGossipError(f"the run's broker went away in slot {self.slot + 1}")
            time.sleep(0.1)
        raise self._run_ended()

    def _run_ended(self) -> GridGossipError:
        return GridGossipError(f"the run ended in slot {max(self.slot, self._told) + 1}")

    def _on_clock(self, _topic: str, payload: bytes) -> None:
        with self._ticked:
            try:
                self._told = wire.counter(wire.unpack_json(payload).get("slot"))
            except wire.Rejected:
                self._ended = not payload  # the host clears the clock when the fleet stops
            self._ticked.notify_all()

    def _follow_clock(self, seconds: float) -> bool:
        """Wait up to `seconds` for a new slot. Returns whether one has begun."""
        with self._ticked:
            moved = self._ticked.wait_for(lambda: self._told != self.slot or self._ended, seconds)
            if self._told < self.slot or (self._ended and self._told == self.slot):
                raise self._run_ended()
            self.slot = self._told
            return moved
