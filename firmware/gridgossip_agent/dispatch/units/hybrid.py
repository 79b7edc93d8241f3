"""A source and a battery on one board take turns, perhaps behind shared `injection` limits."""

from gridgossip_agent.protocol.numbers import clip, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.battery import Battery
    from gridgossip_agent.dispatch.units.source import Source
    from gridgossip_agent.dispatch.units.unit import Unit
    from gridgossip_agent.protocol.numbers import Vector

# One turn a round keeps up, unless an injection limit binds.
_PASSES_AT_A_LIMIT, _CLOSE_ENOUGH = 3, 2e-6


class Hybrid:
    def __init__(self, source: "Source", battery: "Battery") -> None:
        self._source = source
        self._battery = battery
        self.held_back = vector(len(source.output))  # the multiplier of the injection limits

    def respond(self, unit: "Unit", target: "Vector", tau: "Vector") -> float:
        """Set the unit's injection. Returns how far its two parts still are from agreeing."""
        for _ in range(_PASSES_AT_A_LIMIT):
            unrest, overshoot = self._share(unit, target, tau)
            if overshoot < _CLOSE_ENOUGH:
                break
        return max(unrest, overshoot)

    def _share(self, unit: "Unit", target: "Vector", tau: "Vector") -> "tuple[float, float]":
        """One warm-started pass over battery, source and injection limits, each solved exactly.

        Returns the largest price gap between the parts, and how far their sum is beyond its limits.
        """
        aim, unserved, strain = unit.aim, unit.unserved, unit.strain
        output, power = self._source.output, self._battery.power
        held_back = self.held_back
        strain[:] = output
        for k in range(len(aim)):
            aim[k] = output[k] + tau[k] * held_back[k] + unserved[k] - target[k]
        self._battery.respond(aim, tau)
        for k in range(len(aim)):
            aim[k] = output[k] + power[k] - aim[k]
        self._source.respond(aim, tau)
        unrest = overshoot = 0.0
        for k in range(len(aim)):
            generated = output[k]
            unit.injection[k] = net = generated - power[k]
            strain[k] = gap = (generated - strain[k]) / tau[k]
            unrest = max(unrest, abs(gap))
            if unit.limited:
                unlimited = net + tau[k] * held_back[k]
                unit.injection[k] = limited = clip(unlimited, unit.least[k], unit.most[k])
                held_back[k] = (unlimited - limited) / tau[k]
                overshoot = max(overshoot, abs(net - limited))
        return unrest, overshoot
