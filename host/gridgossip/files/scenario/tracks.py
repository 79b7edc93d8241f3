"""The horizon, and every number, list, tariff and file of the document as one value per slot."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridgossip.files.scenario import limits, schema
from gridgossip.files.scenario.clocks import Clocks, slots_within_limit
from gridgossip.files.scenario.document import Where, locate
from gridgossip.files.scenario.files import SeriesFiles
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.scenario.section import Section
from gridgossip.files.scenario.series_schema import ByClock as Bands
from gridgossip.files.scenario.series_schema import FileReference
from gridgossip.model.by_clock import ByClock, possible_values, with_clocks
from gridgossip.model.calendar import Calendar
from gridgossip.model.scenario import Series, SeriesKey
from gridgossip.model.series import PerSlot, stretch

_NOT_SERIES = {"points", "polynomial", "hardware", "trips"}
# How far a series by the clock is held to the rules: every weekday of every month, if slots allow.
_HOURS_CHECKED, _MOST_SLOTS_CHECKED = 372 * 24, 600_000
Rule = Callable[..., NDArray[np.bool_]]


@dataclass(eq=False)
class Track:
    """One series. A file's `values` may go on past the horizon, and be shared between boards.

    What goes by the clock is not in `values`, but added to them by `clocks`.
    """

    where: Where
    values: Series
    slots: int
    is_number: bool = False  # `values` are the same throughout
    clocks: tuple[ByClock, ...] = ()

    def first(self, count: int) -> Series:
        return with_clocks(stretch(self.values, self.slots, 0, count), self.clocks, 0)

    @property
    def now(self) -> Series:
        return self.first(self.slots)

    @property
    def possible(self) -> Series:
        return possible_values(self.values, self.clocks)

    @property
    def per_slot(self) -> PerSlot:
        return float(self.values[0]) if self.is_number and not self.clocks else self.now

    @property
    def goes_on(self) -> bool:
        return len(self.values) > self.slots

    def plus(self, other: "Track") -> "Track":
        """The sum goes on as far as both files do."""
        length = min((len(t.values) for t in (self, other) if t.goes_on), default=self.slots)
        one, two = (stretch(track.values, self.slots, 0, length) for track in (self, other))
        is_number = self.is_number and other.is_number
        return Track(self.where, one + two, self.slots, is_number, self.clocks + other.clocks)


class Tracks:
    def __init__(self, fleet: schema.Fleet, findings: Findings) -> None:
        self._findings = findings
        self._tracks: dict[SeriesKey, Track] = {}
        self._always_kept: set[SeriesKey] = set()
        self._actual: dict[SeriesKey, Track] = {}
        given = dict(_series_in(fleet.demand, ("demand",)))
        for name, board in fleet.boards.items():
            given.update(_series_in(board, ("boards", name)))
        if network := fleet.network:
            given.update(_series_in(network.loads, ("network", "loads")))
            given.update(_series_in(network.lines, ("network", "lines")))
        lists = {where: value for where, value in given.items() if isinstance(value, list)}
        references = {w: value for w, value in given.items() if isinstance(value, FileReference)}
        bands = {where: value for where, value in given.items() if isinstance(value, Bands)}
        files = SeriesFiles(fleet, references, findings)

        self.start = files.start
        self.first_slot = files.first_slot  # has the time of day even where there is no date
        self.clocks = Clocks(fleet.horizon, self.first_slot, self.start is not None, findings)
        self.currency = files.currency
        self.slots = (
            fleet.horizon.slots or self._slots_from(lists) or files.default_slots(bool(bands))
        )
        self.hours = fleet.horizon.slot_minutes / 60
        self._refuse_if_huge(len(fleet.boards), "boards")
        self._refuse_if_huge(len(network.lines) if network else 0, "lines")
        self._series = {
            where: Track(where, values, self.slots)
            for where, values in files.resampled(self.slots).items()
        }
        for where, values in lists.items():
            if len(values) == self.slots:
                self._series[where] = Track(where, np.array(values), self.slots)
            else:
                self._wrong_length(where, len(values))
        clocks = files.daily(self.clocks) | {
            where: self.clocks.of_bands(value, where)
            for where, value in bands.items()
            if not findings.in_doubt(*where)
        }
        for where, clock in clocks.items():
            if clock and self.clocks.fits(clock, self.slots, where):
                self._series[where] = Track(where, np.zeros(self.slots), self.slots, True, (clock,))

    def track(self, where: Where, section: Section, key: str, name: str = "") -> Track:
        """The series at `key` of the section at `where`; `name` is the model's, if it differs."""
        return self.track_value((*where, key), getattr(section, key), name or key)

    def track_value(self, where: Where, value: object, name: str) -> Track:
        track = self._read(where, value)
        if track.goes_on or track.clocks:
            self.keep_forecast(track, name, always=bool(track.clocks))
        return track

    def keep_forecast(self, track: Track, name: str, always: bool = False) -> None:
        """It is dropped if it ends with the horizon, unless it is `always` needed."""
        board = _board(track.where)
        self._tracks[board, name] = track
        if always:
            self._always_kept.add((board, name))

    def actual(self, where: Where, section: Section, key: str) -> Track:
        """A series that a meter reads, and that is no forecast however far it goes."""
        track = self._read((*where, key), getattr(section, key))
        self._actual[_board(where), f"actual_{key}"] = track
        return track

    def by_clock(self) -> dict[SeriesKey, tuple[ByClock, ...]]:
        return {key: t.clocks for key, t in (self._tracks | self._actual).items() if t.clocks}

    def forecasts(self) -> dict[SeriesKey, Series]:
        return {
            key: track.values
            for key, track in self._tracks.items()
            if track.goes_on or key in self._always_kept
        }

    def refuse(self, broken: Rule, *tracks: Track, cause: str, fix: str) -> None:
        """Report the first slot that breaks a rule. `cause` is formatted with the values there.

        Past the horizon it is no fault: the forecasts end there, as they do at a gap. But bands
        and numbers alone are no forecast, and must keep the rule all year.
        """
        length = min((len(track.values) for track in tracks if track.goes_on), default=self.slots)
        if clocks := [clock for track in tracks for clock in track.clocks]:
            year = min(int(_HOURS_CHECKED / self.hours), _MOST_SLOTS_CHECKED)
            length = max(min(max(length, year), *map(slots_within_limit, clocks)), self.slots)
        values = [track.first(length) for track in tracks]
        if not (faulty := broken(*values)).any():
            return
        slot, count = int(faulty.argmax()), int(faulty[: self.slots].sum())
        cause = cause.format(*(f"{each[slot]:.10g}" for each in values))
        if not count:
            cause += f" in {Calendar(self.start, 60 * self.hours).name(slot)}"
        elif count < self.slots:
            cause += f" in slot {slot + 1}" + (f" and {count - 1} more" if count > 1 else "")
        if count or all(track.is_number for track in tracks):
            self._findings.add(tracks[0].where, cause, fix)
            return
        for track, each in zip(tracks, values, strict=True):
            if track.clocks:
                note = "a rolling run stops following the clock, and repeats its last horizon"
                self._findings.note(track.where, f"{cause}. From there on, {note}.")
            if track.clocks or track.goes_on:
                track.values, track.clocks, track.is_number = each[:slot], (), False

    def refuse_negative(self, track: Track) -> None:
        fix = "give 0 or more; the key already says which way it flows"
        fix += " (`scale: -1` turns a file's sign)"
        self.refuse(lambda values: values < 0, track, cause="{} is negative", fix=fix)

    def _read(self, where: Where, value: object) -> Track:
        if (track := self._series.get(where)) is None:
            # NaN stands in for what could not be read, so that no rule adds a second complaint.
            known = isinstance(value, float) and not self._findings.in_doubt(*where)
            values = np.full(self.slots, value if known else np.nan, dtype=float)
            return Track(where, values, self.slots, isinstance(value, float))
        if isinstance(value, FileReference) and not isinstance(value.offset, float):
            return track.plus(self._read((*where, "offset"), value.offset))
        return replace(track)

    def _slots_from(self, lists: dict[Where, list[float]]) -> int | None:
        for where in lists:
            self._findings.refuse_doubtful_comma(where)
        lengths = Counter(map(len, lists.values()))
        return lengths.most_common(1)[0][0] if lengths else None

    def _wrong_length(self, where: Where, length: int) -> None:
        fix = "give one value per slot, or one number without brackets, or change horizon.slots"
        if length > self.slots and locate(self._findings.root, where)[0].doubtful_comma:
            fix = "write numbers with a decimal point and no thousands marks"
        cause = f"the horizon has {self.slots} slots, but this list has {length}"
        self._findings.add(where, cause, fix)

    def _refuse_if_huge(self, count: int, what: str) -> None:
        if self.slots > limits.MAX_SLOTS or count * self.slots > limits.MAX_BOARD_SLOTS:
            cause = (
                f"{count:,} {what} over {self.slots:,} slots pass the limit of "
                f"{limits.MAX_SLOTS:,} slots, or {limits.MAX_BOARD_SLOTS:,} for {what} × slots"
            )
            self._findings.add(("horizon",), cause, "plan over fewer, longer slots")
            raise self._findings.error()


def _board(where: Where) -> str | None:
    return str(where[1]) if where[0] == "boards" else None


def _series_in(
    section: Section | Mapping[str, object], where: Where
) -> Iterator[tuple[Where, list[float] | FileReference | Bands]]:
    if isinstance(section, Section):
        section = {key: value for key, value in vars(section).items() if key not in _NOT_SERIES}
    for key, value in section.items():
        if isinstance(value, list | FileReference | Bands):
            yield (*where, key), value
        if isinstance(value, Section) and not isinstance(value, Bands):
            yield from _series_in(value, (*where, key))
