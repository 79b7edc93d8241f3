"""Ramp limits (5f), met exactly by dynamic programming along the slots.

The answer lies between the two ramp-feasible envelopes of the slot-by-slot optimum. Where no ramp
binds they coincide, so only the runs of slots in which they differ need any work. Along such a run
we carry the derivative of the least cost so far, as a function of the present output. It is a
rising polyline, with a few corners for each slot that the unit needs to cross its range.
"""

from gridgossip_agent.protocol.numbers import clip, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.protocol.numbers import Vector


class Ramps:
    def __init__(
        self, slots: int, kinks: "list[tuple[float, Vector]]", up: float, down: float
    ) -> None:
        self._kinks, self._up, self._down = kinks, up, down
        self._floor, self._ceiling = vector(slots), vector(slots)
        corners = (4 + 2 * len(kinks)) * slots + 2
        self._power, self._slope = vector(corners), vector(corners)
        self._corners = 0

    def narrow(self, low: "Vector", high: "Vector", previous: "float | None") -> None:
        """Make both sides of the box ramp-feasible. Where box and ramps clash, the box wins."""
        up, down = self._up, self._down
        if previous is not None:
            _overlap(low, high, 0, previous - down, previous + up)
        for k in range(1, len(low)):
            _overlap(low, high, k, low[k - 1] - down, high[k - 1] + up)
        for k in range(len(low) - 2, -1, -1):
            _overlap(low, high, k, low[k + 1] - up, high[k + 1] + down)

    def enforce(
        self,
        output: "Vector",
        target: "Vector",
        tau: "Vector",
        linear: "Vector",
        curvature: "Vector",
    ) -> None:
        """Turn `output`, the optimum of each slot alone, into the optimum within the ramps."""
        if not self._envelop(output):
            return
        floor, ceiling, up, down = self._floor, self._ceiling, self._up, self._down
        self._corners = 0
        for k in range(len(output)):
            if floor[k] >= ceiling[k]:
                self._corners = 0
                continue
            self._restrict(floor[k], ceiling[k])
            self._add_cost(k, 1 / tau[k] + curvature[k], target[k] / tau[k] - linear[k])
            output[k] = self._spread()
        for k in range(len(output) - 2, -1, -1):
            if floor[k] < ceiling[k]:
                after = output[k + 1]
                output[k] = clip(clip(output[k], after - up, after + down), floor[k], ceiling[k])

    def _envelop(self, output: "Vector") -> bool:
        """Find the envelopes, unless `output` keeps its ramps already."""
        up, down, fall = self._up, self._down, -self._down
        for k in range(1, len(output)):
            if not fall <= output[k] - output[k - 1] <= up:
                break
        else:
            return False
        floor, ceiling = self._floor, self._ceiling
        floor[0] = ceiling[0] = low = high = output[0]
        for k in range(1, len(output)):
            power = output[k]
            floor[k] = low = min(power, low + up)
            ceiling[k] = high = max(power, high - down)
        for k in range(len(output) - 2, -1, -1):
            floor[k] = low = min(floor[k], low + down)
            ceiling[k] = high = max(ceiling[k], high - up)
        return True

    def _restrict(self, low: float, high: float) -> None:
        """Keep the polyline between two outputs. At the start of a run, it is flat."""
        power, slope = self._power, self._slope
        if not self._corners:
            power[0], power[1], slope[0], slope[1], self._corners = low, high, 0.0, 0.0, 2
            return
        first = self._split(low)
        end = self._split(high) + 1
        self._corners = end - first
        power[: end - first] = power[first:end]
        slope[: end - first] = slope[first:end]

    def _add_cost(self, k: int, stiffness: float, pull: float) -> None:
        """Add the derivative of slot k's own objective."""
        power, slope = self._power, self._slope
        for kink, step in self._kinks:
            if kink <= power[0]:
                pull -= step[k]
            elif kink < power[self._corners - 1]:
                self._split(kink)
                above = self._split(kink)
                for i in range(above, self._corners):
                    slope[i] += step[k]
        for i in range(self._corners):
            slope[i] += stiffness * power[i] - pull

    def _spread(self) -> float:
        """Return the best output, and open a flat stretch there as wide as the ramps allow."""
        power, slope, up, down = self._power, self._slope, self._up, self._down
        rising = 0
        while rising < self._corners and slope[rising] < 0:
            rising += 1
        best = _crossing(slope, power, rising, self._corners, 0.0)
        for i in range(self._corners - 1, rising - 1, -1):
            power[i + 2] = power[i] + up
            slope[i + 2] = slope[i]
        for i in range(rising):
            power[i] -= down
        power[rising], power[rising + 1] = best - down, best + up
        slope[rising] = slope[rising + 1] = 0.0
        self._corners += 2
        return best

    def _split(self, at: float) -> int:
        """Put a corner on the polyline, after any that are there already; return its index."""
        power, slope, count = self._power, self._slope, self._corners
        i = 0
        while i < count and power[i] <= at:
            i += 1
        value = _crossing(power, slope, i, count, at)
        power[i + 1 : count + 1] = power[i:count]
        slope[i + 1 : count + 1] = slope[i:count]
        power[i], slope[i] = at, value
        self._corners = count + 1
        return i


def _crossing(known: "Vector", wanted: "Vector", i: int, count: int, at: float) -> float:
    """Interpolate between corners i − 1 and i, or take the end that is nearest."""
    if i == 0:
        return wanted[0]
    if i == count:
        return wanted[i - 1]
    start, base = known[i - 1], wanted[i - 1]
    return base + (wanted[i] - base) * ((at - start) / (known[i] - start))


def _overlap(low: "Vector", high: "Vector", k: int, least: float, most: float) -> None:
    low[k], high[k] = clip(least, low[k], high[k]), clip(most, low[k], high[k])
