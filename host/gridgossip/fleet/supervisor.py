"""One run as the host sees it. The caller delivers messages and calls `tick`.

The supervisor only routes. `presence` follows who is there, `pace` runs the clock, `steering`
takes inputs and edits, `commit_book` takes commits, `balance` closes slots, and `view` says how
the fleet is doing.
"""

import random
from collections.abc import Callable, Collection
from typing import Protocol

from gridgossip.fleet.books.balance import Balance
from gridgossip.fleet.books.commit_book import CommitBook
from gridgossip.fleet.books.event_log import EventLog
from gridgossip.fleet.incoming import reports
from gridgossip.fleet.incoming.presence import Presence
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.incoming.steering import Steering
from gridgossip.fleet.outgoing.outbox import Outbox, Publish
from gridgossip.fleet.outgoing.pace import Pace
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip.fleet.watch.reach import ReachWatch
from gridgossip.fleet.watch.shortfall import ShortfallWatch
from gridgossip.fleet.watch.view import View
from gridgossip.fleet.watch.wrong_boards import WrongBoards
from gridgossip.model.commit import Commit, Mark
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Event, Knobs, Snapshot
from gridgossip_agent.protocol import topics, wire

# After this long with nothing to show, the host asks the boards again.
_NUDGE_SECONDS = 3.0

# What the broker has kept comes in this order, so all is known of a board that is seen to be there.
_HEARD = (topics.COMMIT, topics.STATE, topics.PRESENCE, topics.REPORT)


class Observer(Protocol):
    def record(self, snapshot: Snapshot) -> None: ...
    def event(self, event: Event) -> None: ...
    def commit(self, commits: list[Commit]) -> None: ...
    def mark(self, slot: int, mark: Mark | None) -> None: ...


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
        self.settings, self.now, self._observer = settings, now, observer
        self.problem = problem = LiveProblem(scenario, settings.rolling)
        self.roster = roster = Roster(scenario.boards, emulated)
        self.clock = clock = SlotClock(60 * scenario.slot_minutes, 0, now())
        self.outbox = outbox = Outbox(problem, roster, clock, settings, publish, rng)
        self.view: View = View(problem, roster, clock, outbox, lambda: self.marks)
        self.event_log = EventLog(roster, clock, now, lambda: self.view.round, observer.event)
        note = self.event_log.note
        self.pace = pace = Pace(problem, roster, clock, outbox, now)
        self.presence = Presence(problem, roster, outbox, note)
        self.steering = Steering(problem, roster, clock, outbox, self.view, note, pace)
        self.balance = Balance(problem, roster, clock, outbox, note, observer.mark)
        self.commit_book = CommitBook(problem, outbox, note, pace, self.balance, observer.commit)
        self._reach = ReachWatch(note)
        self._shortfall = ShortfallWatch(self.view, note, self.steering.start_cold)
        self.wrong_boards = WrongBoards(
            roster, outbox, self.view, now, note, self.steering.take_out
        )
        self._active_at = now()  # when the fleet last showed progress, or was given a reason to
        self._slot = 0  # of the clock, at the last tick

    @property
    def provisioner(self) -> Provisioner:
        return self.outbox.provisioner

    @property
    def started(self) -> bool:
        return self.outbox.is_open

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.balance.marks

    @property
    def subscriptions(self) -> list[str]:
        fleet = self.outbox.fleet
        heard = [topics.board(fleet, "+", kind) for kind in _HEARD]
        return heard + [topics.inputs(fleet)] * self.settings.rolling

    def take_over_from(self, old: "Supervisor") -> None:
        """Before the start: begin anew with the boards and the knobs of a run that has ended."""
        self.roster.take_over_from(old.roster)
        self.problem.knobs = old.problem.knobs
        self.clock.last_slot = old.clock.last_slot

    def start(self) -> None:
        self.outbox.is_open = True
        self.presence.on_start()
        self.steering.begin_epoch()

    def finish(self) -> Snapshot:
        """A commit that has not come by now never will."""
        if self.started:
            self.balance.close_before(self.clock.slot)
            self.event_log.reach(0)
        return self.view.snapshot(self.now())

    def turn(self, knobs: Knobs) -> None:
        self.steering.turn(knobs)

    def on_disconnect(self) -> None:
        """What the boards last said is no longer known to be so."""
        if self.started and self.roster.is_heard:
            self.roster.is_heard = False
            self.outbox.changes += 1
            self.event_log.note("broker", None, "lost the broker: there is no word of the boards")
            self._observer.record(self.view.snapshot(self.now()))

    def on_connect(self) -> None:
        """The broker may have lost what it retained."""
        if self.started:
            self.on_disconnect()  # in case it was too brief to be noticed
            self.roster.is_heard = True
            self.outbox.changes += 1
            self.roster.forget_reports()
            self.event_log.note("broker", None, "reconnected to the broker")
            self._active_at = self.now()
            self.outbox.send_links()
            self.outbox.repeat(self.roster.members)
            self.pace.tell()

    def on_message(self, topic: str, payload: bytes) -> None:
        if not payload:
            return
        if topic == topics.inputs(self.outbox.fleet):
            self.steering.on_input(payload)
            return
        *_, board, kind = topic.split("/")
        name = self.roster.names.get(board)
        if name is None:
            return
        if kind == topics.GOSSIP:
            self.wrong_boards.on_gossip(name, payload)
            return
        self.roster.members[name].unanswered = 0
        try:
            if kind == topics.REPORT:
                self._on_report(name, payload)
            elif kind == topics.STATE:
                self.presence.on_health(name, reports.read_health(payload))
            elif kind == topics.PRESENCE:
                self.presence.on_presence(name, payload == topics.ONLINE)
            elif kind == topics.COMMIT:
                self.commit_book.on_commits(name, payload)
        except wire.Rejected:
            return  # a leftover of an earlier run, or not a board's at all

    def tick(self) -> None:
        if not self.started:
            return
        now = self.now()
        self.event_log.tick()
        self.pace.tick(self.view.settled)
        if self.clock.slot != self._slot:
            self._slot, self._active_at = self.clock.slot, now
        if not self.roster.is_heard:
            return  # no board could answer, so none is asked
        self.balance.tick()
        self.wrong_boards.tick()
        if now - self._active_at > _NUDGE_SECONDS + 0.02 * len(self.roster.members):
            self._active_at = now
            if not self.view.settled:
                self._shortfall.on_stall()
                self.presence.call_roll()

    def _on_report(self, name: str, payload: bytes) -> None:
        scenario, provisioner = self.problem.scenario, self.provisioner
        report = reports.read_report(
            payload,
            provisioner.epoch,
            scenario.slots,
            scenario.hours,
            provisioner.bases,
            provisioner.watch.rows,
            bool(scenario.boards[name].on_off),
        )
        self.event_log.reach(self.view.round_of(report))
        self.presence.on_report(name, report)
        self.wrong_boards.on_report(name, report)
        self.pace.keep_up_with(report.window)
        current = report.revision == self.outbox.revisions.get(name)
        state = report.stored, report.previous, report.spell
        if current and self.problem.learn(name, report.window, *state):
            self.outbox.provision([name])
        completes = self.roster.add(name, report)
        self.view.take(completes)
        if completes:
            self._active_at = self.now()
            snapshot = self.view.snapshot(self.now())
            self._observer.record(snapshot)
            if self.steering.watch_lines():
                return
            if self.settings.rolling and self.view.settled:
                self._reach.on_settled(snapshot)
            self._shortfall.on_round()
