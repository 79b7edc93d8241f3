"""Where a run's boards and broker are."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from gridgossip.errors import InputError, Problem
from gridgossip.model.scenario import Scenario


@dataclass(frozen=True)
class RunOptions:
    emulate: bool = False  # ignore every board's `hardware`
    only: tuple[str, ...] = ()  # names or patterns of the boards to run here; empty for all
    runtime: str = "cpython"
    broker: str | None = None
    listen: str | None = None
    ca_file: Path | None = None
    log: Path | None = None
    wait_seconds: float = 120.0  # for all boards to join
    fresh: bool = False  # do not resume a rolling run that the broker remembers
    resume: Path | bool = False  # from this log, or the fleet's latest, if the broker does not
    home_assistant: bool = False

    def boards_here(self, scenario: Scenario) -> list[str]:
        """Those that this computer emulates or bridges, or that join it over Wi-Fi."""
        if not self.only:
            return list(scenario.boards)
        return [name for name in scenario.boards if any(_matches(name, p) for p in self.only)]

    def check(self, scenario: Scenario) -> None:
        for pattern in self.only:
            if not any(_matches(name, pattern) for name in scenario.boards):
                fix = f"use names or patterns for {', '.join(list(scenario.boards)[:12])}"
                raise InputError(Problem(f"--only {pattern} matches no board", fix))
        if self.only and not (self.broker or self.listen):
            cause = "with --only, the other boards could not reach this run's private broker"
            raise InputError(Problem(cause, "add --broker URL, or --listen ADDRESS"))
        if self.resume and self.fresh:
            raise InputError(Problem("--resume and --fresh contradict each other", "give one"))
        if isinstance(self.resume, Path):
            if self.resume.suffix in (".yaml", ".yml"):
                cause = f"--resume takes a run log, and not {self.resume}"
                raise InputError(Problem(cause, "name the fleet's file before --resume"))
            if self.log and self.log.resolve() != self.resume.resolve():
                cause = "a resumed run goes on in the log that it resumes"
                raise InputError(Problem(cause, "leave out --log"))

    def check_edit(self, old: Scenario, new: Scenario) -> None:
        if self.needs_wifi(new) and not self.shares_broker(old):
            cause = "a Wi-Fi board cannot reach this run's private broker"
            raise InputError(Problem(cause, "stop and start the run", new.path))

    def shares_broker(self, scenario: Scenario) -> bool:
        """Whether the broker is at an address that other devices can know."""
        return bool(self.broker or self.listen or self.needs_wifi(scenario))

    def needs_wifi(self, scenario: Scenario) -> bool:
        links = (board.hardware.link for board in scenario.boards.values() if board.hardware)
        return not self.emulate and "wifi" in links


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
