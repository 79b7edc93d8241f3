"""Calendar dates, and whether a column of them puts the day or the month first."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import DateOrder

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

_MONTHS = [
    names.split()
    for names in (
        "jan january januar jänner janv janvier januari ene enero gen gennaio janeiro",
        "feb february februar févr fév février februari febrero febbraio fev fevereiro",
        "mar march mär märz mrz mars mrt maart marzo março marts",
        "apr april avr avril abr abril aprile",
        "may mai mei mayo mag maggio maio maj",
        "jun june juni juin junio giu giugno junho",
        "jul july juli juil juillet julio lug luglio julho",
        "aug august août augustus augusti ago agosto",
        "sep sept september septembre septiembre set settembre setembro",
        "oct october okt oktober octobre octubre ott ottobre out outubro",
        "nov november novembre noviembre novembro",
        "dec december dez dezember déc décembre dic diciembre dicembre dezembro des desember",
    )
]
_MONTH_NAMES = {name for names in _MONTHS for name in names}
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? )?"
_NUMERIC = r"(\d{4}|\d\d?)(?:[-/年]|\. ?)(\d\d?)(?:[-/月]|\. ?)(\d{4}|\d\d?)(?!\d)[.日]?"
_NUMERIC_DATE = re.compile(_WEEKDAY + _NUMERIC, re.IGNORECASE)
_DATE_IN_TEXT = re.compile(
    rf"(?<![\d.]){_NUMERIC}|\b\d\d?\.? ?[^\W\d]{{3,}}\.? ?\d{{4}}|[^\W\d]{{3,}} \d\d?, \d{{4}}"
)
_ORDERS: dict[DateOrder, tuple[int, int, int]] = {  # where year, month and day stand
    "day-first": (2, 1, 0),
    "month-first": (2, 0, 1),
    "year-first": (0, 1, 2),
}
_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1900, 2200)
_LONGEST = 40


@lru_cache(maxsize=4096)
def date_readings(text: str) -> Mapping[DateOrder, int] | None:
    """Days since 1970 under each order that gives a real date. None if `text` is no date."""
    if numeric := _NUMERIC_DATE.fullmatch(text):
        parts = numeric.groups()
        if len(parts[0]) == 4:
            day = _day_number(*parts)
            return {} if day is None else dict.fromkeys(_ORDERS, day)
        if len(parts[2]) == 1:  # a meter's register, such as 1.8.0
            return None
        days = {order: _day_number(*(parts[i] for i in at)) for order, at in _ORDERS.items()}
        return {order: day for order, day in days.items() if day is not None}
    if len(text) > _LONGEST or _MONTH_NAMES.isdisjoint(re.findall(r"[^\W\d]+", text.lower())):
        return None
    from dateutil.parser import parse

    with suppress(ValueError, OverflowError):
        # Two different defaults show whether the text gave the year, month and day itself.
        one, other = (
            parse(text.replace(".", " "), _languages(), default=default, ignoretz=True)
            for default in (datetime(2001, 1, 1), datetime(2005, 3, 2))
        )
        if one == other and one.year in _YEARS and one.time() == datetime.min.time():
            return dict.fromkeys(_ORDERS, one.toordinal() - _EPOCH)
    return None


def dates_in(text: str) -> list[str]:
    """The dates within a title such as `Demand 10/10/2019`."""
    return [found[0] for found in _DATE_IN_TEXT.finditer(text[:400]) if date_readings(found[0])]


def resolve_dates(
    lines: Mapping[str, int], order: DateOrder | None, timed: bool, european: bool, notes: list[str]
) -> dict[str, int]:
    """Days since 1970 for each date of a column. `lines` gives each date's first line.

    `timed` dates have several rows a day. `european` ones have a day-first country's UTC offset.
    """
    readings = {text: date_readings(text) or {} for text in lines}
    orders = [order] if order else list(_ORDERS)
    for text, days in readings.items():
        if not (left := [candidate for candidate in orders if candidate in days]):
            how = f" when read {' or '.join(orders)}, as the rest is" if days else ""
            fix = "correct the date" + (", or change `dates`" if days and order else "")
            raise refusal(f"{quoted(text)} is not a date{how}", fix, lines[text])
        orders = left
    calendars = {name: {text: days[name] for text, days in readings.items()} for name in orders}
    if all(calendar == calendars[orders[0]] for calendar in calendars.values()):
        return calendars[orders[0]]
    plausible = [name for name in orders if _is_run(calendars[name])] or orders
    if not timed:
        plausible += [name for name in orders if _is_monthly(calendars[name])]
    if len(plausible) > 1 and plausible != ["year-first"]:
        plausible = [name for name in plausible if name != "year-first"]
    if "day-first" in plausible and (european or all("." in text for text in lines)):
        plausible = ["day-first"]  # no locale writes month.day.year
    chosen = calendars[plausible[0]]
    rival = calendars[plausible[-1]]
    if moot := next((text for text in lines if chosen[text] != rival[text]), None):
        cause = f"{quoted(moot)} could be {_spell(chosen[moot])} or {_spell(rival[moot])}"
        fix = " or ".join(setting("dates", name) for name in ("day-first", "month-first"))
        raise refusal(f"{cause}, and no other date settles it", fix, lines[moot])
    text = list(lines)[-1]
    notes.append(f"dates read {plausible[0]}: {text} is {_spell(chosen[text])}")
    return chosen


def _is_run(calendar: Mapping[str, int]) -> bool:
    """Days that follow each other, give or take a missing one. Swapped, they lie months apart."""
    days = set(calendar.values())
    return max(days) - min(days) < 2 * len(days)


def _is_monthly(calendar: Mapping[str, int]) -> bool:
    return not _is_run(calendar) and {_date(day).day for day in calendar.values()} == {1}


def _day_number(year: str, month: str, day: str) -> int | None:
    full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
    with suppress(ValueError):
        if full_year in _YEARS:
            return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    return None


def _date(day: int) -> date:
    return date.fromordinal(day + _EPOCH)


def _spell(day: int) -> str:
    return f"{_date(day).day} {_date(day):%B %Y}"


@cache
def _languages() -> "parserinfo":
    from dateutil.parser import parserinfo

    class Languages(parserinfo):
        MONTHS = [tuple(names) for names in _MONTHS]  # type: ignore[misc]  # noqa: RUF012
        JUMP = [*parserinfo.JUMP, "de"]  # noqa: RUF012

    return Languages()
