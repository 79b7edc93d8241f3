"""One board's resources behind its connection to the bus, and their answer to a target."""

from gridgossip_agent.protocol.numbers import RANGE, clip, shift, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.battery import Battery
    from gridgossip_agent.dispatch.units.hybrid import Hybrid
    from gridgossip_agent.dispatch.units.source import Source
    from gridgossip_agent.protocol.config import UnitSpec
    from gridgossip_agent.protocol.numbers import Vector


class Unit:
    rows = 1  # balances to keep in each slot; see `lines.py`

    def __init__(self, spec: "UnitSpec", slots: int) -> None:
        self.load = vector(slots)  # l: its own, plus the external demand if it is unit r
        self.injection = vector(slots)  # I, with `unserved` counted as if it were supplied
        self.price = vector(slots)  # ζ
        self.unserved = vector(slots)  # load shed at the price cap; negative for a surplus
        # Generation, storage, unserved load and price, as last agreed. None: the outputs are off.
        self.applied: tuple[float, float, float, float] | None = None
        self.price_cap = single(spec["price_cap"])
        self._sun_credit = single(spec.get("sun_credit", 0.0))
        self._is_sun = spec.get("sun", False)
        self.limited = spec.get("limited", False)
        self.least, self.most = vector(slots * self.limited), vector(slots * self.limited)
        self.source: Source | None = None
        self.battery: Battery | None = None
        # A board pays in heap only for the parts that it has.
        if "source" in spec:
            from gridgossip_agent.dispatch.units import source

            self.source = source.Source(spec["source"], slots)
        if "battery" in spec:
            from gridgossip_agent.dispatch.units import battery

            self.battery = battery.Battery(spec["battery"], slots)
        self._hybrid: Hybrid | None = None
        if self.source and self.battery:
            from gridgossip_agent.dispatch.units import hybrid

            self._hybrid = hybrid.Hybrid(self.source, self.battery)
        self.aim = vector(slots)  # the target of one part
        self.strain = vector(slots if self._hybrid else 0)  # the price gap between two parts

    def series(self) -> "dict[str, Vector]":
        """The vectors to fill in for each window, by the names under which they travel."""
        vectors, source, battery = {"load": self.load}, self.source, self.battery
        if self.limited:
            vectors["injection_min"] = self.least
            vectors["injection_max"] = self.most
        if battery:
            vectors["energy_min"] = battery.floor
            vectors["energy_max"] = battery.ceiling
            vectors["charge_max"] = battery.charge_max
            vectors["discharge_max"] = battery.discharge_max
            vectors["use"] = battery.use
        if source:
            vectors["low"] = source.low
            vectors["high"] = source.high
            vectors["linear"] = source.linear
            vectors["curvature"] = source.curvature
            for index, (_, step) in enumerate(source.kinks):
                vectors["step" + str(index)] = step
        return vectors

    def agree(self) -> None:
        """The boards have agreed on the first slot, so the outputs may follow the plan."""
        generation = self.source.output[0] if self.source else 0.0
        storage = self.battery.power[0] if self.battery else 0.0
        price = 0.0 if -self._sun_credit < self.price[0] < 0 else self.price[0]
        self.applied = generation, storage, self.unserved[0], price
        self.hold()

    def hold(self, level: "float | None" = None) -> None:
        """Cut the outputs back to the limits as they are now. `level` is a measured charge."""
        if not self.applied:
            return
        generation, storage, unserved, price = self.applied
        source, battery = self.source, self.battery
        low, high = (source.low[0], source.high[0]) if source else (0.0, 0.0)
        least, most = battery.power_range(level) if battery else (0.0, 0.0)
        generation, storage = clip(generation, low, high), clip(storage, least, most)
        if self.limited and not self.least[0] <= generation - storage <= self.most[0]:
            injection = clip(generation - storage, self.least[0], self.most[0])
            generation = clip(injection + storage, low, high)
            storage = clip(generation - injection, least, most)
        self.applied = generation, storage, unserved, price

    def first_step(self) -> "tuple[float, float, float, float, float, float]":
        """What the outputs do: generation, storage, the energy left, load, unserved and price."""
        generation, storage, unserved, price = self.applied or (0.0, 0.0, 0.0, 0.0)
        battery = self.battery
        stored = battery.stored_after(0, battery.initial, storage) if battery else 0.0
        return generation, storage, stored, self.load[0], unserved, price

    def fit_limits(self) -> None:
        """Call after filling in the series. A source alone takes the injection limits in."""
        source = self.source
        if source:
            if self.limited and not self.battery:
                for k in range(len(self.load)):
                    low, high = source.low[k], source.high[k]
                    source.low[k] = clip(self.least[k], low, high)
                    source.high[k] = clip(self.most[k], low, high)
            source.narrow_to_reach()
            if self._is_sun:
                source.offer_early(self._sun_credit)
        if self.battery:
            self.battery.fit_limits(self.price_cap)
        self.hold()

    def respond(self, target: "Vector", tau: "Vector") -> float:
        """The proximal step: I ← argmin cost(I) + Σ (I − target)² / 2τ and ζ ← (target − I) / τ.

        Returns how far the source and the battery still are from agreeing with each other.
        """
        aim, unserved, injection, price = self.aim, self.unserved, self.injection, self.price
        source, battery, slots, unrest = self.source, self.battery, len(target), 0.0
        if self._hybrid:
            unrest = self._hybrid.respond(self, target, tau)
        elif source:
            for k in range(slots):
                aim[k] = target[k] - unserved[k]
            source.respond(aim, tau)
            injection[:] = source.output
        elif battery:
            for k in range(slots):
                aim[k] = unserved[k] - target[k]
            battery.respond(aim, tau)
            for k in range(slots):
                injection[k] = -battery.power[k]
        else:
            for k in range(slots):
                injection[k] = 0.0
        # Nobody knows how long an outage will last, so the sooner a slot, the dearer its load.
        cap, floor = self.price_cap, -self.price_cap
        urgency = cap / (4 * slots)
        for k in range(slots - 1, -1, -1):
            wanted = (target[k] - injection[k]) / tau[k]
            if floor <= wanted <= cap:
                price[k], unserved[k] = wanted, 0.0
            else:
                # A last resort at the cap keeps every state bounded when the load cannot be met.
                price[k] = capped = clip(wanted, floor, cap)
                unserved[k] = clip(tau[k] * (wanted - capped), -RANGE, RANGE)
                injection[k] += unserved[k]
            cap += urgency
        return unrest

    def shift(self) -> None:
        """Move the plan on by one slot, as a warm start."""
        if self.source:
            shift(self.source.output)
        if self.battery:
            shift(self.battery.power)
        if self._hybrid:
            shift(self._hybrid.held_back)
        for values in (self.injection, self.price, self.unserved):
            shift(values)
