"""A step τ for each slot, which the boards adapt by themselves.

A round moves power by τ times the price gap, and the price by the mismatch over τ. With linear
costs either can creep for thousands of rounds while the other stands still. So τ grows while the
gap is the larger of the two price changes, and shrinks while the mismatch's is. It multiplies only
what is zero at the optimum, so it moves no equilibrium.

Steps lie on a ladder. A board publishes its rungs, a byte a slot, and leans towards those that it
hears: neighbours with very different steps would be unstable.
"""

from gridgossip_agent.protocol.numbers import RANGE, shift, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    from gridgossip_agent.dispatch.methods.method import Balance
    from gridgossip_agent.protocol.numbers import Vector

    class Rule(TypedDict):
        """How a method adapts. `gap` is a price gap, and `drift` a mismatch over its step."""

        smoothing: float  # the share of each round in the running means of both
        gap_lead: float  # the step grows while the mean gap is this many times the mean drift,
        gap_wobble: float  # and the gap is within this share of its mean,
        grow: float  # by this many rungs a round
        drift_lead: float  # and the same for shrinking it
        drift_wobble: float
        shrink: float
        damping: float  # for the method itself to use


_RATIO, _START, _TOP = 1.2, 20, 61  # from 1/38 to 1,760 times the first step
FINE = 256  # heights are counted in this many parts of a rung
_NOISE = 3e-6  # a smaller gap or mismatch is rounding
_RELAX = FINE // 4  # with nothing left to hurry, a long or a short step only costs precision
_DEAR = 20  # per unit
_LEAK = 300  # rounds in which a step that nothing moves drifts back towards the first
_COOLING, _COLDEST = 300, 3000  # rounds in which adapting slows to half, and stops slowing


def _ladder(step: float) -> "Vector":
    """The step on each rung."""
    steps, ratio = vector(_TOP + 1, step), single(_RATIO)
    for rung in range(_START, _TOP):
        steps[rung + 1] = steps[rung] * ratio
    for rung in range(_START, 0, -1):
        steps[rung - 1] = steps[rung] / ratio
    return steps


class Steps:
    def __init__(self, slots: int, first: float, rule: "Rule | None") -> None:
        self._ladder = _ladder(first)
        self.rule = {name: single(value) for name, value in (rule or {}).items()}  # type: ignore[arg-type]
        self.tau = vector(slots, first)
        self.rungs = bytearray([_START] * slots)
        self._heights = [_START * FINE] * slots
        self.drift, self._gap = vector(slots), vector(slots)  # running means
        self._rounds = 0

    def warm_up(self) -> None:
        """A new solve begins."""
        self._rounds = 0

    def lean(self, heard: bytes, start: int, share: int) -> None:
        """Move towards a neighbour's rungs, by `share` parts of a rung for each one between."""
        rungs, heights = self.rungs, self._heights
        for k in range(len(rungs)):
            heights[k] += share * (heard[start + k] - rungs[k])

    def adapt(self, mismatch: "Vector", gap: "Vector", unit: "Balance") -> None:
        """Move each slot's step, given this round's mismatches and price gaps."""
        rule = self.rule
        smoothing, gap_lead, drift_lead = rule["smoothing"], rule["gap_lead"], rule["drift_lead"]
        gap_wobble, drift_wobble = rule["gap_wobble"], rule["drift_wobble"]
        # A long solve adapts less and less, or the steps could circle for ever.
        self._rounds = min(self._rounds + 1, _COLDEST)
        pace = FINE * _COOLING // (_COOLING + self._rounds)
        grow, shrink = int(pace * rule["grow"]), int(pace * rule["shrink"])
        taus, rungs, heights = self.tau, self.rungs, self._heights
        drifts, gaps = self.drift, self._gap
        strain, has_parts = unit.strain, len(unit.strain)
        # A target holds τ times the price, and must stay in range. The prices of an outage get
        # shorter steps still, or they could take thousands of rounds to climb that far.
        is_dear = max(unit.price) > _DEAR
        # Locals, since MicroPython looks up any other name each time.
        size = abs
        noise = _NOISE
        fine, level = FINE, _START * FINE
        for k in range(len(taus)):
            tau, height = taus[k], heights[k]
            drift, now, mean_drift, mean_gap = mismatch[k] / tau, gap[k], drifts[k], gaps[k]
            if has_parts and size(strain[k]) > size(now):
                now = strain[k]  # the gap between a board's own source and battery
            drifts[k] = mean_drift = mean_drift + smoothing * (drift - mean_drift)
            gaps[k] = mean_gap = mean_gap + smoothing * (now - mean_gap)
            drift_size, gap_size = size(mean_drift), size(mean_gap)
            price = size(unit.price[k]) if is_dear or height > level else 0
            if price and tau * price * (1 + is_dear * price) > RANGE / 4:
                height -= fine
            elif gap_size > gap_lead * drift_size + noise:
                if size(now - mean_gap) <= gap_wobble * gap_size:
                    height += grow
            elif (
                drift_size > drift_lead * gap_size + noise / tau
                and size(drift - mean_drift) <= drift_wobble * drift_size
            ):
                height -= shrink
            if height > level and gap_size < noise:
                height -= _RELAX
            elif height < level and drift_size * tau < noise:
                height += _RELAX
            heights[k] = height = height - (height - level + _LEAK // 2) // _LEAK
            rung = (height + fine // 2) // fine
            if rung != rungs[k]:
                if not 0 <= rung <= _TOP:
                    rung = _TOP if rung > 0 else 0
                    heights[k] = rung * fine
                rungs[k], taus[k] = rung, self._ladder[rung]

    def shift(self, rows: int) -> None:
        for values in (self.tau, self.rungs, self._heights, self.drift, self._gap):
            shift(values, rows)
        self.warm_up()
