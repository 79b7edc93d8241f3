"""The boost g, which hurries a price across a gap between two units' costs.

With linear costs, or a load that cannot be met, a mismatch can stand still for thousands of rounds
while the price creeps along. A slot's boost grows for as long as that lasts, and then collapses.
It multiplies a quantity that is zero at the optimum, so it moves no equilibrium.
"""

from gridgossip_agent.dispatch.numbers import shift, single, vector

_STILL = 0.004  # the most that a standing mismatch changes in a round, as a share of itself
_NOISE = 5e-6  # a smaller one is rounding
_GROWTH, _DECAY = 1.15, 0.5
_LONGEST_STRIDE = 1.0  # of gain times mismatch; more would overshoot by as much as it saves


class Boost:
    def __init__(self, slots: int, limit: float) -> None:
        self._limit = single(limit)
        self._mismatch, self._gain = vector(slots), vector(slots)
        for k in range(slots):
            self._gain[k] = 1.0

    def gain(self, k: int, mismatch: float) -> float:
        """Call once a round for each slot."""
        size, change, gain = abs(mismatch), abs(mismatch - self._mismatch[k]), self._gain[k]
        if size > _NOISE and change < _STILL * size:
            self._gain[k] = gain = max(
                min(gain * _GROWTH, self._limit, _LONGEST_STRIDE / size), 1.0
            )
        elif gain > 1:
            # A unit has answered. If it answered in force, go on no harder than without a boost.
            self._gain[k] = gain = max(gain * _DECAY, 1.0) if change < _DECAY * size else 1.0
        self._mismatch[k] = mismatch
        return gain

    def shift(self) -> None:
        shift(self._mismatch)
        shift(self._gain)
