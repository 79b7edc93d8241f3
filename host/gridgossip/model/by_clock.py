"""Series that go by the clock and the calendar, as a tariff does, and so never end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import time

import numpy as np
from numpy.typing import NDArray

from gridgossip.model.series import Series
from gridgossip.model.wall_clock import DAY, EVERY_DAY, WallClock

EVERY_MONTH = frozenset(range(12))  # January is 0
# A day's bands depend on its weekday, its month, and whether the night before was in another.
KINDS_OF_DAY = (7, 12, 2)
_WEEKDAY_OF_1970 = 3
_MOST_VALUES = 200
_SLIVER = 1e-6  # of a slot: what rounding leaves between a band's edge and a slot's


@dataclass(frozen=True)
class Band:
    """One that `ends` no later than it `begins` runs into the next day."""

    value: float
    begins: time = time()
    ends: time = time()
    days: frozenset[int] = EVERY_DAY  # on which it begins
    months: frozenset[int] = EVERY_MONTH


def first_bands(bands: Sequence[Band]) -> tuple[Series, NDArray[np.int_]]:
    """The seconds of the day at which a band begins or ends, and which band holds from each.

    The second is by kind of day and mark, with -1 where no band does.
    """
    marks = np.unique([0.0, *(_seconds(at) for band in bands for at in (band.begins, band.ends))])
    weekday, month, is_first, mark = np.ix_(*map(np.arange, KINDS_OF_DAY), marks)
    holders = np.full((*KINDS_OF_DAY, len(marks)), -1)
    for index, band in reversed(list(enumerate(bands))):
        begins, ends = _seconds(band.begins), _seconds(band.ends)
        since_yesterday = mark < begins
        covers = (
            ((mark - begins) % DAY < ((ends - begins) % DAY or DAY))
            & np.isin((weekday - since_yesterday) % 7, list(band.days))
            & np.isin((month - since_yesterday * is_first) % 12, list(band.months))
        )
        holders[covers] = index
    return marks, holders


@dataclass(frozen=True, eq=False)
class ByClock:
    """From each of `marks`, in seconds of the day from 0, the value in `table` holds.

    `table` is by kind of day and mark, or by mark alone if all days are alike.
    """

    marks: Series
    table: Series
    clock: WallClock
    slot_seconds: float
    at_end: bool = False  # a slot takes the value that holds as it ends, and not the mean

    def values(self, first: int, count: int) -> Series:
        edges: Series = np.arange(first, first + count + 1, dtype=np.float64) * self.slot_seconds
        stretches = self.clock.stretches(edges[0], edges[-1])
        pieces = [self._pieces(edges, *stretch) for stretch in stretches]
        middles, lengths, values = map(np.concatenate, zip(*pieces, strict=True))
        firsts = np.searchsorted(middles, edges)
        last: Series = values[firsts[1:] - 1]
        if self.at_end or len(values) == count:
            return last
        means = np.add.reduceat(values * lengths, firsts[:-1]) / np.diff(edges)
        # A slot with one value takes it as it was written, free of the sum's rounding.
        varies = np.logical_or.reduceat(values != np.repeat(last, np.diff(firsts)), firsts[:-1])
        return np.where(varies, means, last)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByClock) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def _pieces(
        self, edges: Series, begin: float, end: float, shift: float
    ) -> tuple[Series, Series, Series]:
        """A stretch, cut at every slot and mark: the middle, length and value of each piece."""
        days = np.arange((begin + shift) // DAY, (end + shift) // DAY + 1)
        marks = (DAY * days[:, None] + self.marks - shift).ravel()
        cuts = np.unique(np.concatenate([edges, marks]).clip(begin, end))
        real = np.diff(cuts) > _SLIVER * min(self.slot_seconds, 1)
        lengths = np.diff(cuts)[real]
        middles = cuts[:-1][real] + lengths / 2
        return middles, lengths, self._at(middles + shift)

    def _at(self, wall: Series) -> Series:
        mark = np.searchsorted(self.marks, wall % DAY, side="right") - 1
        if self.table.ndim == 1:
            return self.table[mark]
        day = (wall // DAY).astype(np.int64)
        month, before = (d.astype("M8[D]").astype("M8[M]").astype(np.int64) for d in (day, day - 1))
        values: Series = self.table[(day + _WEEKDAY_OF_1970) % 7, month % 12, month - before, mark]
        return values


def with_clocks(values: Series, clocks: Iterable[ByClock], first: int) -> Series:
    """`values`, which begin at slot `first`, plus what each of the clocks adds to them."""
    return sum((each.values(first, len(values)) for each in clocks), values)


def possible_values(values: Series, clocks: Iterable[ByClock]) -> Series:
    """What `with_clocks` could ever give. Of very many values a selection, with both extremes."""
    for each in clocks:
        values = np.add.outer(_some(values), _some(each.table)).ravel()
    return values


def _some(values: Series) -> Series:
    distinct = np.unique(values)
    return distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_VALUES), dtype=int)]


def _seconds(at: time) -> float:
    return 3600.0 * at.hour + 60 * at.minute
