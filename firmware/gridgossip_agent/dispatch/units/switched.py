"""A source that is off, or runs between its limits. `on_off.py` chooses; this keeps the rules.

Each slot has a mode, and for any modes the unit's problem is convex:

    OFF    no output, and no cost
    ON     from min to max, and it pays its constant cost c
    OPEN   from 0 to max, and each unit of power carries a share of c and of a start
"""

from gridgossip_agent.dispatch.units.unit import Unit
from gridgossip_agent.protocol.numbers import clip, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.ramps import Ramps
    from gridgossip_agent.dispatch.units.source import Source
    from gridgossip_agent.protocol.config import OnOffSpec, UnitSpec
    from gridgossip_agent.protocol.numbers import Vector

OFF, ON, OPEN = 0, 1, 2
STARTS_AN_HOUR = 0.4  # that an open slot expects to pay for, at full output
_USUAL_LOAD = 0.85  # the share of full output over which it spreads its constant cost
_ROUNDING = 1e-5
LONG_SPELL = 1000000  # it is counted no further


class SwitchedUnit(Unit):
    source: "Source"

    def __init__(self, spec: "UnitSpec", slots: int, rules: "OnOffSpec", hours: float) -> None:
        super().__init__(spec, slots)
        self._least = rules["least_off"], rules["least_on"]  # in slots, by mode
        self._is_rolling = rules["rolling"]
        self.start_cost = single(rules["start_cost"])
        self._start_share = single(STARTS_AN_HOUR * min(hours, 1.0)) * self.start_cost
        self.constant = vector(slots)
        self.modes = bytearray([OPEN] * slots)
        self.pinned: Vector | None = None  # an output to which a trial holds it
        self.full = vector(slots)  # the end of its range that is further from 0
        self._stop_limit = vector(slots)  # the most that it can give in a slot, and then stop
        self._running_range = (0.0, 0.0)  # in the present slot, whatever its mode
        self.spell = 0  # the slots for which it has run before this one; if negative, been off
        self.agreed = OFF  # the mode of `applied`
        self.held: int | None = None  # the mode in which the present slot must stay
        if self.source.ramps:
            self.source.ramps = _WhileRunning(self.source.ramps, self)  # type: ignore[assignment]

    @property
    def running(self) -> bool:
        """What its relay does. A trial does not change it."""
        return bool(self.applied) and self.agreed == ON

    def spell_after(self) -> int:
        """If the present slot ended now."""
        if self.running:
            return min(max(self.spell, 0) + 1, LONG_SPELL)
        return max(min(self.spell, 0) - 1, -LONG_SPELL)

    def series(self) -> "dict[str, Vector]":
        vectors = super().series()
        vectors["constant"] = self.constant
        return vectors

    def agree(self) -> None:
        self.agreed = mode = self.modes[0]
        if self._is_rolling and mode != (self.spell > 0) and self._least[mode]:
            self.held = mode  # the relay has moved, and its least time has begun
        super().agree()

    def hold(self, level: "float | None" = None) -> None:
        """To the limits of the mode that was agreed, and not of one on trial."""
        low, high = self.source.low, self.source.high
        planned = low[0], high[0]
        low[0], high[0] = self._running_range if self.agreed == ON else (0.0, 0.0)
        super().hold(level)
        low[0], high[0] = planned

    def fit_limits(self) -> None:
        self._apply_modes()
        super().fit_limits()
        if self.pinned is not None:
            self.source.low[:] = self.source.high[:] = self.pinned

    def _apply_modes(self) -> None:
        source, modes = self.source, self.modes
        low, high = source.low, source.high
        was_off = self.spell <= 0
        for k in range(len(modes)):
            mode = modes[k]
            self.full[k] = full = high[k] if high[k] > -low[k] else low[k]
            self._stop_limit[k] = max(low[k], source.ramp_down)
            if was_off:
                high[k] = min(high[k], max(low[k], source.ramp_up))
            if not k:
                self._running_range = self._within_ramps(low[0], high[0])
            if k + 1 < len(modes) and modes[k + 1] == OFF:
                high[k] = min(high[k], self._stop_limit[k])
            was_off = mode == OFF
            if was_off:
                low[k] = high[k] = 0.0
            elif mode == OPEN and full:
                usual = clip(single(_USUAL_LOAD) * full, low[k], high[k]) or full
                source.linear[k] += self.constant[k] / usual + self._start_share / full
                low[k], high[k] = min(low[k], 0.0), max(high[k], 0.0)

    def _within_ramps(self, low: float, high: float) -> "tuple[float, float]":
        source, before = self.source, self.source.previous
        if before is None or self.spell <= 0:
            return low, high
        return clip(before - source.ramp_down, low, high), clip(before + source.ramp_up, low, high)

    def share(self, slot: int) -> float:
        """Its planned output, as a share of its full output."""
        return self.source.output[slot] / (self.full[slot] or 1.0)

    def cost(self) -> float:
        """Of its plan, but for its starts."""
        source, total = self.source, 0.0
        for k in range(len(self.modes)):
            power = source.output[k]
            total += power * (source.linear[k] + power * source.curvature[k] / 2)
            for kink, step in source.kinks:
                total += step[k] * max(power - kink, 0.0)
            monomial = power * power
            for degree, term in enumerate(source.higher, 3):
                monomial *= power
                total += term * monomial / degree
            if self.modes[k] == ON:
                total += self.constant[k]
        return total

    def open_all(self) -> None:
        """Undo every decision, but for what its least times demand."""
        self.modes, self.pinned = bytearray([OPEN] * len(self.modes)), None
        if self.held is not None and not self.changed(0, self.held):
            self.held = None  # an edit has since forbidden the change
        mode = int(self.spell > 0) if self.held is None else self.held
        if self.held is not None or abs(self.spell) < self._least[mode]:
            self.modes = self.changed(0, mode) or self.modes

    def changed(self, slot: int, mode: int, backwards: bool = False) -> "bytearray | None":
        """The modes with this one changed, and as many more as the least times demand.

        A spell of the new mode that is too short grows, and one of the other mode goes.
        None if the past forbids it.
        """
        modes = bytearray(self.modes)
        modes[slot] = mode
        while True:
            first, end, its_mode = self._short_spell(modes)
            if its_mode == OPEN:
                break
            if its_mode == mode:
                modes[first - 1 if backwards and first > 0 else end] = mode
            elif first < 0:
                return None
            else:
                for k in range(first, end):
                    modes[k] = mode
        is_kept = self.held is None or modes[0] == self.held
        return modes if is_kept and self._can_ramp_down(modes) else None

    def _short_spell(self, modes: bytearray) -> "tuple[int, int, int]":
        """The first that ends too soon: its first slot, its end and its mode. OPEN if none does."""
        first, mode = -abs(self.spell), int(self.spell > 0)
        for k in range(len(modes)):
            if modes[k] != mode:
                if mode != OPEN and k - first < self._least[mode]:
                    return first, k, mode
                first, mode = k, modes[k]
        return 0, 0, OPEN

    def _can_ramp_down(self, modes: bytearray) -> bool:
        """From the output before the window, in time for its first stop."""
        source = self.source
        for k in range(len(modes)):
            if modes[k] == OFF and self.spell > 0 and source.previous is not None:
                lowest = source.previous - k * source.ramp_down
                return lowest <= self._stop_limit[max(k - 1, 0)] + _ROUNDING
        return True


class _WhileRunning:
    """Ramps tie a slot to the next only within a stretch in which the unit is not off."""

    def __init__(self, ramps: "Ramps", unit: SwitchedUnit) -> None:
        self._ramps = ramps
        self._unit = unit

    def narrow(self, low: "Vector", high: "Vector", previous: "float | None") -> None:
        for first, end in self._stretches():
            goes_on = not first and self._unit.spell > 0
            lows, highs = _parts(first, end, low, high)
            self._ramps.narrow(lows, highs, previous if goes_on else None)

    def enforce(self, *vectors: "Vector") -> None:
        for first, end in self._stretches():
            self._ramps.enforce(*_parts(first, end, *vectors))

    def _stretches(self) -> "list[tuple[int, int]]":
        modes, first, found = self._unit.modes, 0, []
        for k in range(len(modes) + 1):
            if k == len(modes) or modes[k] == OFF:
                if k > first:
                    found.append((first, k))
                first = k + 1
        return found


def _parts(first: int, end: int, *vectors: "Vector") -> "list[Vector]":
    return [memoryview(each)[first:end] for each in vectors]  # type: ignore[misc]
