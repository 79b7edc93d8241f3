"""Python values as a document, alone or laid over that of a file."""

from collections.abc import Mapping
from copy import copy
from datetime import date, time
from numbers import Real
from os import PathLike, fspath
from typing import Any

from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario.document import Items, Table
from gridgossip.files.scenario.findings import near_miss
from gridgossip.files.scenario.limits import MAX_DEPTH

_NO_LINE: Any = None


def as_document(value: Any, where: tuple[str, ...] = ()) -> Any:
    """As if it had been typed: every scalar becomes text."""
    if len(where) > MAX_DEPTH:
        raise _refusal(where[:3], f"this is nested more than {MAX_DEPTH} levels deep", "flatten it")
    if hasattr(value, "tolist"):  # NumPy and pandas
        value = value.tolist()
    if isinstance(value, Mapping):
        table = Table()
        table.update({str(k): as_document(each, (*where, str(k))) for k, each in value.items()})
        table.lines = dict.fromkeys(table, _NO_LINE)
        return table
    if isinstance(value, list | tuple | range):
        items = Items()
        items += [as_document(each, (*where, str(at))) for at, each in enumerate(value, 1)]
        items.lines = [_NO_LINE] * len(items)
        return items
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, str | Real | date | time):
        return str(value)
    if value is None:
        return None
    fix = "give a number, a string, a list, an array or a dict"
    raise _refusal(where, f"a {type(value).__name__} cannot be part of a scenario", fix)


def merged(old: Any, changes: Any, where: tuple[str, ...] = ()) -> Any:
    """Tables merge key by key, None removes a key, and all else replaces. Neither is modified."""
    if not (isinstance(old, Table) and isinstance(changes, Table)):
        return changes
    if {"file", "by_clock"} <= old.keys() | changes.keys() and None not in changes.values():
        return changes  # one form of a series for another
    table = copy(old)
    table.lines = dict(old.lines)
    for key, change in changes.items():
        if change is not None:
            table[key] = merged(old.get(key), change, (*where, key))
            if table[key] is change:
                table.lines[key] = _NO_LINE
        elif key in table:
            del table[key], table.lines[key]
        else:
            guess = near_miss(key, table)
            fix = f"did you mean `{guess}`?" if guess else "leave it out"
            raise _refusal((*where, key), "there is no such key to remove", fix)
    return table


def _refusal(where: tuple[str, ...], cause: str, fix: str) -> InputError:
    return InputError(Problem(f"{'.'.join(where)}: {cause}", fix))
