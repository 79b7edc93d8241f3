"""The paper's dac+(L∂,∂) dynamics (10), as rounds that survive rounding, loss and reboots.

Board i publishes its price ζ and a potential y, and hears the same from its neighbours j. With
(L x) = Σ a_ij (x − x_j) and d its weighted degree, one round is, in every slot:

    z      = l − I − L y                          (10c)  its share of the fleet's mismatch
    target = I + τ (ζ − γ L ζ / d) + ν z          (10a)  towards dearer neighbours and the load
    I', S' = argmin cost + ‖I' − target‖² / 2τ    (10a, 10b)  within its limits
    ζ'     = (target − I') / τ                    the subgradient ∂f, taken implicitly
    y'     = y + β (z − (I' − I)) / d             (10d)

The paper's v is L y. It sums to zero over a balanced graph whatever y holds, so there is no
invariant to lose. The estimator's rate α is one per round. `steps.py` adapts each slot's step τ.
The target takes z a little further from its running mean, which damps the circling of ζ and I.
"""

from gridgossip_agent.dispatch.methods.method import NEARLY, Method
from gridgossip_agent.dispatch.methods.steps import FINE, Steps
from gridgossip_agent.protocol.numbers import (
    RANGE,
    ROUNDING,
    clip,
    confine,
    largest,
    shift,
    single,
    vector,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from gridgossip_agent.dispatch.methods.method import Balance, Heard
    from gridgossip_agent.protocol.numbers import Vector

# How far a board's steps move towards the mean of its neighbours' in a round.
_LEAN = 0.8 * FINE
# A common offset in y does nothing but cost precision. Each new slot forgets a little of it.
_KEPT_POTENTIAL = 0.9


class Dac(Method):
    def __init__(self, unit: "Balance", gains: "dict[str, Any]") -> None:
        size = len(unit.load)
        self._unit = unit
        self._degree = degree = single(gains["degree"])
        self._first_step = single(gains["tau"]) * degree
        self._gamma = single(gains["gamma"])
        self._nu = single(gains["nu"])
        self._damping = single(gains["adapt"]["damping"] if gains.get("adapt") else 0.0)
        self._potential_gain = single(gains["beta"]) / degree
        self._steps = Steps(size, self._first_step, gains.get("adapt"))
        self.rungs = size if gains.get("adapt") else 0  # the theorem's steps are fixed
        self.target = vector(size)
        for k in range(0, size, unit.rows):
            self.target[k] = self._first_step
        self.potential = vector(size)
        self._mismatch, self._gap = vector(size), vector(size)  # z and L ζ / d
        self._unbalanced = vector(size)  # l − L y: the mismatch before this board's injection

    def message(self) -> bytes:
        return bytes(self._unit.price) + bytes(self.potential) + self._steps.rungs[: self.rungs]

    def accepts(self, values: int, rungs: bytes) -> bool:
        return values == 2 * len(self.target) and len(rungs) == self.rungs

    def step(self, neighbours: "Sequence[Heard]") -> float:
        self._compare(neighbours)
        residual = self._residual()
        self.mismatch_now = abs(self._mismatch[0])
        if self.rungs:
            for each in neighbours:
                self._steps.lean(each.rungs, 0, int(_LEAN * each.weight / self._degree))
            self._steps.adapt(self._mismatch, self._gap, self._unit)
        self._move_target()
        unrest = self._unit.respond(self.target, self._steps.tau)
        self._track_mismatch()
        return max(residual, unrest)

    def _compare(self, neighbours: "Sequence[Heard]") -> None:
        load, prices, injection = self._unit.load, self._unit.price, self._unit.injection
        potentials, mismatches, gaps = self.potential, self._mismatch, self._gap
        degree, size = self._degree, len(gaps)
        heard = [(each.weight, each.values) for each in neighbours]
        for k in range(size):
            price, potential = prices[k], potentials[k]
            unbalanced, disagreement = load[k], 0.0
            for weight, values in heard:
                disagreement += weight * (price - values[k])
                unbalanced -= weight * (potential - values[size + k])
            self._unbalanced[k] = unbalanced
            mismatches[k], gaps[k] = unbalanced - injection[k], disagreement / degree

    def _residual(self) -> float:
        """The largest of |z| and |L ζ|, beyond what rounding explains."""
        unit, degree = self._unit, self._degree
        residual = max(largest(self._mismatch), degree * largest(self._gap))
        if residual > NEARLY:
            return residual
        residual = 0.0
        for k in range(len(self._gap)):
            price = abs(unit.price[k])
            sizes = degree * abs(self.potential[k]) + abs(unit.injection[k])
            mismatch = abs(self._mismatch[k]) - ROUNDING * (sizes + self._first_step * price)
            residual = max(residual, mismatch, degree * (abs(self._gap[k]) - ROUNDING * price))
        return residual

    def _move_target(self) -> None:
        target = self.target
        mismatches, gaps = self._mismatch, self._gap
        prices, injections = self._unit.price, self._unit.injection
        tau, drifts = self._steps.tau, self._steps.drift
        gamma, nu, damping = self._gamma, self._nu, self._damping
        for k in range(len(target)):
            step, mismatch = tau[k], mismatches[k]
            mismatch += damping * (mismatch - step * drifts[k])
            target[k] = injections[k] + step * (prices[k] - gamma * gaps[k]) + nu * mismatch
        confine(target)

    def _track_mismatch(self) -> None:
        potential, unbalanced, injection = self.potential, self._unbalanced, self._unit.injection
        gain = self._potential_gain
        for k in range(len(potential)):
            potential[k] += gain * (unbalanced[k] - injection[k])
        confine(potential)

    def refit(self) -> None:
        self._steps.warm_up()
        self._unit.respond(self.target, self._steps.tau)

    def rest(self) -> None:
        self._steps.warm_up()

    def adopt(self, values: "Vector") -> None:
        size, tau = len(self.target), self._steps.tau
        for k in range(size):
            self.target[k] = clip(tau[k] * values[k], -RANGE, RANGE)
            self.potential[k] = values[size + k]
        self.refit()

    def shift(self) -> None:
        rows = self._unit.rows
        shift(self.target, rows)
        shift(self.potential, rows)
        self._steps.shift(rows)
        for row in range(-rows, 0):
            self.potential[row] *= _KEPT_POTENTIAL
