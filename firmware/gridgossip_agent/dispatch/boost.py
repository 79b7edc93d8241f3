"""The boost g, which hurries a price across a gap between two units' costs.

With linear costs, or a load that cannot be met, a mismatch can stand still for thousands of rounds
while the price creeps along. A slot's boost grows for as long as that lasts, and then collapses.
It multiplies a quantity that is zero at the optimum, so it moves no equilibrium.
"""

from gridgossip_agent.dispatch.numbers import shift, single, vector

_STILL = 0.004  # the most that a standing mismatch changes in a round, as a share of itself
_NOISE = 5e-6  # a smaller one is rounding
_GROWTH, _DECAY = 1.15, 0.5


class Boost:
    def __init__(self, slots: int, limit: float) -> None:
        self._limit = single(limit)
        self._mismatch, self._gain = vector(slots), vector(slots)
        for k in range(slots):
            self._gain[k] = 1.0

    def gain(self, k: int, mismatch: float) -> float:
        """Call once a round for each slot."""
        size, gain = abs(mismatch), self._gain[k]
        if size > _NOISE and abs(mismatch - self._mismatch[k]) < _STILL * size:
            self._gain[k] = gain = min(gain * _GROWTH, self._limit)
        elif gain > 1:
            self._gain[k] = gain = max(gain * _DECAY, 1.0)
        self._mismatch[k] = mismatch
        return gain

    def shift(self) -> None:
        shift(self._mismatch)
        shift(self._gain)
