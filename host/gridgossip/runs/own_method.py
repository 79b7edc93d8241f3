"""Ends a run whose boards cannot run the user's method, with the cause and the user's line."""

import shlex

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.incoming.reports import Health
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.user_file import UserFile
from gridgossip.wording import some_of
from gridgossip_agent import user_code


class MethodWatch:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._earlier: dict[str, Health] = {}  # what each board said before this run began

    def look(self) -> None:
        supervisor = self._supervisor
        file, members = supervisor.settings.method, supervisor.roster.members
        if not isinstance(file, UserFile):
            return
        if not supervisor.started:
            self._earlier = {name: member.health for name, member in members.items()}
            return
        # An earlier word counts only if the others have finished, and the board has not come back.
        notes = {
            name: member.health.note
            for name, member in members.items()
            if member.health.note and name not in supervisor.roster.present
            if member.health is not self._earlier.get(name) or supervisor.view.settled
        }
        for name, note in notes.items():
            if blamed := file.blamed_in(note):
                cause, line = blamed
                raise InputError(file.problem(f"on {name}, {cause}", line))
        lacking = [name for name, note in notes.items() if note == user_code.missing(file.module)]
        if lacking:
            cause = f"this version of the method is not on {some_of(lacking)}"
            raise InputError(Problem(cause, self._how_to_install(file, lacking), file.path))

    def _how_to_install(self, file: UserFile, names: list[str]) -> str:
        scenario = self._supervisor.problem.scenario
        real = [name for name in names if name not in self._supervisor.roster.emulated]
        if not real:
            return "give the same file to the `gridgossip run --agents-only` that emulates it"
        words = ["gridgossip", "flash", *real]
        if scenario.path and str(scenario.path) != "boards.yaml":
            words += ["--file", str(scenario.path)]
        if file != scenario.method:
            words += ["--method", str(file.path)]
        return f"reflash with `{shlex.join(words)}`"
