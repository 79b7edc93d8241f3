"""Line limits: each is one more balance for the fleet to keep, beside the load.

A flow is linear in the injections, so with c the relief that a board's power gives to a line,

    Σ (c I − s) = Σ c l − room,    s ≥ 0

summed over the boards. Only unit r is told the room. Every board has a slack s of its own, so a
line that is not full has a price of exactly zero and holds nobody back. The load is row 0, with
c = 1 and no slack. In the proximal step, each row's price is

    ζ_r = (target_r − c_r I) / τ_r, or 0 for a line if that is more

and Σ c_r ζ_r, the price at this board's bus, is the unit's own step with one target and one τ.

A network in pieces has a row for the load of each island in place of row 0. There c is 0 for the
boards of the other islands, which only pass that row's price and mismatch on.
"""

from gridgossip_agent.protocol.numbers import RANGE, ROUNDING, clip, shift, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.unit import Unit
    from gridgossip_agent.protocol.numbers import Vector

# The step assumes that the same lines have a price after it as before, and is redone if not.
_PASSES, _CLOSE_ENOUGH = 3, 2e-6
# Above this many times the unit's own cap, a line is overloaded rather than priced higher.
_CAP = 4
# With linear costs and full lines, prices and flows can circle the optimum for thousands of rounds.
# So once a solve has taken a while, a spring ties each price to its own running mean: it lends the
# row some power while the price is above it. At rest it lends none. The longer a solve takes, the
# slower the circling, and so the longer the mean and the softer the spring.
_PATIENCE, _OLDEST = 200, 5000  # steps
_MEAN_SPAN = 10  # the mean covers one part in this many of the steps so far
_GIVE, _FADING = 160, 600  # the spring is τ times the first, over the second plus the steps so far
_LONGEST_STEP = 8.0  # that counts in this; a longer one would turn rounding into power


class Lines:
    """A unit as the methods see it in a network: its vectors hold `rows` values for each slot."""

    def __init__(self, unit: "Unit", reliefs: "list[float]", islands: int = 0) -> None:
        """If there are `islands`, that many of `reliefs` are theirs, and come first."""
        slots = len(unit.load)
        self._unit = unit
        self._reliefs = ([] if islands else [1.0]) + [single(relief) for relief in reliefs]
        self._loads = islands or 1  # the rows that have no slack
        self.stranded = vector(slots if islands else 0)  # unit r's load on islands with no board
        self._rooms = [vector(slots) for _ in reliefs]
        self.rows = rows = len(self._reliefs)
        self.load = vector(slots * rows)
        self.injection = vector(slots * rows)  # c I − s
        self.price = vector(slots * rows)
        self.strain = vector(len(unit.strain) * rows)
        self._target, self._tau = vector(slots), vector(slots)  # of the unit
        self._mean = vector(slots * rows)
        self._age = 0  # the steps of this solve

    def series(self) -> "dict[str, Vector]":
        vectors = self._unit.series()
        for index, room in enumerate(self._rooms):
            vectors["room" + str(index)] = room
        if len(self.stranded):
            vectors["stranded"] = self.stranded
        return vectors

    def fit_limits(self) -> None:
        """Call after filling in the series."""
        self._unit.fit_limits()
        self.rest()
        for k, load in enumerate(self._unit.load):
            self.load[k * self.rows] = load
            for row, room in enumerate(self._rooms, self.rows - len(self._rooms)):
                self.load[k * self.rows + row] = clip(
                    self._reliefs[row] * load - room[k], -RANGE, RANGE
                )

    def respond(self, target: "Vector", tau: "Vector") -> float:
        """Returns how far the step still is from exact."""
        self._age = min(self._age + 1, _OLDEST)
        give = single(_GIVE / (_FADING + self._age)) if self._age >= _PATIENCE else 0.0
        for _ in range(_PASSES):
            self._merge(target, tau, give)
            unrest = self._unit.respond(self._target, self._tau)
            error, borrowed = self._split(target, tau, give)
            if error < _CLOSE_ENOUGH:
                break
        self._follow_prices(give)
        return max(unrest, error, borrowed)

    def _merge(self, target: "Vector", tau: "Vector", give: float) -> None:
        """The unit's target and step, from the rows that have a price at its present injection."""
        mean, cap, at = self._mean, _CAP * self._unit.price_cap, 0
        for k, injection in enumerate(self._unit.injection):
            lines = at + self._loads
            pull = stiffness = 0.0
            for relief in self._reliefs:
                spring = give * min(tau[at], _LONGEST_STEP)
                step = tau[at] + spring
                price = (target[at] - relief * injection + spring * mean[at]) / step
                if at < lines or 0 < price < cap:
                    pull += relief * price
                    stiffness += relief * relief / step
                elif price > 0:
                    pull += relief * cap
                at += 1
            self._tau[k] = 1 / stiffness
            self._target[k] = clip(injection + pull / stiffness, -RANGE, RANGE)

    def _split(self, target: "Vector", tau: "Vector", give: float) -> "tuple[float, float]":
        """Each row's price and share.

        Returns by how much the prices miss the unit's own, and the power that is only the spring's.
        """
        unit, mean, cap, at = self._unit, self._mean, _CAP * self._unit.price_cap, 0
        error = borrowed = 0.0
        for k, injection in enumerate(unit.injection):
            lines = at + self._loads
            total = sizes = 0.0
            for relief in self._reliefs:
                share, spring = relief * injection, give * min(tau[at], _LONGEST_STEP)
                price = (target[at] - share + spring * mean[at]) / (tau[at] + spring)
                # Another island's row is capped too, or losing its last board would be a runaway.
                floor = -cap if at < lines else 0.0
                is_free = floor < price < cap or (at < lines and relief != 0)
                if not is_free:
                    price = clip(price, floor, cap)
                    share = target[at] - tau[at] * price
                elif spring:
                    share += spring * (price - mean[at])
                    power = spring * (abs(price - mean[at]) - 2 * ROUNDING * abs(price))
                    borrowed = max(borrowed, power, power * abs(price))  # dear power counts more
                self.price[at], self.injection[at] = clip(price, -RANGE, RANGE), share
                if len(self.strain):
                    self.strain[at] = unit.strain[k] if is_free else 0.0
                total += relief * price
                sizes += abs(relief * price)
                at += 1
            sizes += abs(injection) / self._tau[k]
            error = max(error, abs(total - unit.price[k]) - 2 * ROUNDING * sizes)
        return error, borrowed

    def _follow_prices(self, give: float) -> None:
        mean = self._mean
        if not give:
            mean[:] = self.price
            return
        forgetting = single(_MEAN_SPAN / self._age)
        for at, price in enumerate(self.price):
            before = mean[at]
            mean[at] += forgetting * (price - before)
            if mean[at] == before:  # float32 would leave it a few digits short for ever
                mean[at] = price

    def rest(self) -> None:
        """The next step begins a new solve."""
        self._age = 0

    def shift(self) -> None:
        self._unit.shift()
        shift(self.injection, self.rows)
        shift(self.price, self.rows)
