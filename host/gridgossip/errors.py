"""Errors that a user can act on. The command line prints them and exits with their code."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


class GridGossipError(Exception):
    """Something failed while running."""

    exit_code = 1


@dataclass(frozen=True)
class Problem:
    """One fault in the user's input: what is wrong, how to fix it, and where."""

    cause: str
    fix: str
    file: Path | str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}{': ' if place else ''}{self.cause}\n  fix: {self.fix}"


class InputError(GridGossipError):
    """A file or an option is wrong. `problems` holds every fault that was found."""

    exit_code = 2

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems: Sequence[Problem] = problems


class InfeasibleError(GridGossipError):
    """No plan meets the load within the boards' limits."""

    exit_code = 3
