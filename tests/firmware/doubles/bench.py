"""Small tools for checks, which run without pytest."""

from gridgossip_agent.system_clock import WrappingClock


class HandClock(WrappingClock):
    """Moves when told to. It starts just short of wrapping, so every check crosses the wrap."""

    def __init__(self, now=(1 << 30) - 50):
        self.now = now

    def ticks_ms(self):
        return self.now

    def advance(self, ms):
        self.now = self.ticks_add(self.now, ms)


class Dice:
    """The same numbers on both runtimes."""

    def __init__(self, seed):
        self._state = seed + 1

    def below(self, limit):
        self._state = self._state * 48271 % 2147483647
        return (self._state >> 4) % limit

    def bytes(self, count):
        return bytes(self.below(256) for _ in range(count))


def raised(kind, function, *arguments):
    """The text of the exception that the call must raise."""
    try:
        function(*arguments)
    except kind as error:
        return str(error)
    raise AssertionError("nothing was raised")
