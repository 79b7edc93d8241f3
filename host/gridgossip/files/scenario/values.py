"""The kinds of value in `boards.yaml`: numbers and names, read from the text that was typed."""

import math
import re
import unicodedata
from datetime import time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from gridgossip.files.scenario.limits import MAX_MAGNITUDE, MAX_NAME_LENGTH
from gridgossip.files.scenario.section import TEXT_OR_NUMBER

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::00)?", re.ASCII)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_RANGES = {"weekdays": "mon-fri", "weekends": "sat-sun"}


class BadValue(ValueError):
    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause)
        self.cause, self.fix = cause, fix


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if not isinstance(value, str):
        return {True: "a list", False: "a table"}[isinstance(value, list)] if value else "nothing"
    text = value if value.isprintable() else ascii(value)[1:-1]
    return f"`{text[:70]}{'…' * (len(text) > 70)}`" if text else "nothing"


def _number_or_infinity(value: Any) -> float:
    text = value.strip().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else ""
    if _NUMBER.fullmatch(text):
        if abs(amount := float(text)) > MAX_MAGNITUDE:
            fix = f"keep numbers within ±{MAX_MAGNITUDE:g}; for no limit, leave the key out"
            raise BadValue(f"{shown(value)} is too large", fix)
        return amount
    word = text.lower().replace(".", "", 1)
    if word.lstrip("+-") in ("inf", "infinity"):
        return -math.inf if word.startswith("-") else math.inf
    if word == "nan":
        raise BadValue("NaN is not a number that a plan can use", "write the real value")
    fix = "write a number such as 2.5"
    if re.fullmatch(r"[-+]?\d[\d.,' \xa0\u202f]*", text):
        fix = "write one number with a decimal point and no thousands marks, or a list in [ ]"
    elif text.endswith("%"):
        fix = "write a plain number: a share as a fraction (0.95), an amount in the file's units"
    elif _NUMBER.match(text):
        fix = "write the number alone; `power_unit` and `currency` give the units"
    elif re.search(r"\.(csv|tsv|txt|xlsx)$", text, re.IGNORECASE):
        fix = f"to read a series from a file, write {{file: {text}}}"
    raise BadValue(f"expected a number, found {shown(value)}", fix)


def number(value: Any) -> float:
    if math.isinf(amount := _number_or_infinity(value)):
        raise BadValue("this cannot be infinite", "write a finite number")
    return amount


def _ceiling(value: Any) -> float:
    if (amount := _number_or_infinity(value)) == -math.inf:
        raise BadValue("an upper limit cannot be minus infinity", "for no limit, leave the key out")
    return amount


def _floor(value: Any) -> float:
    if (amount := _number_or_infinity(value)) == math.inf:
        raise BadValue("a lower limit cannot be infinity", "for no limit, leave the key out")
    return amount


def whole_number(value: Any) -> int:
    if not (amount := number(value)).is_integer():
        raise BadValue(f"expected a whole number, found {shown(value)}", "drop the fraction")
    return int(amount)


def up_to_many_faults(values: Any) -> Any:
    """Cut a list after its tenth bad value, so that a column of text is refused quickly."""
    faults = 0
    for index, value in enumerate(values):
        try:
            _number_or_infinity(value)
        except BadValue:
            if (faults := faults + 1) == 10:
                return values[: index + 1]
    return values


def name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadValue(f"expected a name, found {shown(value)}", "write a name such as roof")
    if len(value) > MAX_NAME_LENGTH:
        cause = f"this name has {len(value)} characters"
        raise BadValue(cause, f"shorten it to {MAX_NAME_LENGTH} or fewer")
    if any(unicodedata.category(letter) in _UNPRINTABLE for letter in value):
        cause = f"the name {shown(value)} holds a character that cannot be printed"
        raise BadValue(cause, "remove it")
    return value


def _time_of_day(value: Any) -> time:
    match = _TIME.fullmatch(value.strip()) if isinstance(value, str) else None
    if not match or (int(match[1]), int(match[2])) > (24, 0):
        fix = "write hours and minutes on the 24-hour clock, such as 07:30 or 18:00"
        raise BadValue(f"expected a time of day, found {shown(value)}", fix)
    return time(int(match[1]) % 24, int(match[2]))


def _days(value: Any) -> frozenset[int]:
    fix = "write weekdays, weekends, mon-sat, or a list such as [mon, wed, sat]"
    return _of_cycle(value, _DAYS, "a day of the week", fix)


def _months(value: Any) -> frozenset[int]:
    return _of_cycle(value, _MONTHS, "a month", "write nov-feb, or a list such as [jun, jul]")


def _of_cycle(value: Any, names: tuple[str, ...], what: str, fix: str) -> frozenset[int]:
    """Names and ranges of them, as places from 0. Days have no numbers: weeks begin differently."""
    places = {name[:size]: at for at, name in enumerate(names) for size in (3, 4, None)}
    if names is _MONTHS:
        places |= {f"{at + 1:0{width}}": at for at in range(12) for width in (1, 2)}
    chosen: set[int] = set()
    for word in value if isinstance(value, list) and value else [value]:
        text = word.lower() if isinstance(word, str) else ""
        ends = [places.get(end, -1) for end in re.split(" ?[-–] ?| to ", _RANGES.get(text, text))]
        if -1 in ends or len(ends) > 2 or (text in _RANGES and names is _MONTHS):
            raise BadValue(f"expected {what}, found {shown(word)}", fix)
        length = (ends[-1] - ends[0]) % len(names) + 1
        chosen |= {(ends[0] + later) % len(names) for later in range(length)}
    return frozenset(chosen)


Number = Annotated[float, BeforeValidator(number)]
NumberOrInfinity = Annotated[float, BeforeValidator(_number_or_infinity)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
Efficiency = Annotated[float, Field(gt=0, le=1), BeforeValidator(number)]
Leak = Annotated[float, Field(ge=0, lt=1), BeforeValidator(number)]
Floor = Annotated[float, BeforeValidator(_floor)]
Ceiling = Annotated[float, BeforeValidator(_ceiling)]
Rate = Annotated[float, Field(ge=0), BeforeValidator(_ceiling)]
Whole = Annotated[int, BeforeValidator(whole_number)]
TimeOfDay = Annotated[time, BeforeValidator(_time_of_day), WithJsonSchema({"type": "string"})]
Days = Annotated[
    frozenset[int],
    BeforeValidator(_days),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
Months = Annotated[
    frozenset[int],
    BeforeValidator(_months),
    WithJsonSchema({"type": ["string", "integer", "array"], "items": TEXT_OR_NUMBER}),
]
Name = Annotated[
    str,
    BeforeValidator(name),
    WithJsonSchema({"type": ["string", "number"], "minLength": 1, "maxLength": MAX_NAME_LENGTH}),
]
