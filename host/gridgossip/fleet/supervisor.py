"""One run as the host sees it. The caller delivers messages and calls `tick`."""

import random
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Protocol

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.fleet import reports
from gridgossip.fleet.inputs import PRICES, parse_input
from gridgossip.fleet.outbox import Outbox, Publish
from gridgossip.fleet.problem import LiveProblem
from gridgossip.fleet.provision import Provisioner
from gridgossip.fleet.roster import Roster
from gridgossip.fleet.slot_clock import SlotClock
from gridgossip.fleet.view import View
from gridgossip.model import Scenario
from gridgossip.names import topic_id
from gridgossip.plan import Schedule, slot_costs
from gridgossip.settings import Settings
from gridgossip.snapshot import Commit, Event, Knobs, Snapshot
from gridgossip_agent import topics, wire

# After this long with nothing to show, the host asks the boards again.
_NUDGE_SECONDS = 3.0

_HEARD = (topics.PRESENCE, topics.REPORT, topics.STATE, topics.COMMIT)


class Observer(Protocol):
    def record(self, snapshot: Snapshot) -> None: ...
    def event(self, event: Event) -> None: ...
    def commit(self, commits: list[Commit]) -> None: ...


class Supervisor:
    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        publish: Publish,
        now: Callable[[], float],
        observer: Observer,
        emulated: Collection[str],
        rng: random.Random,
    ) -> None:
        self.settings, self.emulated = settings, emulated
        self._publish, self._now, self._observer, self._rng = publish, now, observer, rng
        self.provisioner = Provisioner(scenario, settings, self._new_id(), self._new_id())
        self.problem = LiveProblem(scenario, settings.rolling)
        self.roster = Roster(scenario.boards)
        self.outbox = Outbox(self.problem, publish, self._new_id())
        self.clock = SlotClock(60 * scenario.slot_minutes, 0, now())
        self.view = View(self)
        self.started = False
        self._speed = settings.speed
        self._names = {topic_id(name): name for name in scenario.boards}
        self._active_at = now()
        self._was_short = False

    @property
    def subscriptions(self) -> list[str]:
        fleet = self.outbox.fleet
        heard = [topics.board(fleet, "+", kind) for kind in _HEARD]
        return heard + [topics.inputs(fleet)] * self.settings.rolling

    @property
    def is_logged(self) -> bool:
        """Whether every present board's commit of the last slot has come in."""
        last, roster = self.clock.slot - 1, self.roster
        return all(roster.members[name].committed >= last for name in roster.present)

    def start(self) -> None:
        """Provision the boards. Those that are absent will be bypassed until they turn up."""
        self.started = True
        self.outbox.send_links(self.provisioner)
        self._provision()
        self._set_pace()

    def on_connect(self) -> None:
        """The broker may have lost what it retained."""
        if self.started:
            self.note("broker", None, "reconnected to the broker")
            self.outbox.send_links(self.provisioner)
            self.outbox.repeat(self.roster.members)
            self._send_clock()

    def on_message(self, topic: str, payload: bytes) -> None:
        if topic == topics.inputs(self.outbox.fleet):
            self._on_input(payload)
            return
        *_, board, kind = topic.split("/")
        name = self._names.get(board)
        if name is None or not payload:
            return
        try:
            if kind == topics.REPORT:
                self._on_report(name, payload)
            elif kind == topics.STATE:
                self._on_health(name, reports.read_health(payload))
            elif kind == topics.PRESENCE:
                self._on_presence(name, payload == topics.ONLINE)
            elif kind == topics.COMMIT:
                self._on_commits(name, payload)
        except wire.Rejected:
            return  # a leftover of an earlier run, or not a board's at all

    def tick(self) -> None:
        if not self.started:
            return
        now, slot = self._now(), self.clock.slot
        if self.clock.tick(now, self.view.settled):
            self._send_clock()
            if self.clock.slot != slot:
                self._begin_slot()
        if now - self._active_at > _NUDGE_SECONDS + 0.02 * len(self._names):
            self._active_at = now
            if not self.view.settled:
                self.outbox.repeat(self.roster.members)

    def turn(self, knobs: Knobs) -> None:
        before, self.problem.knobs = self.problem.knobs, knobs
        if (knobs.load_scale, knobs.cloud) != (before.load_scale, before.cloud):
            self.note("input", None, f"load at {knobs.load_scale:.0%}, cloud at {knobs.cloud:.0%}")
        if self.started:
            self._provision()
            self._set_pace()

    def prepare(self, scenario: Scenario) -> Provisioner:
        """The configuration for an edited file, or InputError. Nothing changes yet."""
        old = self.problem.scenario
        for key in ("name", "power_unit", "slot_minutes"):
            if getattr(scenario, key) != getattr(old, key):
                fix = f"put it back to {getattr(old, key)}, or stop and start the run"
                raise InputError(Problem(f"{key} cannot change during a run", fix, scenario.path))
        return Provisioner(scenario, self.settings, self.provisioner.run, self._new_id())

    def reconfigure(self, provisioner: Provisioner) -> None:
        old, scenario, self.provisioner = self.problem.scenario, provisioner.scenario, provisioner
        self.problem.edit(scenario, self.clock.slot)
        self.roster.renew(scenario.boards)
        self._names = {topic_id(name): name for name in scenario.boards}
        self.view.restart_rounds()
        self.outbox.withdraw(old.boards.keys() - scenario.boards.keys())
        self.note("reconfigured", None, f"new configuration for {len(scenario.boards)} boards")
        self.start()

    def note(self, kind: str, board: str | None, text: str) -> None:
        self._observer.event(Event(self._now(), self.view.round, kind, board, text))

    def _on_presence(self, name: str, online: bool) -> None:
        holder = self.problem.holder(self.roster.present)
        if not self.roster.mark(name, online):
            return
        self.view.invalidate()
        if not self.started:
            return
        if online:
            self.note("joined", name, f"{name} joined")
        elif name in self.problem.knobs.out:
            self.note("left", name, f"{name} was taken out")
        else:
            self.note("lost", name, f"{name} is gone")
        self._provision({name, holder, self.problem.holder(self.roster.present)})

    def _on_health(self, name: str, health: reports.Health) -> None:
        member = self.roster.members[name]
        if self.started and health.note and health.note != member.health.note:
            self.note("fault", name, f"{name}: {health.note}")
        member.health = health

    def _on_report(self, name: str, payload: bytes) -> None:
        scenario, provisioner = self.problem.scenario, self.provisioner
        report = reports.read_report(
            payload, provisioner.epoch, scenario.slots, scenario.hours, provisioner.bases
        )
        before = self.roster.members[name].report
        if before and report.rounds_done < before.rounds_done:
            self.note("rebooted", name, f"{name} restarted with no state")
        self._on_presence(name, True)  # in case a stale will came after its return
        if report.window > self.clock.slot:  # the boards went on while the host was away
            self.clock.jump_to(report.window, self._now())
            self._send_clock()
            self._begin_slot()
        start = self.problem.starts[name]
        if report.window > start.slot and report.revision == self.outbox.revisions.get(name):
            self.problem.starts[name] = replace(
                start, slot=report.window, stored=report.stored, previous=report.previous
            )
            self._provision([name])
        completes = self.roster.add(name, report)
        self.view.take(completes)
        if completes:
            self._active_at = self._now()
            self._observer.record(self.view.snapshot(self._now()))
            self._watch_shortfall()

    def _watch_shortfall(self) -> None:
        shortfall = self.view.describe_shortfall()
        if self.view.settled and bool(shortfall) != self._was_short:
            self._was_short = bool(shortfall)
            self.note(
                "shortfall" if shortfall else "recovered",
                None,
                shortfall or "the load is met again",
            )

    def _on_commits(self, name: str, payload: bytes) -> None:
        member, commits = self.roster.members[name], []
        for slot, values in reports.read_commits(payload, self.provisioner.run):
            if slot > member.committed:
                generation, storage, stored, load, unserved, price = values
                schedule = Schedule(*np.array([[generation], [storage], [stored]]))
                board, hours = self.problem.board(name, slot, 1), self.problem.scenario.hours
                cost = float(slot_costs(board, schedule, hours)[0])
                commits.append(
                    Commit(slot, name, generation, storage, stored, load, unserved, price, cost)
                )
                member.committed = slot
        if commits:
            self._observer.commit(commits)

    def _on_input(self, payload: bytes) -> None:
        if not payload:
            return
        try:
            change = parse_input(payload, self.problem.scenario, self.clock.slot)
            self.problem.take(change, self.clock.slot, self.provisioner.bases)
        except InputError as error:
            self.note("rejected", None, f"input ignored: {error}")
            return
        for (_, key), values in change.series.items():
            if key in PRICES:
                self.provisioner.cover_price(float(np.abs(values).max()))
        for name, stored in change.stored.items():
            self.note(
                "input", name, f"{name} measured {stored:g} {self.problem.scenario.power_unit}h"
            )
        if change.series and change.slot <= self.clock.slot:
            self.note("input", None, "new " + ", ".join(key for _, key in change.series))
        if change.sets_pace:
            self._speed = self.settings.speed if change.speed is None else change.speed
            self.clock.until = change.until
        if self.started:
            self._provision()
            if change.sets_pace:
                self._set_pace()

    def _begin_slot(self) -> None:
        # Commits can come in late, and need their slots' prices.
        self.problem.timeline.forget_before(self.clock.slot - 32)
        self._active_at = self._now()
        self._provision(self.roster.members.keys() - self.roster.present)

    def _provision(self, names: Collection[str] | None = None) -> None:
        names = self.roster.members if names is None else sorted(names)
        self.outbox.update(
            self.provisioner, names, self.clock.slot, self.roster.present, self.emulated
        )
        self.view.invalidate()

    def _set_pace(self) -> None:
        running = self.settings.rolling and not self.problem.knobs.paused
        self.clock.set_speed(self._speed if running else 0, self._now())
        self._send_clock()

    def _send_clock(self) -> None:
        message = self.clock.message(self.provisioner.run, self._now())
        self._publish(topics.clock(self.outbox.fleet), message, True)

    def _new_id(self) -> int:
        return self._rng.randrange(1, wire.COUNTER_LIMIT)
