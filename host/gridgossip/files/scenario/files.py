"""`{file: ...}` references: read each file once, and line them all up on one clock."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, tzinfo
from functools import partial
from os.path import expanduser
from pathlib import Path
from zoneinfo import available_timezones

import numpy as np

from gridgossip.errors import InputError
from gridgossip.files.scenario import schema
from gridgossip.files.scenario.clocks import Clocks
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings, near_miss
from gridgossip.files.scenario.series_schema import FileReference
from gridgossip.files.series import SeriesOptions, TimeSeries, assumed_unit, read_series, to_slots
from gridgossip.files.series.cells.zones import named_zone
from gridgossip.files.series.slots import Quantity, conversion
from gridgossip.model.by_clock import ByClock
from gridgossip.model.scenario import Series

_PRICES = ("linear", "value", "import_price", "export_price")
_NUMBERS = ("constant", "quadratic")
_LEVELS = (("storage", "min"), ("storage", "max"))
_MINUTES_A_DAY = 24 * 60
_ZONE_FIX = "add `timezone:` under `horizon`, such as Europe/Berlin or UTC"


def slots_covered(series: TimeSeries, slot_minutes: float, start: datetime | None) -> int:
    """To the end of the file, gaps included: a gap must be refused, not shorten a horizon."""
    whole = replace(series, values=np.zeros_like(series.values))
    values = to_slots(
        whole, quantity="number", power_unit="W", slot_minutes=slot_minutes, start=start, slots=1
    )
    return len(values)


class SeriesFiles:
    def __init__(
        self,
        fleet: schema.Fleet,
        references: Mapping[Where, FileReference],
        findings: Findings,
    ) -> None:
        self._fleet, self._findings = fleet, findings
        self._zone = self._named_zone()
        self._assumed: set[str] = set()
        self._series: dict[Where, TimeSeries] = {}
        read: dict[tuple[str, SeriesOptions, bool], TimeSeries] = {}
        for where, reference in references.items():
            # Without an option that was misspelt, a file would only add misleading faults.
            if not findings.in_doubt(*where):
                with self._reported_at(where):
                    key = reference.file, _options(reference), _quantity(where) == "level"
                    self._series[where] = read[key] = read.get(key) or self._read(*key)
        self.currency = self._currency(references)
        self.first_slot = self._line_up()
        if findings.in_doubt("horizon"):
            self._series.clear()
        dated = fleet.horizon.start or any(series.start for series in self._series.values())
        self.start = self.first_slot if dated else None

    def default_slots(self, by_clock: bool) -> int:
        """A day, or as far as the longest file goes. A file with no times counts as a list."""
        minutes, lengths = self._fleet.horizon.slot_minutes, []
        day = max(1, int(_MINUTES_A_DAY // minutes))
        for where, series in self._series.items():
            if series.step is None:
                return len(series.values)
            with self._reported_at(where):
                lengths += [] if series.daily else [slots_covered(series, minutes, self.first_slot)]
        endless = by_clock or any(series.daily for series in self._series.values())
        return min(max(lengths, default=day if endless else 1), day)

    def resampled(self, slots: int) -> dict[Where, Series]:
        """Each readable series that is not daily, from slot 1 to its first gap or its end."""
        done: dict[tuple[TimeSeries, Quantity], Series] = {}
        result = {}
        for where, series in self._series.items():
            if series.daily:
                continue
            quantity = _quantity(where)
            with self._reported_at(where):
                if (series, quantity) not in done:
                    done[series, quantity] = to_slots(
                        series,
                        quantity=quantity,
                        power_unit=self._fleet.power_unit,
                        slot_minutes=self._fleet.horizon.slot_minutes,
                        start=self.first_slot,
                        slots=slots,
                    )
                    self._note_assumed_unit(series, where)
                result[where] = done[series, quantity]
        return result

    def daily(self, clocks: Clocks) -> dict[Where, ByClock | None]:
        result: dict[Where, ByClock | None] = {}
        for where, series in self._series.items():
            if series.daily and series.step:
                quantity = _quantity(where)
                with self._reported_at(where):
                    factor = conversion(series, quantity, self._fleet.power_unit, series.step)
                    values = series.values * factor + series.offset
                    result[where] = clocks.of_file(series, values, where, quantity == "level")
                    self._note_assumed_unit(series, where)
        return result

    def _note_assumed_unit(self, series: TimeSeries, where: Where) -> None:
        note = assumed_unit(series, _quantity(where), self._fleet.power_unit, self.currency)
        if note and note not in self._assumed:
            self._assumed.add(note)
            self._findings.note(where, note)

    def _read(self, file: str, options: SeriesOptions, levels: bool) -> TimeSeries:
        folder = self._findings.path.parent if self._findings.path else Path()
        # A file written on Windows must work elsewhere too.
        path = folder / expanduser(file.replace("\\", "/"))
        read = partial(read_series, levels=levels)
        if self._zone is None or options.timezone:
            return read(path, options)
        # The horizon's zone is only a default: it must not override one that the file names.
        in_our_zone = replace(options, timezone=self._fleet.horizon.timezone)
        try:
            series = read(path, options)
        except InputError:
            return read(path, in_our_zone)
        needs_zone = series.start is not None and series.start.tzinfo is None
        return read(path, in_our_zone) if needs_zone else series

    def _named_zone(self) -> tzinfo | None:
        if (name := self._fleet.horizon.timezone) is None:
            return None
        try:
            return named_zone(name)
        except InputError:
            guess = near_miss(name, sorted(available_timezones()))
        fix = f"did you mean `{guess}`?" if guess else "write a name such as Europe/Berlin or UTC"
        self._refuse_horizon("timezone", f"there is no time zone called `{name}`", fix)
        return None

    def _stated_start(self) -> datetime | None:
        if (text := self._fleet.horizon.start) is None:
            return None
        try:
            start = datetime.fromisoformat(text.strip())
        except ValueError:
            fix = "write it as 2024-06-01, 2024-06-01 06:00 or 2024-06-01T06:00+02:00"
            self._refuse_horizon("start", f"`{text}` is not a date and time", fix)
            return None
        if not 1900 <= start.year <= 2200:
            self._refuse_horizon("start", f"the year is {start.year}", "give 1900 to 2200")
            return None
        if self._zone and not start.tzinfo:
            start = start.replace(tzinfo=self._zone)
            if start.utcoffset() != start.replace(fold=1).utcoffset():
                cause = f"the clocks change at {text} in {self._zone}, so it is not one moment"
                self._refuse_horizon("start", cause, "add its offset from UTC, such as +01:00")
        return start

    def _line_up(self) -> datetime | None:
        """When slot 1 begins: as stated, or else with the first file that has dates."""
        timed = {where: series for where, series in self._series.items() if series.clock}
        starts = [series.start for series in timed.values() if series.start]
        start = self._stated_start() or next(iter(starts), None)
        if start is None:
            # Files with only times of day still have to agree on the hour. A day in bands is
            # printed from any hour, so it says nothing of slot 1.
            for series in timed.values():
                assert series.clock is not None
                if series.daily and series.banded and series.origin is None:
                    continue
                return series.clock.moment(series.first if series.origin is None else series.origin)
            return None
        if start.tzinfo:
            return start.astimezone(self._zone) if self._zone else start
        # A file with its own `start` follows no clock but its own.
        zones = {w: s.start.tzinfo for w, s in timed.items() if s.start and s.origin is None}
        zoned = [where for where, zone in zones.items() if zone]
        if not zoned or self._findings.in_doubt("horizon"):
            return start
        offsets = {start.replace(tzinfo=zone).utcoffset() for zone in zones.values()}
        if self._fleet.horizon.start and len(offsets) == 1:
            return start.replace(tzinfo=zones[zoned[0]])
        cause = (
            f"this file's times are in {zones[zoned[0]]}, and slot 1 ({start:%Y-%m-%d %H:%M}) "
            "names no zone, so the series cannot be lined up"
        )
        self._findings.add(zoned[0], cause, f"{_ZONE_FIX}; or give this file its own `start:`")
        self._findings.doubt(("horizon",))
        return start

    def _currency(self, references: Mapping[Where, FileReference]) -> str:
        """The stated currency, or else the one that the price files name."""
        stated = "currency" in self._fleet.model_fields_set
        currency = self._fleet.currency if stated else None
        for where, series in self._series.items():
            named = series.unit.currency if series.unit else None
            if not named or "scale" in references[where].model_fields_set:
                continue
            currency = currency or named
            if currency != named and len(currency) == len(named) and currency.isupper():
                fix = f"write `currency: {named}`, or give the exchange rate as this file's `scale`"
                self._findings.add(where, f"this file is in {named}, the fleet in {currency}", fix)
        return currency or self._fleet.currency

    def _refuse_horizon(self, key: str, cause: str, fix: str) -> None:
        self._findings.add(("horizon", key), cause, fix)
        self._findings.doubt(("horizon", key))

    @contextmanager
    def _reported_at(self, where: Where) -> Iterator[None]:
        """A file's fault goes on the line of its reference, because that is where the fix goes."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                place = "".join(f"{part}:" for part in (problem.file, problem.line) if part)
                self._findings.add(where, f"{place} {problem.cause}".lstrip(), problem.fix)


def _options(reference: FileReference) -> SeriesOptions:
    """An `offset` that is not a number is a series of its own."""
    offset = reference.offset if isinstance(reference.offset, float) else None
    return SeriesOptions(**reference.model_dump(exclude={"file", "offset"}), offset=offset)


def _quantity(where: Where) -> Quantity:
    if where[0] == "network":  # its last key may be the name of a bus
        return "power"
    if where[-1] == "offset":
        return _quantity(where[:-1])
    if where[-2:] in _LEVELS:
        return "level"
    return "price" if where[-1] in _PRICES else "number" if where[-1] in _NUMBERS else "power"
