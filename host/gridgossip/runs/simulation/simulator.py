"""A fleet on the simulated network."""

import random
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from gridgossip.fleet.stop_rule import StopRule
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings, user_files
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog import RunLog
from gridgossip.runs.own_method import MethodWatch
from gridgossip.runs.recorder import Recorder, logged_settings
from gridgossip.runs.simulation.channel import Channel
from gridgossip.runs.simulation.faults import Faults
from gridgossip.runs.simulation.world import HOP_MS, Board, Broker, Time
from gridgossip_agent.agent import Agent
from gridgossip_agent.dispatch.methods.self_tuned import SelfTuned
from gridgossip_agent.protocol import topics

_REBOOT_MS = 5 * HOP_MS


class Simulation:
    _board_type = Board

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings | None = None,
        faults: Faults | None = None,
        seed: int = 0,
        recorder: Recorder | None = None,
    ) -> None:
        settings, self._faults = settings or Settings(), faults or Faults()
        self._faults.check(scenario, settings.rounds)
        self._seed = seed
        self.time = Time()
        self.recorder = recorder or Recorder()
        self._channel = Channel(self._faults, random.Random(seed))
        if settings.method == "admm":
            self._channel.addresses = self._addresses_of_trades
        self.broker = Broker(self.time, self._channel)
        self.boards: dict[str, Board] = {}
        self.supervisor = Supervisor(
            scenario,
            settings,
            self.broker.publish,
            lambda: self.time.now_ms / 1000,
            self.recorder,
            self.boards,
            random.Random(seed),
        )
        self.stop_rule = StopRule(self.supervisor)
        self._method_watch = MethodWatch(self.supervisor)
        for file in user_files(settings.method):
            file.install_here()
        self.host_is_up = True
        self._watched: set[str] = set()
        self._pending = self._faults.schedule()
        # A fleet with one plan to make goes quiet, and would never reach a late fault's round.
        self._strikes_early = not settings.rolling
        self._restarting: set[str] = set()
        self._spoiled_at = -1  # the host's round when gossip was last spoiled
        for name in scenario.boards:
            self.plug_in(name)
        self.time.after(2 * HOP_MS, self.supervisor.start)
        self.time.after(2 * HOP_MS, self._tick)

    def plug_in(self, name: str) -> None:
        """Start a board with no state."""
        fleet = self.supervisor.outbox.fleet
        for pattern in self.supervisor.subscriptions:
            topic = pattern.replace("+", topic_id(name))
            if topic not in self._watched:
                self._watched.add(topic)
                self.broker.subscribe(topic, self._to_host)
        board = self._board_type(self.time, self.broker, self._faults.slow.get(name, 1))
        self.boards[name] = board
        Agent(fleet, topic_id(name), board, self.time)

    def open_log(self, path: Path) -> RunLog:
        """The run is written to it from now on."""
        settings, scenario = self.supervisor.settings, self.supervisor.problem.scenario
        logged = logged_settings(settings) | asdict(self._faults)
        logged |= {"seed": self._seed, "simulated": True}
        log = RunLog(path, scenario, method=str(settings.method), settings=logged)
        self.recorder.write_to(log)
        return log

    def run(self) -> Snapshot:
        """Until every scheduled fault has struck, and the fleet is done or has been given up on."""
        self.run_until(lambda: self.stop_rule.is_over(self.seconds) and not self._faults_remain())
        for at, action, name in self._pending:
            text = f"the run ended before {action} {name}@{at} could happen"
            self.supervisor.event_log.note("note", name, text)
        if self.supervisor.settings.gains == "boards":
            self._note_chosen_gain()
        return self.recorder.finish(self.supervisor.finish())

    def run_until(self, done: Callable[[], object], seconds: float = float("inf")) -> bool:
        """`done` is asked once a hop. Returns False if the simulated time runs out first."""
        deadline = self.seconds + seconds
        while self.seconds < deadline:
            asked_at = self.time.now_ms + HOP_MS
            while self.time.now_ms < asked_at:
                self.time.advance()
            if done():
                return True
        return False

    @property
    def seconds(self) -> float:
        return self.time.now_ms / 1000

    def traffic(self) -> tuple[int, int]:
        """The messages and the bytes of gossip that the boards have published."""
        return self._channel.messages, self._channel.bytes

    def _note_chosen_gain(self) -> None:
        """No message carries it to a host, so only a simulation can say."""
        planners = (self.boards[name].agent.planner for name in self.supervisor.roster.present)
        methods = (planner.method for planner in planners if planner)
        chosen = sorted({each.nu for each in methods if isinstance(each, SelfTuned)})
        if any(chosen):
            text = f"the boards chose ν = {' or '.join(f'{nu:.3g}' for nu in chosen)}"
            self.supervisor.event_log.note("note", None, text)

    def _addresses_of_trades(self, topic: str) -> slice:
        """In a message of `admm`, a board's number stands before each vector of trades."""
        planner = self.boards[self.supervisor.roster.names[topic.split("/")[-2]]].agent.planner
        assert planner
        size = len(planner.balance.load)
        return slice(size, None, size + 1)

    def _to_host(self, topic: str, payload: bytes) -> None:
        if self.host_is_up:
            self.supervisor.on_message(topic, payload)

    def _tick(self) -> None:
        self.time.after(HOP_MS, self._tick)
        if self.host_is_up:
            self.supervisor.tick()
            self._method_watch.look()
        self.broker.overhear = self._to_host if self.supervisor.wrong_boards.suspects else None
        self._restarting -= {name for name in self._restarting if self._has_rejoined(name)}
        if self._pending and not self._restarting:
            rounds = (board.agent.rounds for board in self.boards.values() if board.connected)
            reached = max((each.number for each in rounds if each), default=0)
            if self.supervisor.settings.rolling:  # each window counts from zero
                reached += self.supervisor.view.earlier_rounds
            if reached >= self._pending[0][0] or (self._strikes_early and self._is_quiet()):
                self._strike(*self._pending.pop(0)[1:])

    def _is_quiet(self) -> bool:
        plugged_in = {name for name, board in self.boards.items() if board.connected}
        if self.supervisor.settings.rounds or not self.stop_rule.has_reached():
            return False
        if self.supervisor.view.round <= self._spoiled_at:
            return False
        return self.supervisor.roster.present == plugged_in - self.supervisor.problem.knobs.out

    def _has_rejoined(self, name: str) -> bool:
        board = self.boards[name]
        is_known = name in self.supervisor.roster.present | self.supervisor.problem.knobs.out
        return board.connected and bool(board.agent.rounds) and is_known

    def _faults_remain(self) -> bool:
        if self.supervisor.settings.rounds or not self.supervisor.view.settled:
            return False
        is_due = self._pending and self._strikes_early
        return bool(is_due or self._restarting) or not self._is_quiet()

    def _strike(self, action: str, name: str) -> None:
        if action == "spoil":
            self._spoil(name)
            return
        if self.boards[name].connected:
            self.boards[name].unplug()
        if action != "drop":
            self._restarting.add(name)
            self.time.after(_REBOOT_MS, self.plug_in, name)

    def _spoil(self, name: str) -> None:
        topic = topics.board(self.supervisor.outbox.fleet, topic_id(name), topics.GOSSIP)
        self._channel.spoil(topic, self._faults.spoil[name][1])
        # A fleet at rest uses no gossip, so one plan would end before the fault could show.
        if self._strikes_early and (rounds := self.boards[name].agent.rounds) and rounds.settled:
            rounds.wake()
            self._spoiled_at = self.supervisor.view.round
