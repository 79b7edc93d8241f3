"""Equation (10) to the letter, by forward Euler, with the exact penalty (6).

    İ = −L ∂_I f + ν₁ z                           (10a)
    Ṡ = −∂_S f                                    (10b)
    ż = −α z − β L z − v + ν₂ (l − I)             (10c)
    v̇ = α β L z                                   (10d)

It is here to reproduce Section V. The penalty makes it chatter at every limit, so it never
settles, and a lost message or a reboot breaks Σv = 0. `dac.py` has neither fault.
"""

from gridgossip_agent.dispatch.methods.method import Method
from gridgossip_agent.protocol.numbers import RANGE, clip, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from gridgossip_agent.dispatch.methods.method import Heard
    from gridgossip_agent.dispatch.units.battery import Battery
    from gridgossip_agent.dispatch.units.unit import Unit


class Euler(Method):
    def __init__(self, unit: "Unit", gains: "dict[str, Any]") -> None:
        if unit.source is None:
            raise ValueError("euler needs a source, even one that is held at zero")
        slots = len(unit.load)
        self._unit, self._source = unit, unit.source
        self._alpha, self._beta = single(gains["alpha"]), single(gains["beta"])
        self._nu1, self._nu2 = single(gains["nu1"]), single(gains["nu2"])
        self._step, self._penalty = single(gains["step"]), single(gains["penalty"])  # 1/ε
        # The paper moves a power by a price. In per-unit terms that takes the ratio of the bases.
        self._mobility = single(gains["mobility"])
        self.mismatch, self.integral = vector(slots), vector(slots)  # z and v
        self._storage_slope = vector(slots)  # ∂_S f; ∂_I f is the unit's price
        for k in range(slots):
            unit.injection[k] = gains["initial"][k]

    def message(self) -> bytes:
        return bytes(self._unit.price) + bytes(self.mismatch)

    def accepts(self, values: int, rungs: bytes) -> bool:
        return values == 2 * len(self.mismatch) and not rungs

    def step(self, neighbours: "Sequence[Heard]") -> float:
        unit, slots, residual = self._unit, len(self.mismatch), 0.0
        for k in range(slots):
            price, z, v, injection = (
                unit.price[k],
                self.mismatch[k],
                self.integral[k],
                unit.injection[k],
            )
            price_spread = z_spread = 0.0
            for neighbour in neighbours:
                price_spread += neighbour.weight * (price - neighbour.values[k])
                z_spread += neighbour.weight * (z - neighbour.values[slots + k])
            z_rate = -self._alpha * z - self._beta * z_spread - v
            z_rate += self._nu2 * (unit.load[k] - injection)
            unit.injection[k] = self._advance(
                injection, self._nu1 * z - self._mobility * price_spread
            )
            self.mismatch[k] = self._advance(z, z_rate)
            self.integral[k] = self._advance(v, self._alpha * self._beta * z_spread)
            if unit.battery:
                power = unit.battery.power
                power[k] = self._advance(power[k], -self._mobility * self._storage_slope[k])
            residual = max(residual, abs(price_spread), abs(self._storage_slope[k]))
            residual = max(residual, abs(z_rate / self._nu2), abs(z * self._alpha / self._nu2))
        self.refit()
        return residual

    def _advance(self, value: float, rate: float) -> float:
        return clip(value + self._step * rate, -RANGE, RANGE)

    def refit(self) -> None:
        """Take the subgradients of the penalized cost (6) at the present state."""
        unit, source, battery = self._unit, self._source, self._unit.battery
        output, slope, previous = source.output, unit.price, source.previous
        for k in range(len(output)):
            output[k] = power = unit.injection[k] + (battery.power[k] if battery else 0.0)
            slope[k] = source.marginal(k, power) + self._push(power, source.low[k], source.high[k])
            if previous is not None:
                ramp = self._push(power - previous, -source.ramp_down, source.ramp_up)
                slope[k] += ramp
                if k:
                    slope[k - 1] -= ramp
            previous = power
        if battery:
            self._storage_subgradient(battery)
        for k in range(len(output)):
            limit = (
                self._push(unit.injection[k], unit.least[k], unit.most[k]) if unit.limited else 0.0
            )
            slope[k] = clip(slope[k] + limit, -RANGE, RANGE)

    def _storage_subgradient(self, battery: "Battery") -> None:
        slope, stored, last = self._storage_slope, battery.initial, len(battery.power) - 1
        for k in range(last + 1):
            stored = battery.stored_after(k, stored, battery.power[k])
            slope[k] = self._push(stored, battery.floor[k], battery.ceiling[k])
        slope[last] -= battery.final_value
        later = 0.0  # a slot's power counts towards the energy of every slot from it on
        for k in range(last, -1, -1):
            power, later = battery.power[k], later * battery.retention + slope[k]
            if power > 0:
                own = later * battery.charge_efficiency + battery.charge_cost
            else:
                own = later / battery.discharge_efficiency - battery.discharge_cost
            own += self._push(power, -battery.discharge_max[k], battery.charge_max[k])
            slope[k] = clip(self._unit.price[k] + own, -RANGE, RANGE)

    def _push(self, value: float, low: float, high: float) -> float:
        """A subgradient of ([value − high]⁺ + [low − value]⁺) / ε."""
        return self._penalty if value > high else -self._penalty if value < low else 0.0
