"""The forms of a series in `boards.yaml`: a number, a list, `by_clock`, or `{file: ...}`."""

from datetime import time
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, create_model

from gridgossip.files.scenario.limits import MAX_BANDS
from gridgossip.files.scenario.section import TEXT_OR_NUMBER, Section
from gridgossip.files.scenario.values import (
    Days,
    Months,
    Number,
    NumberOrInfinity,
    TimeOfDay,
    Whole,
    up_to_many_faults,
)
from gridgossip.files.series.options import HELP, SeriesOptions

# The tags that pydantic adds to an error's path for a union's branch.
TAGS = TEXT, LIST, TABLE, CLOCK, TERMS = "\0text", "\0list", "\0table", "\0clock", "\0terms"
QUICK = BeforeValidator(up_to_many_faults)


def form(value: Any) -> str:
    if isinstance(value, dict):
        misspelt = "file" not in value and any("clock" in key.lower() for key in value)
        return CLOCK if "by_clock" in value or misspelt else TABLE
    return LIST if isinstance(value, list) else TEXT


class Band(Section):
    """A value, and when it holds. A band over midnight belongs to the day on which it begins."""

    value: NumberOrInfinity
    begins: TimeOfDay = Field(time(), alias="from")
    """A time of day, such as 16:00; by default midnight."""
    to: TimeOfDay = time()
    """On the next day, if it is not the later time; by default midnight."""
    days: Days | None = None
    """weekdays, weekends, mon-sat or a list such as [mon, wed]; by default every day."""
    months: Months | None = None
    """nov-feb, or a list such as [jun, jul]; by default every month."""


class ByClock(Section):
    """A series by the time of day, the weekday and the month, as a tariff is printed."""

    by_clock: list[Band] = Field(min_length=1, max_length=MAX_BANDS)
    """The first band that covers a moment gives its value."""


def _option(hint: Any) -> Any:
    """How a field of `SeriesOptions` is read. What may be text stays text, as in a flag."""
    kinds = get_args(hint)
    if any(get_origin(kind) is Literal for kind in kinds) or bool in kinds:
        return hint
    if str in kinds:
        return Annotated[str, WithJsonSchema(TEXT_OR_NUMBER)] | None
    return (Number if float in kinds else Whole) | None


_OPTIONS: dict[str, Any] = {
    name: (_option(hint), Field(None, description=HELP[name]))
    for name, hint in get_type_hints(SeriesOptions).items()
    if name != "offset"
}
_SeriesKeys: Any = create_model("SeriesKeys", __base__=Section, **_OPTIONS)


class FileReference(_SeriesKeys):  # type: ignore[misc]
    """A time series in a CSV, JSON, NEM12 or xlsx file. `gridgossip series` shows how it reads."""

    file: Annotated[str, Field(min_length=1)]
    """The path, relative to this file."""
    offset: "PerSlot" = 0.0
    """A series that is added to the values, after `scale` and in the fleet's units."""


_Value = TypeVar("_Value")
SeriesOf = Annotated[
    Annotated[_Value, Tag(TEXT)]
    | Annotated[list[_Value], Field(min_length=1), QUICK, Tag(LIST)]
    | Annotated[FileReference, Tag(TABLE)]
    | Annotated[ByClock, Tag(CLOCK)],
    Discriminator(form),
]
PerSlot = SeriesOf[Number]
FileReference.model_rebuild()
