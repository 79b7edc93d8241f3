"""Ties the broker, the boards, the supervisor and the log together, on the caller's thread."""

import json
import queue
import random
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from gridgossip.broker import BrokerError, HostClient, open_broker
from gridgossip.errors import GridGossipError
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.stop_rule import StopRule
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import ClockView, Opening, Snapshot
from gridgossip.runlog import RunLog, new_log_path
from gridgossip.runs.live import home_assistant, manifest, resuming
from gridgossip.runs.live.boards import LocalBoards
from gridgossip.runs.live.controls import Controls, Move
from gridgossip.runs.live.file_watch import FileWatch
from gridgossip.runs.live.host_lock import HostLock
from gridgossip.runs.live.join_wait import JoinWait
from gridgossip.runs.live.options import RunOptions
from gridgossip.runs.live.traffic import Traffic
from gridgossip.runs.recorder import Recorder, logged_settings
from gridgossip_agent.protocol import topics
from gridgossip_agent.system_clock import elapsed_seconds

_TURN_SECONDS = 0.02
_SHOW_SECONDS = 0.1
_REVIVE_SECONDS = 2.0  # between two tries at starting the embedded broker again


class Session:
    """`opening` is for a run with an audience. A restart replaces `supervisor` and `log`."""

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        options: RunOptions,
        opening: Opening | None = None,
    ) -> None:
        self._has_audience = opening is not None
        self._scenario, self._settings, self._options = scenario, settings, options
        self._fleet = topic_id(scenario.name)
        self._inbox: queue.SimpleQueue[tuple[str, bytes] | None] = queue.SimpleQueue()
        # The slots pass while a laptop sleeps, but one plan can simply wait for it.
        self._seconds = elapsed_seconds if settings.rolling else time.monotonic
        self._began = self._seconds()
        self._earlier_seconds = 0.0  # of the run that this one resumes
        self._shown_at = -_SHOW_SECONDS
        self._manifest_of: object = None  # the state of the run that the broker has been told
        self._revive_at = 0.0
        self._host_lock = HostLock(partial(self._publish, topics.host(self._fleet)))
        self._overheard: set[str] = set()  # topics of gossip
        self._discovery: dict[str, bytes] = {}
        self._watch = FileWatch(scenario.path) if scenario.path and settings.rolling else None
        self.recorder = Recorder()
        self.warnings: list[str] = []
        options.check(scenario)
        if options.home_assistant and not options.broker:
            self.warnings.append(
                "Home Assistant needs MQTT 5, which the embedded broker does not speak: "
                "give --broker, as for Mosquitto"
            )
        self._supervise()
        self.controls = Controls(self.supervisor.view.snapshot(0.0), opening)
        self._traffic = Traffic()
        self.recorder.on_sample = self._on_sample
        if opening:
            self.recorder.on_commits = lambda commits: self.controls.recent_slots.commit(commits)

    def _supervise(self) -> None:
        scenario, settings = self._scenario, self._settings
        self.supervisor = Supervisor(
            scenario, settings, self._publish, self.now, self.recorder, (), random.Random()
        )
        self.supervisor.problem.runs_devices = not self._options.emulate
        self.stop_rule = StopRule(self.supervisor)

    def __enter__(self) -> Self:
        options, scenario = self._options, self._scenario
        with ExitStack() as stack:
            self.broker = stack.enter_context(
                open_broker(
                    scenario,
                    url=options.broker,
                    listen=options.listen,
                    ca_file=options.ca_file,
                    wifi=options.needs_wifi(scenario),
                )
            )
            self._client = HostClient(self.broker.host_login, "host", self._hear, self._on_connect)
            stack.enter_context(self._client)
            self._client.subscribe(topics.host(self._fleet))
            remembered = self._inspect_outside_broker() if options.broker else None
            earlier = resuming.earlier_run(scenario, options, remembered)
            self._host_lock.take()
            stack.callback(self._host_lock.release)
            self.log = self._open_log(earlier)
            stack.callback(lambda: self.log.close())
            self.recorder.write_to(self.log)
            for topic in self.supervisor.subscriptions:
                self._client.subscribe(topic)
            if self._has_audience:
                self._client.subscribe(topics.board(self._fleet, "+", topics.RECEIPT))
            boards = LocalBoards(scenario, self._settings.method, options, self.broker)
            self.boards = stack.enter_context(boards)
            stack.callback(self._leave)
            self.supervisor.roster.emulated = self.boards.emulated
            self.boards.match(scenario)
            self.join_wait = JoinWait(self.supervisor, self.boards, options.wait_seconds)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def now(self) -> float:
        return self._seconds() - self._began + self._earlier_seconds

    def run(self) -> Snapshot:
        """Until the boards have settled on one plan, or have been given up on."""
        self.run_until(lambda: self.supervisor.started and self.stop_rule.is_over(self.now()))
        return self.finish()

    def run_until(self, done: Callable[[], object], seconds: float = float("inf")) -> bool:
        """Returns False if the time runs out first."""
        deadline = self.now() + seconds
        while self.now() < deadline:
            self._turn()
            if done():
                return True
        return False

    def catch_up(self) -> None:
        """Take in all that the broker has accepted so far."""
        self._client.flush()
        self._turn()

    def finish(self) -> Snapshot:
        return self.recorder.finish(self.supervisor.finish())

    def _turn(self) -> None:
        if successor := self._host_lock.successor:
            raise GridGossipError(f"another host has taken this fleet over: {successor}")
        self._take_messages()
        self._watch_broker()
        self.join_wait.check_method()
        moves = self.controls.take_moves() if self.supervisor.started else []
        if (knobs := self.controls.knobs()) != self.supervisor.problem.knobs:
            self.supervisor.turn(knobs)
        if not self.supervisor.started and self.join_wait.is_ready():
            self._start()
        for move in moves:
            self._move(move)
        self.supervisor.tick()
        self.controls.take_out(self.supervisor.problem.knobs.out - knobs.out)
        self._overhear_suspects()
        if self.now() - self._shown_at >= _SHOW_SECONDS:
            self._shown_at = self.now()
            self.join_wait.look()
            if self._watch and self._watch.changed(time.monotonic()):
                self._reload()
            self._write_manifest()
            self.recorder.tick()
            self._show()

    def _overhear_suspects(self) -> None:
        names = self.supervisor.wrong_boards.suspects
        wanted = {topics.board(self._fleet, topic_id(name), topics.GOSSIP) for name in names}
        for topic in wanted - self._overheard:
            self._client.subscribe(topic)
        for topic in self._overheard - wanted:
            self._client.unsubscribe(topic)
        self._overheard = wanted

    def _move(self, move: Move) -> None:
        pace = self.supervisor.pace
        if isinstance(move, int):
            pace.run_to(move)
        elif isinstance(move, tuple):
            line, is_open = move
            self.supervisor.steering.on_input(json.dumps({"line": line, "open": is_open}).encode())
        elif move == "slot":
            pace.step_slot()
        elif move == "restart":
            self._restart()
        else:
            pace.step_round()

    def _restart(self) -> None:
        """A new run with a new log, on the boards and the broker that are there."""
        old, old_log = self.supervisor, self.log
        try:
            log = self._new_log(new_log_path(self._scenario.name))
        except GridGossipError as error:
            old.event_log.note("rejected", None, f"the run was not restarted:\n{error}")
            return
        # Told in the old run, so that the path reaches the terminal and not the projector.
        old.event_log.note("note", None, f"this run ends, and its log is {old_log.path}")
        self.finish()
        old_log.close()
        self.log = log
        self.recorder.write_to(log)
        self.recorder.events.clear()
        self.controls.forget()
        self._began = self._seconds()
        self._earlier_seconds = self._shown_at = self._revive_at = 0.0
        self._resumed = False
        self._supervise()
        new = self.supervisor
        new.take_over_from(old)
        self.join_wait = JoinWait(new, self.boards, self._options.wait_seconds)
        new.event_log.note("note", None, "restarted")
        self._start()

    def _on_sample(self, snapshot: Snapshot) -> None:
        self.controls.history.add(snapshot)
        if self._has_audience:
            self.controls.recent_slots.add(snapshot)

    def _show(self) -> None:
        pace = self.supervisor.pace
        clock = ClockView(pace.speed, pace.heading_for)
        knobs, messages = self.supervisor.problem.knobs, self._traffic.latest(time.monotonic())
        snapshot = self.recorder.with_optimum(self.supervisor.view.snapshot(self.now()))
        self.controls.show(snapshot, knobs, self.recorder.events, clock, messages)

    def _hear(self, topic: str, payload: bytes) -> None:
        """On the client's thread, so that another host is answered however busy this one is."""
        if self._host_lock.hear_anything():
            self._on_connect()
        if topic == topics.host(self._fleet):
            self._host_lock.hear(payload)
        else:
            self._inbox.put((topic, payload))

    def _on_connect(self) -> None:
        self._host_lock.on_connect()
        self._inbox.put(None)

    def _watch_broker(self) -> None:
        self._host_lock.beat()
        if self._client.connected and not self._host_lock.broker_is_silent:
            return
        self.supervisor.on_disconnect()
        if self.broker.embedded and self.now() >= self._revive_at:
            self._show()  # starting takes a moment
            try:
                if self.broker.embedded.revive():
                    self.supervisor.event_log.note(
                        "broker", None, "started the embedded broker again"
                    )
            except BrokerError as error:
                self._revive_at = self.now() + _REVIVE_SECONDS
                if str(error) not in (event.text for event in self.recorder.events):
                    self.supervisor.event_log.note("broker", None, str(error))

    def _take_messages(self) -> None:
        with suppress(queue.Empty):
            message = self._inbox.get(timeout=_TURN_SECONDS)
            for _ in range(self._inbox.qsize()):
                self._deliver(message)
                message = self._inbox.get_nowait()
            self._deliver(message)

    def _deliver(self, message: tuple[str, bytes] | None) -> None:
        if message is None:
            self.supervisor.on_connect()
            self._manifest_of = None
            self._announce_to_home_assistant()
        elif message[0].endswith(f"/{topics.RECEIPT}"):
            roster = self.supervisor.roster
            if listener := roster.names.get(message[0].split("/")[-2]):
                self._traffic.add(listener, message[1], list(roster.members), time.monotonic())
        elif message[0] != topics.manifest(self._fleet):
            self.supervisor.on_message(*message)

    def _publish(self, topic: str, payload: bytes, retain: bool) -> None:
        self._client.publish(topic, payload, retain)

    def _inspect_outside_broker(self) -> manifest.Manifest | None:
        """Returns the run to resume, if the broker remembers one."""
        if warning := self._client.nagle_warning(topics.root(self._fleet) + "/probe"):
            self.warnings.append(warning)
        if self._settings.rolling and not self._options.fresh:
            self._client.subscribe(topics.manifest(self._fleet))
        self._client.flush()
        self._host_lock.refuse_if_taken(self._scenario.name)  # the manifest arrives meanwhile
        old = None
        for _ in range(self._inbox.qsize()):
            if message := self._inbox.get():
                old = manifest.read(message[1])
            else:
                self._inbox.put(None)
        if old and not old.suits(self._scenario):
            self.warnings.append("slot_minutes or power_unit has changed, so this is a new run")
            return None
        return old

    def _open_log(self, earlier: resuming.Earlier | None) -> RunLog:
        scenario, options = self._scenario, self._options
        self._resumed = earlier is not None
        if not (earlier or options.fresh) and scenario.path:
            self.warnings += filter(None, [resuming.unclosed_log_notice(scenario)])
        old_log = earlier and earlier.log
        log = self._new_log(old_log or options.log or new_log_path(scenario.name), bool(old_log))
        if earlier:
            old = earlier.manifest
            self._earlier_seconds = max(log.last_seconds, old.seconds + old.age)
            self.supervisor.view.count_on_from(log.last_round)
            manifest.resume(self.supervisor, old, log.path, self.now())
        return log

    def _new_log(self, path: Path, resume: bool = False) -> RunLog:
        settings = logged_settings(self._settings) | {"runtime": self._options.runtime}
        method = str(self._settings.method)
        return RunLog(path, self._scenario, method=method, settings=settings, resume=resume)

    def _start(self) -> None:
        supervisor = self.supervisor
        self._digest = manifest.digest(supervisor.provisioner) if self._settings.rolling else ""
        if self._resumed:
            slot = supervisor.problem.calendar.name(supervisor.clock.slot)
            supervisor.event_log.note("resumed", None, f"resumed at {slot}")
            supervisor.event_log.note("note", None, resuming.BOARDS_KEEP_NO_TIME)
        elif slot_to_open := self.controls.opening.slot:
            supervisor.pace.run_to(slot_to_open)
        supervisor.start()

    def _reload(self) -> None:
        assert self._scenario.path
        try:
            scenario = load_scenario(self._scenario.path)
            self._options.check_edit(self._scenario, scenario)
            self.boards.usb_ports(scenario)
            provisioner = self.supervisor.steering.prepare(scenario)
            self.join_wait.refuse_what_does_not_fit(provisioner)
            self.broker.admit(scenario.boards)
        except GridGossipError as error:
            self.supervisor.event_log.note("rejected", None, f"the edit was not applied:\n{error}")
            return
        self.boards.match(scenario)
        self.supervisor.steering.reconfigure(provisioner)
        for note in scenario.notes:
            if note not in self._scenario.notes:
                self.supervisor.event_log.note("note", None, note)
        self._scenario, self._digest = scenario, manifest.digest(provisioner)
        self._announce_to_home_assistant()

    def _write_manifest(self) -> None:
        supervisor = self.supervisor
        worth_it = self._settings.rolling and supervisor.started
        state = supervisor.outbox.changes, supervisor.clock.position(self.now())[1]
        if worth_it and self._manifest_of != state:
            self._manifest_of = state
            payload = manifest.write(supervisor, self._digest, self.log.path, self.now())
            self.log.keep_manifest(payload)
            if self._options.broker:
                self._publish(topics.manifest(self._fleet), payload, True)

    def _announce_to_home_assistant(self) -> None:
        if self._options.home_assistant:
            messages = home_assistant.discovery(self._scenario)
            for topic, payload in (dict.fromkeys(self._discovery, b"") | messages).items():
                self._publish(topic, payload, True)
            self._discovery = messages

    def _leave(self) -> None:
        """Boards that outlive the host keep their orders. If none does, tidy a shared broker."""
        if not self.supervisor.started or self._host_lock.successor:
            return
        self._write_manifest()
        if (knobs := self.supervisor.problem.knobs).by_hand:  # nobody would step them again
            self.supervisor.turn(replace(knobs, by_hand=False))
        if self.boards.are_the_whole_fleet or not self._options.broker:
            self._publish(topics.clock(self._fleet), b"", True)  # this also ends any stream
        if not self._options.broker:
            return
        if self.boards.are_the_whole_fleet:
            self.supervisor.outbox.withdraw(self._scenario.boards)
        if self.boards.are_the_whole_fleet or not self._settings.rolling:
            self._publish(topics.manifest(self._fleet), b"", True)
