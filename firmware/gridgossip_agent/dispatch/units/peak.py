"""A grid tie's price on its highest import, which is paid once.

Each slot that wants more than the peak would pay something to raise it. The best peak is where
those bids add up to its price. Between two slots' outputs their sum is a straight line, so the
search walks from one such stretch to the next, starting from the last round's peak.
"""

from gridgossip_agent.protocol.numbers import RANGE, clip, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.source import Source
    from gridgossip_agent.protocol.numbers import Vector


class Peak:
    def __init__(self, price: float) -> None:
        self._price = single(price)
        self.paid = 0.0  # the highest import so far, up to which there is nothing more to pay
        self._level = 0.0

    def shave(self, source: "Source", target: "Vector", tau: "Vector") -> None:
        """Turn `source.output`, the optimum of each slot alone, into the optimum with the peak."""
        output = source.output
        least, most = max(self.paid, max(source.low)), max(output)
        level = clip(self._level, least, most)
        while least < most:
            bids = slope = 0.0
            below, above = least, most
            for k in range(len(output)):
                power = output[k]
                if power > level or power >= most:
                    # An import's marginal cost is flat, and includes the kink at zero.
                    bids += (target[k] - level) / tau[k] - source.marginal(k, RANGE)
                    slope += 1 / tau[k]
                    above = min(above, power)
                else:
                    below = max(below, power)
            best = level + (bids - self._price) / slope
            if best > above:
                least = level = above
            elif best < below:
                most = level = below
            else:
                least = most = best
        self._level = least
        for k in range(len(output)):
            if output[k] > least:
                output[k] = least
