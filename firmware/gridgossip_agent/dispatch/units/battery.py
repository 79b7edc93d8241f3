"""Storage: the energy limits (5d), with the losses, rate limits and costs of Remark 3.1.

Given a worth for stored energy, each slot's best power is a clipped straight line. So the energy
held after a slot is a rising, piecewise-linear function of that worth. A forward pass builds this
function and notes the worths at which it meets the floor and the ceiling. A backward pass starts
from the final value and changes it only where a limit demands. The result is exact.

`backup`, and the `final` of a rolling run, are floors that yield: they raise the worth only to just
under the price at which load is shed. So they outbid every source and no load.

Most rounds leave the battery against the same limits as the round before. Between two of those the
worth is one number, which Newton's method finds. That is tried first, and kept if it is optimal.
"""

from gridgossip_agent.protocol.numbers import RANGE, ROUNDING, clip, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.protocol.config import BatterySpec
    from gridgossip_agent.protocol.numbers import Vector

_FLOOR, _CEILING = 1, 2
_NEWTON_STEPS = 3
_GRAZE = 1e-6  # an energy this far past a limit is on it
_UNDER_THE_CAP, _NO_LIMIT = 0.9, 1e30


class Battery:
    def __init__(self, spec: "BatterySpec", slots: int) -> None:
        self.power = vector(slots)  # the paper's S: into the battery, measured at the bus
        self.initial = 0.0  # the energy held before the first slot
        self.floor, self.ceiling = vector(slots), vector(slots)  # at the end of each slot
        self.charge_max, self.discharge_max = vector(slots), vector(slots)
        self.use = vector(slots)  # what leaves the store and never reaches the bus
        self._spec = spec
        self._wanted = vector(slots)  # the floor with those that yield,
        self._top_bid = 0.0  # and the most worth that they give
        self.final_value = single(spec["final_value"])
        self.retention = single(spec["retention"])
        self.charge_efficiency = gain = single(spec["charge_efficiency"])
        self.discharge_efficiency = loss = single(spec["discharge_efficiency"])
        self.charge_cost = single(spec["charge_cost"])
        self.discharge_cost = single(spec["discharge_cost"])
        wear, waste = self.charge_cost + self.discharge_cost, 1 / loss - gain
        self._burn_below = -wear / waste if wear < waste * RANGE else -RANGE
        # Charging and discharging then lie on one line, with only two corners.
        self._ideal = not (wear or waste)
        # For each slot, the worths between which the energy keeps its limits.
        self._least_worth, self._most_worth = vector(slots), vector(slots)
        # The function's corners, sorted, from _head up to _tail: a worth and a change of slope.
        corners = (2 if self._ideal else 5) * slots + 2
        self._worth, self._bend = vector(corners), vector(corners)
        self._head = self._tail = 0
        # The limit, if any, that changed the worth at the end of each slot in the last answer.
        self._touches = bytearray(slots)
        self._steady = False  # whether the answer before had the same

    def fit_limits(self, price_cap: float) -> None:
        """Call after filling in the limits and setting `initial`."""
        self._steady = False
        spec, wanted = self._spec, self._wanted
        bid = single(_UNDER_THE_CAP) * price_cap - self.discharge_cost
        self._top_bid = bid * self.discharge_efficiency
        final = min(single(spec["final"]), self.ceiling[-1])
        if not spec.get("final_yields"):
            self.floor[-1] = max(self.floor[-1], final)
        # No slot can move more than the whole range, which keeps the corners close together.
        span = max(max(self.ceiling), self.initial) - min(self.initial, 0.0)
        for k in range(len(self.power)):
            wanted[k] = max(self.floor[k], min(spec.get("backup", 0.0), self.ceiling[k]))
            room = (span + self.use[k]) / self.charge_efficiency
            self.charge_max[k] = min(self.charge_max[k], room)
            self.discharge_max[k] = min(self.discharge_max[k], span)
        wanted[-1] = max(wanted[-1], final)

    def stored_after(self, k: int, before: float, power: float) -> float:
        flow = power * self.charge_efficiency if power > 0 else power / self.discharge_efficiency
        return before * self.retention + flow - self.use[k]

    def power_range(self, level: "float | None") -> "tuple[float, float]":
        """Of the first slot. It includes rest, and a `level` at a limit goes no further."""
        rested = self.initial * self.retention - self.use[0]
        spare, room = rested - self.floor[0], self.ceiling[0] - rested
        if level is not None and level <= self.floor[0]:
            spare = 0.0
        if level is not None and level >= self.ceiling[0]:
            room = min(room, self.initial - rested)
        return (
            0.0 - clip(spare * self.discharge_efficiency, 0.0, self.discharge_max[0]),
            clip(room / self.charge_efficiency, 0.0, self.charge_max[0]),
        )

    def fullness(self) -> float:
        """The energy held now, as a share of the most that it can hold."""
        capacity = max(self.ceiling)
        return clip(self.initial / capacity, 0.0, 1.0) if capacity > 0 else 0.0

    def respond(self, target: "Vector", tau: "Vector") -> None:
        """Set `power` to the argmin of cost(S) + Σ (S − target)² / 2τ within the limits.

        A limit that is out of reach, as after a measurement outside it, is approached at full rate.
        """
        if self._steady and self._retrace(target, tau):
            return
        self._bound_worth(target, tau)
        least, most, touches = self._least_worth, self._most_worth, self._touches
        self._steady = self.retention == 1
        later, end = self.final_value, len(touches)
        worth = later
        for k in range(end - 1, -1, -1):
            held = clip(later, least[k], most[k])
            touch = _FLOOR if held > later else _CEILING if held < later else 0
            if touch != touches[k]:
                touches[k], self._steady = touch, False
            if held != worth:
                self._follow(k + 1, end, worth, 0.0, target, tau)
                worth, end = held, k + 1
            least[k] = held  # for `_retrace` to start from
            later = held * self.retention
        self._follow(0, end, worth, 0.0, target, tau)

    def _retrace(self, target: "Vector", tau: "Vector") -> bool:
        """Answer by touching the same limits as last time. Returns False if that is not optimal."""
        touches, worths = self._touches, self._least_worth
        later, end = self.final_value, len(touches)
        while end:
            start, touch = end - 1, touches[end - 1]
            while start and not touches[start - 1]:
                start -= 1
            before = self._limit(start - 1) if start else self.initial
            wanted = self._limit(end - 1) - before
            worth = worths[end - 1] if touch else later
            for _ in range(_NEWTON_STEPS):
                # A floor can only raise the worth of earlier energy, and a ceiling only lower it.
                worth = max(worth, later) if touch == _FLOOR else min(worth, later)
                gained, slope, inside = self._follow(start, end, worth, before, target, tau)
                if not touch or abs(wanted - gained) <= _GRAZE + ROUNDING / 2 * slope * abs(worth):
                    break
                if not slope:
                    return False
                worth += (wanted - gained) / slope
            else:
                return False
            yields = touch == _FLOOR and self._wanted[end - 1] > self.floor[end - 1]
            if not inside or (yields and worth > self._top_bid):
                return False
            worths[end - 1] = later = worth
            end = start
        return True

    def _limit(self, k: int) -> float:
        return self._wanted[k] if self._touches[k] == _FLOOR else self.ceiling[k]

    def _follow(
        self, start: int, end: int, worth: float, before: float, target: "Vector", tau: "Vector"
    ) -> "tuple[float, float, bool]":
        """Set these slots' power for one worth.

        Returns the energy that they add to `before`, its derivative by the worth, and whether it
        keeps the limits that are not being touched.
        """
        gain, loss = self.charge_efficiency, self.discharge_efficiency
        bid, ask = worth * gain - self.charge_cost, self.discharge_cost + self._reluctance(worth)
        powers, use, floor, ceiling = self.power, self.use, self._wanted, self.ceiling
        gained = charging = discharging = 0.0
        inside = True
        for k in range(start, end):
            step, wanted = tau[k], target[k]
            power = wanted + step * bid
            if power > 0:
                if power < self.charge_max[k]:
                    charging += step
                else:
                    power = self.charge_max[k]
                gained += power * gain
            else:
                power = wanted + step * ask
                if power >= 0:
                    power = 0.0
                else:
                    if power > -self.discharge_max[k]:
                        discharging += step
                    else:
                        power = 0.0 - self.discharge_max[k]
                    gained += power / loss
            powers[k] = power
            gained -= use[k]
            if not (self._touches[k] or floor[k] <= before + gained <= ceiling[k]):
                past = max(floor[k] - before - gained, gained + before - ceiling[k])
                inside = inside and past <= _GRAZE
        steepness = 1 / loss if worth >= self._burn_below else gain
        return gained, charging * gain * gain + discharging * steepness / loss, inside

    def _reluctance(self, worth: float) -> float:
        """What discharging one unit gives up.

        Below some negative worth it would pay to burn energy by charging and discharging at once.
        No battery can, and one that tried by turns would never settle. So there, losses earn
        nothing. An optimum that burns no energy is the same either way.
        """
        edge = self._burn_below
        if worth >= edge:
            return worth / self.discharge_efficiency
        return edge / self.discharge_efficiency + (worth - edge) * self.charge_efficiency

    def _worth_at(self, reluctance: float) -> float:
        """The inverse of `_reluctance`."""
        worth, edge = reluctance * self.discharge_efficiency, self._burn_below
        if worth >= edge:
            return worth
        return edge + (reluctance - edge / self.discharge_efficiency) / self.charge_efficiency

    def _bound_worth(self, target: "Vector", tau: "Vector") -> None:
        """The forward pass. Energy counts from what an idle battery would hold, for precision."""
        idle = self.initial
        emptiest = fullest = 0.0
        self._head = self._tail = 0
        for k in range(len(target)):
            if self.retention < 1:
                idle *= self.retention
                emptiest *= self.retention
                fullest *= self.retention
                self._decay()
            idle -= self.use[k]
            charge_max, discharge_max = self.charge_max[k], self.discharge_max[k]
            self._add_slot(target[k], tau[k], charge_max, discharge_max)
            emptiest -= discharge_max / self.discharge_efficiency
            fullest += charge_max * self.charge_efficiency
            floor, ceiling = self.floor[k] - idle, self.ceiling[k] - idle
            least, most = -RANGE, RANGE
            if emptiest < floor:
                least = self._cut_below(floor - emptiest, _NO_LIMIT)[0]
                emptiest = floor if floor < fullest else fullest
            if self._wanted[k] > self.floor[k] and emptiest < fullest:
                wanted = self._wanted[k] - idle
                if emptiest < wanted and self._head < self._tail:
                    bid, short = self._cut_below(wanted - emptiest, self._top_bid)
                    least, emptiest = max(least, bid), wanted - short
            if fullest > ceiling:
                most = self._cut_above(fullest - ceiling, least)
                fullest = ceiling if ceiling > emptiest else emptiest
            self._least_worth[k], self._most_worth[k] = least, most

    def _add_slot(self, wanted: float, tau: float, charge_max: float, discharge_max: float) -> None:
        """Add the energy that one more slot stores, as a function of the worth."""
        add = self._add_corner
        if self._ideal:
            add(self.charge_cost - (wanted + discharge_max) / tau, tau)
            add(self.charge_cost + (charge_max - wanted) / tau, -tau)
            return
        gain, loss, edge = self.charge_efficiency, self.discharge_efficiency, self._burn_below
        steep, gentle = tau / (loss * loss), tau * gain / loss
        fully = self._worth_at(-(wanted + discharge_max) / tau - self.discharge_cost)
        barely = self._worth_at(-wanted / tau - self.discharge_cost)
        add(fully, gentle if fully < edge else steep)
        if fully < edge < barely:
            add(edge, steep - gentle)
        add(barely, -gentle if fully < edge and barely <= edge else -steep)
        slope = tau * gain * gain
        add((self.charge_cost - wanted / tau) / gain, slope)
        add((self.charge_cost + (charge_max - wanted) / tau) / gain, -slope)

    def _add_corner(self, at: float, change: float) -> None:
        worth, bend, low, tail = self._worth, self._bend, self._head, self._tail
        high = tail
        while low < high:
            middle = (low + high) >> 1
            if worth[middle] < at:
                low = middle + 1
            else:
                high = middle
        if low < tail:
            worth[low + 1 : tail + 1] = worth[low:tail]
            bend[low + 1 : tail + 1] = bend[low:tail]
        worth[low], bend[low] = at, change
        self._tail = tail + 1

    def _cut_below(self, rise: float, most: float) -> "tuple[float, float]":
        """Flatten the function's lowest `rise` of energy, but only up to the worth `most`.

        Returns the worth where that ends, and how much of the rise is left.
        """
        worth, bend = self._worth, self._bend
        at, slope = worth[self._head], bend[self._head]
        if at >= most:
            return most, rise
        for i in range(self._head + 1, self._tail):
            following = min(worth[i], most)
            climb = slope * (following - at)
            if climb >= rise or following == most:
                at = at + rise / slope if climb >= rise else most
                self._head = i - 1
                worth[i - 1], bend[i - 1] = at, slope
                return at, max(rise - climb, 0.0)
            rise -= climb
            at = following
            slope += bend[i]
        self._head = self._tail
        return at, rise

    def _cut_above(self, drop: float, least: float) -> float:
        """Flatten the function's highest `drop` of energy; return the worth where that begins."""
        if self._head == self._tail:
            return least
        worth, bend = self._worth, self._bend
        at, slope = worth[self._tail - 1], bend[self._tail - 1]
        for i in range(self._tail - 2, self._head - 1, -1):
            preceding = worth[i]
            fall = slope * (preceding - at)
            if fall >= drop:
                at += drop / slope
                self._tail = i + 2
                worth[i + 1], bend[i + 1] = at, slope
                return at
            drop -= fall
            at = preceding
            slope += bend[i]
        self._tail = self._head
        return at

    def _decay(self) -> None:
        """Carry the function over a slot's self-discharge: less energy, each unit worth more."""
        kept = self.retention
        for i in range(self._head, self._tail):
            self._worth[i] /= kept
            self._bend[i] *= kept * kept
