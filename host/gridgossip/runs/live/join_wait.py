"""Decides when a run has the boards to start, and says why the others are not there."""

from collections.abc import Collection

from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.runs.live import capacity
from gridgossip.runs.live.boards import LocalBoards
from gridgossip.runs.own_method import MethodWatch

# A rolling run starts without its stragglers after this long. They can join later.
_STRAGGLER_SECONDS = 15.0
# A reason that has held for this long is not just a step of joining.
_LASTING_SECONDS = 2.0


class JoinWait:
    def __init__(self, supervisor: Supervisor, boards: LocalBoards, wait_seconds: float) -> None:
        self._supervisor = supervisor
        self._boards = boards
        self._wait_seconds = wait_seconds
        self._began = supervisor.now()
        self._since: dict[tuple[str, str], float] = {}  # by board and reason
        self._told: set[tuple[str, str]] = set()
        self._crashed: set[str] = set()
        self._method_watch = MethodWatch(supervisor)

    def waiting_for(self) -> dict[str, str]:
        """Each board that is not there, and why."""
        roster = self._supervisor.roster
        return {
            name: member.health.note or self._boards.why_absent(name)
            for name, member in roster.members.items()
            if name not in roster.present
        }

    def is_ready(self) -> bool:
        """Raises if a run that needs all of its boards will not get them."""
        supervisor = self._supervisor
        members, rolling = supervisor.roster.members, supervisor.settings.rolling
        waited = supervisor.now() - self._began
        # A board that refused an earlier run's configuration is there, and may take this one.
        there = supervisor.roster.present | {
            name
            for name, member in members.items()
            if member.health.note and (member.speaks_protocol or (rolling and member.online))
        }
        elsewhere = there - self._boards.emulator.pids.keys()
        undescribed = any(members[name].health.max_payload is None for name in elsewhere)
        if undescribed and waited < self._wait_seconds:
            return False
        late = waited > min(_STRAGGLER_SECONDS, self._wait_seconds)
        if len(there) == len(members) or (rolling and there and late):
            self.refuse_what_does_not_fit(supervisor.provisioner)
            return True
        if waited > self._wait_seconds and not rolling:
            lines = [f"  {name}: {why}" for name, why in list(self.waiting_for().items())[:20]]
            heading = f"after {waited:.0f} s these boards have not joined (--wait allows longer):"
            raise GridGossipError("\n".join([heading, *lines]))
        return False

    def refuse_what_does_not_fit(self, provisioner: Provisioner) -> None:
        members = self._supervisor.roster.members
        found = (
            capacity.too_large(provisioner, name, members[name].health)
            for name in provisioner.scenario.boards
            if name in members and name not in self._boards.emulated
        )
        if problems := [problem for problem in found if problem]:
            raise InputError(*problems)

    def check_method(self) -> None:
        """One plan needs every board to run it. A rolling run goes on for as long as any does."""
        supervisor = self._supervisor
        if not (supervisor.started and supervisor.settings.rolling and supervisor.roster.present):
            self._method_watch.look()

    def look(self) -> None:
        """Call a few times a second."""
        self._note_crashes()
        supervisor, now = self._supervisor, self._supervisor.now()
        members = supervisor.roster.members
        reasons = self.waiting_for() if supervisor.roster.is_heard else {}
        # A board that has been there and gone has its own event.
        awaited = [
            (n, why) for n, why in reasons.items() if not members[n].seen or members[n].online
        ]
        for name, member in members.items():
            member.absence = "" if member.seen else reasons.get(name, "")
        self._since = {each: self._since.get(each, now) for each in awaited}
        lasting = [each for each, since in self._since.items() if now - since > _LASTING_SECONDS]
        if supervisor.started:
            for name, why in lasting:
                if (name, why) not in self._told and not members[name].health.note:
                    self._told.add((name, why))
                    supervisor.event_log.note("waiting", name, f"{name} has not joined: {why}")
        elif not supervisor.settings.rolling:
            self._refuse_strangers([name for name, _ in lasting])

    def _refuse_strangers(self, names: Collection[str]) -> None:
        members = self._supervisor.roster.members
        problems = [
            Problem(f"{name} cannot join: {cause}", fix)
            for name in names
            if members[name].online and not members[name].speaks_protocol
            for cause, fix in [members[name].health.note.split("; ", 1)]
        ]
        if problems:
            raise InputError(*problems)

    def _note_crashes(self) -> None:
        failures = self._boards.emulator.failures()
        for name in failures.keys() - self._crashed:
            if not self._supervisor.started:
                raise GridGossipError(f"emulated board {name} did not start:\n{failures[name]}")
            self._supervisor.event_log.note("fault", name, f"{name} stopped: {failures[name]}")
        self._crashed = set(failures)
