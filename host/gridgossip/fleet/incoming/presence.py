"""Follows boards as they join, leave, restart and fall silent."""

import shlex
from dataclasses import replace

from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming.reports import Health, Report
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.problem import LiveProblem
from gridgossip_agent.protocol import wire


class Presence:
    def __init__(self, problem: LiveProblem, roster: Roster, outbox: Outbox, note: Note) -> None:
        self._problem = problem
        self._roster = roster
        self._outbox = outbox
        self._note = note

    def on_presence(self, name: str, online: bool) -> None:
        roster, problem = self._roster, self._problem
        member, holder = roster.members[name], problem.holder(roster.present)
        member.online = online
        if not roster.mark(name, online and member.speaks_protocol):
            return
        if self._outbox.is_open and member.speaks_protocol:
            if online:
                self._note("joined", name, f"{name} joined")
            elif name in problem.knobs.out:
                self._note("left", name, f"{name} was taken out")
            else:
                self._note("lost", name, f"{name} is gone")
        self._outbox.provision({name, holder, problem.holder(roster.present)})

    def on_health(self, name: str, health: Health) -> None:
        member = self._roster.members[name]
        was_stranger = not member.speaks_protocol
        if health.protocol != wire.PROTOCOL:
            health = replace(health, note=self._how_to_upgrade(name, health.protocol))
        if self._outbox.is_open and health.note and health.note != member.health.note:
            self._note("fault", name, f"{name}: {health.note}")
        member.health = health
        if not member.speaks_protocol:
            # One state can be what the broker kept. A second is a sign of life.
            self.on_presence(name, member.online or was_stranger)
            if self._outbox.is_open:  # or its neighbours would wait for it
                self._outbox.correct_presence(name, False)
        elif was_stranger:
            self.on_presence(name, member.online)

    def on_start(self) -> None:
        for name, member in self._roster.members.items():
            if member.online and not member.speaks_protocol:
                self._note("fault", name, f"{name}: {member.health.note}")
                self._outbox.correct_presence(name, False)

    def on_report(self, name: str, report: Report) -> None:
        """A board that reports is there, whatever its will has said."""
        roster = self._roster
        member = roster.members[name]
        if member.report and report.rounds_done < member.report.rounds_done:
            self._note("rebooted", name, f"{name} restarted with no state")
        if member.seen and name not in roster.present:
            self._outbox.correct_presence(name, True)
        self.on_presence(name, True)

    def call_roll(self) -> None:
        """Give up on the boards that have not answered, and ask the rest again."""
        roster, outbox = self._roster, self._outbox
        for name in roster.silent():
            outbox.correct_presence(name, False)
            self.on_presence(name, False)
        outbox.repeat(roster.members)
        for name in roster.present:
            roster.members[name].unanswered += 1

    def _how_to_upgrade(self, name: str, protocol: int) -> str:
        if protocol > wire.PROTOCOL:
            return "its firmware is newer than this host; upgrade GridGossip on this computer"
        if name in self._roster.emulated:
            return (
                "an older GridGossip emulates it; upgrade that on its computer, "
                "and start `gridgossip run --agents-only` there again"
            )
        words = ["gridgossip", "flash", name]
        path = self._problem.scenario.path
        if path and str(path) != "boards.yaml":
            words += ["--file", str(path)]
        return f"its firmware is of an older release; reflash it with `{shlex.join(words)}`"
