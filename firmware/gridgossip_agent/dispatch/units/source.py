"""A generator: its convex cost, its box (5c) and its ramps (5f)."""

from gridgossip_agent.protocol.numbers import RANGE, clip, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.protocol.config import SourceSpec
    from gridgossip_agent.protocol.numbers import Vector


class Source:
    """The marginal cost in a slot is linear + curvature·p, plus a step above each kink, plus
    the polynomial `higher`[0]·p² + `higher`[1]·p³ + ...
    """

    def __init__(self, spec: "SourceSpec", slots: int) -> None:
        self.output = vector(slots)
        self.low, self.high = vector(slots), vector(slots)
        self.linear, self.curvature = vector(slots), vector(slots)
        self.kinks = [(single(power), vector(slots)) for power in spec["kinks"]]
        self.higher = [single(term) for term in spec["higher"]]
        self.ramp_up, self.ramp_down = single(spec["ramp_up"]), single(spec["ramp_down"])
        self.previous: float | None = None  # the output before the first slot
        self._tangent = (vector(slots), vector(slots)) if self.higher else None
        self.ramps = self.peak = None
        if "peak_price" in spec:
            from gridgossip_agent.dispatch.units.peak import Peak

            self.peak = Peak(spec["peak_price"])
        if self.ramp_up < RANGE or self.ramp_down < RANGE:
            from gridgossip_agent.dispatch.units.ramps import Ramps

            self.ramps = Ramps(slots, self.kinks, self.ramp_up, self.ramp_down)

    def narrow_to_reach(self) -> None:
        """Narrow the box to what the ramps can reach. Call it after filling `low` and `high`."""
        if self.ramps:
            self.ramps.narrow(self.low, self.high, self.previous)

    def offer_early(self, credit: float) -> None:
        """Offer free power at a hair below nothing, and the earlier the lower.

        Of all the equally cheap plans, the fleet then takes the one that curtails last: batteries
        fill as soon as they can, and none discharges to no purpose.
        """
        rise = credit / (sum(1 for power in self.high if power > 0) + 4)
        offer = -credit
        for k in range(len(self.high)):
            if self.high[k] > 0:
                offer += rise
            self.linear[k] = offer

    def respond(self, target: "Vector", tau: "Vector") -> None:
        """Set `output` to the exact argmin of cost(p) + Σ (p − target)² / 2τ within the limits."""
        linear, curvature = self._quadratic_model()
        output, low, high, kinks = self.output, self.low, self.high, self.kinks
        for k in range(len(output)):
            stride = tau[k]
            stiffness = 1 + stride * curvature[k]
            pull = target[k] - stride * linear[k]
            power = pull / stiffness
            for kink, step in kinks:
                if power <= kink:
                    break
                pull -= stride * step[k]
                power = max(kink, pull / stiffness)
            output[k] = clip(power, low[k], high[k])
        if self.ramps:
            self.ramps.enforce(output, target, tau, linear, curvature)
        elif self.peak:
            self.peak.shave(self, target, tau)

    def marginal(self, k: int, power: float) -> float:
        """A subgradient of the cost in slot k."""
        slope = self.linear[k] + self.curvature[k] * power + self._higher_terms(power)[0]
        for kink, step in self.kinks:
            if power > kink:
                slope += step[k]
        return slope

    def _quadratic_model(self) -> "tuple[Vector, Vector]":
        """Higher terms are expanded about the present output: one Newton step per round."""
        if self._tangent is None:
            return self.linear, self.curvature
        linear, curvature = self._tangent
        for k in range(len(linear)):
            power = clip(self.output[k], self.low[k], self.high[k])
            slope, bend = self._higher_terms(power)
            bend = max(bend, -self.curvature[k])
            linear[k] = self.linear[k] + slope - bend * power
            curvature[k] = self.curvature[k] + bend
        return self._tangent

    def _higher_terms(self, power: float) -> "tuple[float, float]":
        """Their part of the marginal cost, and its derivative."""
        slope = bend = 0.0
        monomial, degree = power, 2
        for term in self.higher:
            bend += degree * term * monomial
            monomial *= power
            slope += term * monomial
            degree += 1
        return slope, bend
