"""Wording that the reader's messages share."""

import json
import re
from collections.abc import Iterable

from gridgossip.errors import InputError, Problem

_LONGEST_QUOTE = 80
_MOST_LISTED = 24


def refusal(cause: str, fix: str, line: int | None = None) -> InputError:
    """An error about the file being read. `read_series` adds the file's name."""
    return InputError(Problem(cause, fix, line=None if line is None else int(line)))


def quoted(text: str) -> str:
    shown = "".join(char if char.isprintable() else " " for char in text[:_LONGEST_QUOTE])
    return f'"{shown}{"…" if len(text) > _LONGEST_QUOTE else ""}"'


def listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _MOST_LISTED} more" if len(every) > _MOST_LISTED else ""
    return ", ".join(map(quoted, every[:_MOST_LISTED])) + more


def duration(seconds: float) -> str:
    for size, name in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {name}"
    return f"{seconds:g} s"


def setting(name: str, value: object) -> str:
    """An option as it is typed in `boards.yaml` and on the command line, for a message."""
    if isinstance(value, bool):
        return f"`{name}: {str(value).lower()}` ({flag(name if value else f'no_{name}')})"
    text = str(value)
    if not re.fullmatch(r"[\w./:+-]+", text):
        text = json.dumps(text, ensure_ascii=False)
    return f"`{name}: {text}` ({flag(name)} {text})"


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
