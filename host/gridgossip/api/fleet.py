"""`Fleet`: a rolling run that a test or a notebook drives, one step at a time."""

import json
from contextlib import ExitStack
from dataclasses import replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, Self

from gridgossip.api.arguments import Location, method_for
from gridgossip.api.results import Collector, Result
from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.model.names import topic_id
from gridgossip.model.options import Options
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings, count_of
from gridgossip.runs.live import RunOptions, Session
from gridgossip.runs.live.controls import Controls
from gridgossip.runs.own_method import MethodWatch
from gridgossip.runs.simulation import Simulation
from gridgossip_agent.protocol import topics

_RUNTIMES = ("cpython", "micropython", "simulated")


class Fleet:
    """Emulated boards on a private broker, for the length of a `with` block.

    Its clock stands still but for `step`. The host works only during a call, with no thread.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        method: Location | None = None,
        runtime: Literal["cpython", "micropython", "simulated"] = "cpython",
        max_rounds: int = Settings.max_rounds,
        log: Location | None = None,
        options: Options | None = None,
    ) -> None:
        self._settings = Settings(
            method_for(scenario, method),
            max_rounds=max_rounds,
            rolling=True,
            speed=inf,
            options=options or {},
        )
        if runtime not in _RUNTIMES:
            fix = f"use one of {', '.join(_RUNTIMES)}"
            raise InputError(Problem(f"there is no runtime {runtime!r}", fix))
        self._scenario = scenario
        self._runtime = runtime
        self._log = None if log is None else Path(log)
        self._running: Session | Simulation | None = None

    def __enter__(self) -> Self:
        if self._running:
            raise GridGossipError("this fleet is running already")
        with ExitStack() as stack:
            run = self._start(stack)
            stack.callback(self._stop)
            self._running = run
            run.supervisor.pace.set(speed=0, until=None)
            traffic = run.traffic if isinstance(run, Simulation) else None
            self._collector = Collector(run.supervisor, run.recorder, traffic)
            self._method_watch = MethodWatch(run.supervisor)
            self.settle()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def slot(self) -> int:
        """The present slot, counted from 0."""
        return self._run.supervisor.clock.slot

    @property
    def broker(self) -> tuple[str, int]:
        """Its address and port, for an MQTT client of your own. It needs no account."""
        if not isinstance(run := self._run, Session):
            raise InputError(Problem("a simulated fleet has no broker", "use another runtime"))
        return run.broker.input_login.servers[0]

    @property
    def topic(self) -> str:
        """What its topics begin with."""
        return topics.root(topic_id(self._scenario.name))

    def feed(self, **keys: Any) -> None:
        """Apply one message of the input topic, such as `feed(board="roof", available=0)`."""
        for key in keys.keys() & {"speed", "until"}:
            raise InputError(Problem(f"{key} would set the clock going", "move it with step()"))
        self._run.supervisor.steering.take_input(json.dumps(keys, default=_plain).encode())

    def take_out(self, *names: str) -> None:
        """As a board's button does. Its load leaves with it."""
        self._set_out(self._controls.knobs().out | set(names))

    def bring_back(self, *names: str) -> None:
        out = self._controls.knobs().out
        for name in set(names) - out:
            raise InputError(Problem(f"{name!r} is not out", "name a board that was taken out"))
        self._set_out(out - set(names))

    def step(self, slots: int = 1) -> Result:
        """Settle and commit this many slots in turn. Returns the plan that follows."""
        # One at a time, since a clock that is left to run waits only so long for a plan.
        for _ in range(count_of("slots", slots)):
            self._wait_for(self.slot)
            following = self.slot + 1
            self._run.supervisor.pace.run_to(following)
            self._wait_for(following)
        return self.settle()

    def settle(self) -> Result:
        """Wait until the boards have agreed on a plan for all that they have been told."""
        self._wait_for(self.slot)
        supervisor = self._run.supervisor
        return self._collector.result(supervisor.view.snapshot(supervisor.now()))

    @property
    def _run(self) -> Session | Simulation:
        if self._running is None:
            raise GridGossipError("this fleet is not running; use it inside its `with` block")
        return self._running

    def _start(self, stack: ExitStack) -> Session | Simulation:
        scenario = replace(self._scenario, path=None)  # an edit to the file must not reach it
        if self._runtime == "simulated":
            simulation = Simulation(scenario, self._settings)
            self._controls = Controls(simulation.supervisor.view.snapshot(0.0))
            if self._log:
                stack.enter_context(simulation.open_log(self._log))
            return simulation
        log = self._log or Path(stack.enter_context(TemporaryDirectory()), "run.sqlite")
        options = RunOptions(emulate=True, runtime=self._runtime, log=log)
        session = stack.enter_context(Session(scenario, self._settings, options))
        self._controls = session.controls
        return session

    def _stop(self) -> None:
        run, self._running = self._run, None
        run.recorder.finish(run.supervisor.finish())

    def _set_out(self, names: frozenset[str]) -> None:
        supervisor = self._run.supervisor
        self._controls.turn(replace(self._controls.knobs(), out=names))
        supervisor.turn(self._controls.knobs())

    def _wait_for(self, slot: int) -> None:
        run = self._run
        supervisor = run.supervisor
        roster = supervisor.roster
        if isinstance(run, Session):
            run.catch_up()
        run.stop_rule.begin_again()

        def is_settled() -> bool:
            self._method_watch.look()
            faulty = {name for name, member in roster.members.items() if member.health.note}
            expected = roster.members.keys() - self._controls.knobs().out - faulty
            if roster.present == expected and run.stop_rule.has_reached(slot):
                return True
            if run.stop_rule.has_given_up(supervisor.now()):
                raise GridGossipError(run.stop_rule.why_not)
            return False

        run.run_until(is_settled)


def _plain(value: Any) -> Any:
    """NumPy's and pandas's values as JSON takes them. The input's own check refuses the rest."""
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else repr(value)
