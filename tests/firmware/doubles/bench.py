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


def publish(topic, payload, retain=False):
    """A PUBLISH at QoS 0, made with none of the firmware's code."""
    name = topic.encode()
    body = bytes(divmod(len(name), 256)) + name + payload
    digits = [len(body) // 128**place % 128 for place in range(4)]
    while len(digits) > 1 and not digits[-1]:
        digits.pop()
    return bytes([0x30 + retain] + [128 + digit for digit in digits[:-1]] + digits[-1:]) + body
