"""Relaxed ADMM on the trades between neighbours. It needs two-way links of equal weight.

Board i publishes its price ζ and, for each neighbour j, the power t_ij that it sends there. Each
link has a step κ for every slot, which `steps.py` adapts. One round is, in every slot:

    w_ij   = t_ij + κ ζ − ρ (t_ij + t_ji) − σ κ (ζ − ζ_j)      its offer to j
    target = l + Σ w_ij
    I', S' = argmin cost + ‖I' − target‖² / 2τ                 within its limits;  τ = Σ κ
    ζ'     = (target − I') / τ
    t_ij'  = w_ij − κ ζ'

With ρ = σ this is the textbook method. An offer also leans back towards the running mean of its
trade, which damps the circling of ζ and t. The fleet rests only where trades cancel and prices
agree, even if a lost message or a reboot has left the two ends of a link with different steps.

A message is ζ, then each t_ij after the number of the board that it is for, then each link's rungs.
"""

from gridgossip_agent.dispatch.methods.method import NEARLY, Method
from gridgossip_agent.dispatch.methods.steps import FINE, Steps
from gridgossip_agent.protocol.numbers import ROUNDING, confine, largest, shift, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from gridgossip_agent.dispatch.methods.method import Balance, Heard
    from gridgossip_agent.dispatch.methods.steps import Rule
    from gridgossip_agent.protocol.numbers import Vector


class _Link:
    def __init__(self, size: int, first_step: float, rule: "Rule") -> None:
        self.first_step = first_step
        self.steps = Steps(size, first_step, rule)
        self.trade = vector(size)  # t_ij, or w_ij during a round
        self.usual = vector(size)  # its running mean


class Admm(Method):
    def __init__(self, unit: "Balance", gains: "dict[str, Any]") -> None:
        self._unit = unit
        self._index = gains["index"]
        self._kappa = single(gains["kappa"])
        self._rho = single(gains["rho"])
        self._sigma = single(gains["sigma"])
        self._rule = gains["adapt"]
        self._damping = single(self._rule["damping"])
        self.links: dict[int, _Link] = {}  # by the neighbour's number
        self._target, self._tau = vector(len(unit.load)), vector(len(unit.load))
        self._mismatch, self._gap = vector(len(unit.load)), vector(len(unit.load))  # of one link
        for k in range(0, len(unit.load), unit.rows):
            unit.price[k] = 1.0

    def message(self) -> bytes:
        parts = [bytes(self._unit.price)]
        for index, link in self.links.items():
            parts.append(bytes(vector(1, index)) + bytes(link.trade))
        return b"".join(parts + [bytes(link.steps.rungs) for link in self.links.values()])

    def accepts(self, values: int, rungs: bytes) -> bool:
        size, count = len(self._target), len(rungs)
        return not count % size and values == size + count + count // size

    def step(self, neighbours: "Sequence[Heard]") -> float:
        self._begin()
        residual = self.mismatch_now = 0.0
        for each in neighbours:
            residual = max(residual, self._answer(each.index, each.values, each.rungs))
        if not neighbours:  # trading with itself, a board has to meet its own load
            link = self.links[self._index]
            residual = self._offer(link, self._unit.price, link.trade, 0)
        return max(residual, self._respond())

    def _begin(self) -> None:
        self._target[:] = self._unit.load
        self._tau[:] = vector(len(self._tau))

    def _answer(self, index: int, values: "Vector", rungs: bytes) -> float:
        link, size = self.links[index], len(self._target)
        for place in range(len(rungs) // size):
            start = size + place * (size + 1)
            if values[start] == self._index:
                link.steps.lean(rungs, place * size, FINE // 2)
                return self._offer(link, values, values, start + 1)
        self._repeat_offer(link)
        self.mismatch_now = 1.0
        return 1.0  # it does not hear this board yet

    def _offer(self, link: _Link, prices: "Vector", trades: "Vector", start: int) -> float:
        """Turn a link's trades into offers, given the other end's prices and trades."""
        mine, price, mismatch, gap = link.trade, self._unit.price, self._mismatch, self._gap
        for k in range(len(mine)):
            mismatch[k], gap[k] = mine[k] + trades[start + k], price[k] - prices[k]
        residual = self._residual(link)
        self.mismatch_now = max(self.mismatch_now, abs(mismatch[0]))
        link.steps.adapt(mismatch, gap, self._unit)
        kappas, usual = link.steps.tau, link.usual
        target, tau = self._target, self._tau
        rho, sigma, damping = self._rho, self._sigma, self._damping
        for k in range(len(mine)):
            kappa, trade = kappas[k], mine[k]
            usual[k] = mean = (usual[k] + trade) / 2
            trade += damping * (mean - trade) - rho * mismatch[k]
            mine[k] = offer = trade + kappa * (price[k] - sigma * gap[k])
            target[k] += offer
            tau[k] += kappa
        return residual

    def _residual(self, link: _Link) -> float:
        """The largest mismatch or price gap on a link, beyond what rounding explains."""
        residual = max(largest(self._mismatch), largest(self._gap))
        if residual > NEARLY:
            return residual
        residual = 0.0
        for k in range(len(self._gap)):
            price = abs(self._unit.price[k])
            sizes = abs(link.trade[k]) + link.first_step * price
            mismatch = abs(self._mismatch[k]) - ROUNDING * sizes
            residual = max(residual, mismatch, abs(self._gap[k]) - ROUNDING * price)
        return residual

    def _repeat_offer(self, link: _Link) -> None:
        trade, kappa, price = link.trade, link.steps.tau, self._unit.price
        for k in range(len(trade)):
            trade[k] += kappa[k] * price[k]
            self._target[k] += trade[k]
            self._tau[k] += kappa[k]

    def _respond(self) -> float:
        confine(self._target)
        unrest, price = self._unit.respond(self._target, self._tau), self._unit.price
        for link in self.links.values():
            offers, kappa = link.trade, link.steps.tau
            for k in range(len(price)):
                offers[k] -= kappa[k] * price[k]
            confine(offers)
        return unrest

    def refit(self) -> None:
        self.rest()
        self._begin()
        for link in self.links.values():
            self._repeat_offer(link)
        self._respond()

    def rest(self) -> None:
        for link in self.links.values():
            link.steps.warm_up()

    def relink(self, neighbours: "Sequence[Heard]") -> None:
        """Trades stay as they are; a new neighbour starts with none."""
        weights = [(each.index, each.weight) for each in neighbours] or [(self._index, 1.0)]
        old, self.links = self.links, {}
        for index, weight in weights:
            link = self.links[index] = _Link(len(self._target), self._kappa * weight, self._rule)
            if index in old:
                link.trade[:] = link.usual[:] = old.pop(index).trade
        self.rungs = len(self.links) * len(self._target)

    def shift(self) -> None:
        for link in self.links.values():
            shift(link.trade, self._unit.rows)
            shift(link.usual, self._unit.rows)
            link.steps.shift(self._unit.rows)
