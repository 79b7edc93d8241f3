"""The clock on the wall, which trips and tariffs go by, against the even time of the slots."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

DAY = 86400  # seconds
EVERY_DAY = frozenset(range(7))  # Monday is 0
_LAST_KNOWN = 2e11  # seconds from 1970; Python's calendar ends soon after


@dataclass(frozen=True)
class WallClock:
    """With no zone in its `origin`, it never changes."""

    origin: datetime  # when slot 0 begins

    def seconds_to(self, wall: datetime) -> float:
        # Through timestamps, since subtracting within one zone ignores a change of the clocks.
        return wall.replace(tzinfo=self.origin.tzinfo or UTC).timestamp() - self._zero

    def stretches(self, since: float, until: float) -> Iterator[tuple[float, float, float]]:
        """These seconds from the origin, cut where the clocks change: (begin, end, shift).

        Adding `shift` to a time within a stretch gives what the wall shows, in seconds from 1970.
        """
        begin, shift = since, self._shift(since)
        for day in range(int(since // DAY), int(until // DAY) + 1) if self.origin.tzinfo else ():
            seconds = range(day * DAY, (day + 1) * DAY + 1)
            if self._shift(seconds[-1]) != shift:
                later = seconds[max(int(begin) - seconds[0], 0) :]
                change = later[bisect_left(later, True, key=lambda at: self._shift(at) != shift)]
                if change < until:
                    yield begin, change, shift
                    begin, shift = change, self._shift(change)
        yield begin, until, shift

    @property
    def _zero(self) -> float:
        return self.origin.replace(tzinfo=self.origin.tzinfo or UTC).timestamp()

    def _shift(self, seconds: float) -> float:
        zero = self._zero
        since_1970 = timedelta(seconds=min(zero + seconds, _LAST_KNOWN))
        moment = datetime(1970, 1, 1, tzinfo=UTC) + since_1970
        offset = moment.astimezone(self.origin.tzinfo or UTC).utcoffset() or timedelta()
        return zero + offset.total_seconds()
