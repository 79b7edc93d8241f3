"""What a user can say about a series file, in a `{file: ...}` reference or as flags."""

import argparse
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any, Literal, get_args

from gridgossip.errors import InputError, Problem
from gridgossip.files.series.messages import flag

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]
Stamps = Literal["start", "end"]
Gaps = Literal["interpolate", "hold", "zero"]
Duplicates = Literal["first", "last", "mean", "sum"]


@dataclass(frozen=True)
class SeriesOptions:
    """Each field settles one thing that a file can leave open. See `HELP`."""

    column: str | int | None = None
    unit: str | None = None
    scale: float | None = None
    start: datetime | date | str | None = None
    timezone: str | None = None
    step: float | None = None
    stamps: Stamps | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    cumulative: bool | None = None
    gaps: Gaps | None = None
    duplicates: Duplicates | None = None
    where: str | None = None
    table: int | None = None
    sheet: str | int | None = None
    time_column: str | int | None = None
    encoding: str | None = None
    offset: float | None = None


HELP = {
    "column": "the column (or row) to read: its name, a unique part of it, or its position from 1;"
    " `A + B` or a name with * adds several",
    "unit": "the unit of the values, such as W, kWh, EUR/MWh or ct/kWh",
    "scale": "multiply every value by this",
    "start": "the time in the file that becomes slot 1, such as 2025-06-01T00:00",
    "timezone": "the zone of times that name none, such as Europe/Berlin or UTC+1",
    "step": "the minutes that one value covers",
    "stamps": "whether a time marks the start or the end of its interval",
    "dates": "how to read a date such as 01/02/2025",
    "decimal": "the decimal mark, for numbers such as 1,234",
    "cumulative": "whether the values are the readings of an energy meter that counts up",
    "gaps": "how to fill missing values",
    "duplicates": "what to keep when a time has several values",
    "where": "read only some rows: COLUMN=VALUE, with * for any text and & between conditions",
    "table": "which table to read, from 1, when the file has several",
    "sheet": "the sheet of a workbook: its name, or its position from 1",
    "time_column": "the column that holds the times",
    "encoding": "the text encoding, such as cp1250",
    "offset": "add this to every value, after `scale` and in the fleet's units",
}
_KINDS = {item.name: get_args(item.type)[0] for item in fields(SeriesOptions)}
_CHOICES = {name: get_args(kind) for name, kind in _KINDS.items() if get_args(kind)}
_LARGEST = 1e15
_SHORTEST_STEP, _LONGEST_STEP = 1 / 60, 366 * 24 * 60  # minutes


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how to read the series")
    for name, summary in HELP.items():
        kind = _KINDS[name] if _KINDS[name] in (int, float) else str
        how: dict[str, Any] = {"type": kind, "choices": _CHOICES.get(name)}
        if name == "cumulative":
            how = {"action": argparse.BooleanOptionalAction}
        group.add_argument(flag(name), help=summary, **how)


def options_from(args: argparse.Namespace) -> SeriesOptions:
    return SeriesOptions(**{item.name: getattr(args, item.name) for item in fields(SeriesOptions)})


def check_options(options: SeriesOptions) -> None:
    """Refuse values that no file could make sense of."""
    problems = [
        Problem(f"`{name}` cannot be {value!r}", f"use one of: {', '.join(choices)}")
        for name, choices in _CHOICES.items()
        if (value := getattr(options, name)) not in (None, *choices)
    ]
    if options.step is not None and not _SHORTEST_STEP <= options.step <= _LONGEST_STEP:
        problems.append(Problem(f"`step` cannot be {options.step:g}", "give minutes, such as 15"))
    for name, number in (("scale", options.scale), ("offset", options.offset)):
        if number is not None and not abs(number) <= _LARGEST:
            problems.append(Problem(f"`{name}` cannot be {number}", "give a number, such as 0.5"))
    if problems:
        raise InputError(*problems)
