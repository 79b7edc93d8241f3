"""Decides when a unit runs, from its own price and output. Only an on/off board loads this.

It works above the method, which sees a convex problem between any two decisions. All slots begin
open. For each in order, the unit tries both modes and lets the fleet settle roughly on each. It
runs if that leaves fewer slots unbalanced, or else if it saves the others more than it costs:

    ∫ ζ dP from P_off to P_on  >  cost_on − cost_off + its start

Prices fall as it gives more, so the two trials bound the integral. If that leaves the answer open,
a third trial halfway gives Simpson's rule. Afterwards it mends: where a price stays at its cap, it
starts or stops if that can help. One plan decides every slot, and a rolling run the present one.

Units take turns with no message of their own. All boards count the same roughly calm rounds, and
whoever acts sets that count back to 0. Each moment is far enough from the next for news to cross
the fleet:

    0 ─── a trial goes on ─── rank 0's turn ─── rank 1's ─── … ─── all have had one; begin again
"""

import struct

from gridgossip_agent.dispatch.units.switched import LONG_SPELL, OFF, ON, OPEN, SwitchedUnit
from gridgossip_agent.protocol.numbers import from_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.protocol.numbers import Vector

_CALM_ROUNDS = 3  # in a row, so that a swing through zero is not taken for rest
_IDLE, _BUSY = 0.01, 0.9  # shares of full output at which an open slot needs no trial
_START_OWED = 0.7  # the share of a start that it sets aside for each later need
_NEEDED, _SPARE = 0.02, 0.7  # shares of its offer by which a price may fall short of it
_START_SAVED = 0.2  # the share of a later start that running now saves
_AT_CAP, _NEAR_CAP = 0.8, 0.5  # of the price cap: a slot is unbalanced; or it could help one
_NO_NEW_START = 1.3  # how much it favours a mend that only lengthens a spell
_MENDS = 2  # starts to try in a slot. It tries one more stop, so a hopeless slot ends off
_PATIENCE, _PATIENCE_A_HOP = 300, 50  # rounds for which a rolling run waits for rough calm
_PRICE_NEWS = 0.1  # per unit. A smaller change in a price reopens no decision


class _Outcome:
    """Where the fleet has settled with the unit's present modes."""

    def __init__(self, unit: SwitchedUnit) -> None:
        self.price = from_bytes(bytes(unit.price))
        self.output = from_bytes(bytes(unit.source.output))
        self.cost = unit.cost() + _START_OWED * unit.start_cost * _later_needs(unit)
        # Load can be shed, but a surplus has nowhere to go.
        cap = _AT_CAP * unit.price_cap
        self.trouble = sum(1 if each > cap else 2 if each < -cap else 0 for each in unit.price)


def _later_needs(unit: SwitchedUnit) -> int:
    """The times that the price rises to its offer in the open slots, from well below it.

    An open slot can buy a sliver of power for a sliver of a start. A real one pays for all of it.
    """
    count, is_needed = 0, False
    for k in range(len(unit.modes)):
        if unit.modes[k] == OPEN:
            offer = unit.source.marginal(k, 0.0)
            short = offer - unit.price[k] if unit.full[k] > 0 else unit.price[k] - offer
            if short < _NEEDED * abs(offer) and not is_needed:
                count, is_needed = count + 1, True
            elif short > _SPARE * abs(offer):
                is_needed = False
    return count


def _worth(price: "Vector", off: _Outcome, on: _Outcome) -> float:
    """Of the power that running adds, at these prices."""
    return sum(price[k] * (on.output[k] - off.output[k]) for k in range(len(price)))


class OnOff:
    def __init__(self, planner: "Planner") -> None:
        config = planner.config
        spec = config["on_off"]
        self._planner = planner
        self.unit = SwitchedUnit(config["unit"], config["slots"], spec, config["bases"]["hours"])
        self._is_rolling = spec["rolling"]
        self._depth = 1 if self._is_rolling else config["slots"]  # the slots to decide
        hops = spec["hops"]
        self._calm_at = hops + _CALM_ROUNDS
        spacing = max(hops, 1) if spec["units"] > 1 else 1
        self._turn_at = self._calm_at + (spec["rank"] + 1) * spacing
        self._mend_at = self._calm_at + (spec["units"] - spec["rank"]) * spacing  # smallest first
        self._again_at = self._calm_at + (spec["units"] + 1) * spacing
        self._patience = _PATIENCE + _PATIENCE_A_HOP * (hops + spec["rank"])
        self._waited = 0
        self._window: int | None = None
        self._has_had_turn = False
        self._next = 0  # the slot to decide
        self._trial: Iterator[bool] | None = None
        self._mends: dict[int, int] = {}  # how often it has changed a slot, by 2 × slot + mode
        self._settled_price: Vector | None = None  # when the fleet first settled on its decisions
        self._has_rested = False  # and nothing has disturbed the fleet since

    def resume(self, spell: int, rested: int) -> None:
        """Plan from this spell, and then so many slots away. The planner fills its unit next.

        A unit that an edit has only now made on/off has no spell, and goes by its last output.
        """
        unit, window = self.unit, self._planner.window
        spell = spell or (LONG_SPELL if unit.source.previous else -LONG_SPELL)
        if rested > 0:
            spell = max(min(spell, 0) - rested, -LONG_SPELL)
        if (spell, window) != (unit.spell, self._window):
            if self._window is not None:
                unit.held = None
            unit.spell, self._window = spell, window
            self._has_had_turn = False
            self._start_over()

    def for_report(self) -> bytes:
        return struct.pack("<i", self.unit.spell) + self.unit.modes

    def relay(self) -> "tuple[int, int | None]":
        return self.unit.agreed, self.unit.held

    def take_over(self, relay: "tuple[int, int | None] | None") -> None:
        """Go on with the `relay` of the unit that an edit has replaced, if it had one."""
        unit = self.unit
        unit.agreed, unit.held = relay or (int(bool(unit.applied and unit.applied[0])), None)

    def rest(self) -> None:
        """The fleet has settled. From here on, a change in price is news."""
        self._has_had_turn = False
        self._has_rested = True
        if self._settled_price is None:
            self._settled_price = from_bytes(bytes(self.unit.price))

    def after_round(self, rough: int) -> bool:
        """`rough` counts the fleet's roughly calm rounds. Returns whether to set it back to 0."""
        if self._has_rested and rough < self._calm_at:  # something has happened
            self._has_rested = False
            self._mends = {}
        is_deciding = self._next < self._depth or self._has_doubts()
        has_work = is_deciding or bool(self._mend())
        self._planner.is_tentative = has_work
        self._waited = self._waited + 1 if has_work and rough < self._calm_at else 0
        if self._is_rolling and self._waited > self._patience:
            # Near the cap, a later slot's price can creep for long. The load cannot wait for it.
            self._waited = 0
            return next(self._trial) if self._trial else self._take_turn()
        if rough >= self._again_at:
            self._has_had_turn = False
            return has_work
        if self._trial:
            return rough >= self._calm_at and next(self._trial)
        if self._has_had_turn or rough < (self._turn_at if is_deciding else self._mend_at):
            return False
        self._has_had_turn = True
        return has_work and self._take_turn()

    def _start_over(self) -> None:
        self.unit.open_all()
        self._next, self._trial, self._mends = 0, None, {}
        self._settled_price, self._has_rested = None, False
        self._planner.is_tentative = True

    def _take_turn(self) -> bool:
        if self._next < self._depth:
            return self._decide(self._next)
        if self._has_doubts():
            self._start_over()
            return self._use(self.unit.modes)
        key, modes = self._mend() or (0, self.unit.modes)
        self._mends[key] = self._mends.get(key, 0) + 1
        return self._use(modes)

    def _decide(self, slot: int) -> bool:
        """Settle a plain case at once, or begin a trial."""
        unit = self.unit
        if unit.modes[slot] != OPEN:
            self._next += 1
            return False
        off, on = unit.changed(slot, OFF), unit.changed(slot, ON)
        share = unit.share(slot)
        if off is None or (share > _BUSY and self._ran_before(slot)):
            off = None
        elif share < _IDLE and not self._ran_before(slot):
            on = None
        if off and on:
            self._trial = self._try_both(slot, off, on, share > _IDLE)
            return next(self._trial)
        self._next += 1
        return self._use(off or on or unit.modes)

    def _try_both(
        self, slot: int, off_modes: bytearray, on_modes: bytearray, likely_on: bool
    ) -> "Iterator[bool]":
        """It goes on from each `yield` once the fleet has settled roughly."""
        unit, outcomes = self.unit, {}
        # The likelier mode goes last, so that the fleet is usually there already.
        for modes in (off_modes, on_modes) if likely_on else (on_modes, off_modes):
            yield self._use(modes)
            outcomes[modes[slot]] = _Outcome(unit)
        off, on = outcomes[OFF], outcomes[ON]
        starts = (not self._ran_before(slot)) - _START_SAVED
        cost = on.cost - off.cost + starts * unit.start_cost
        most, least = _worth(off.price, off, on), _worth(on.price, off, on)
        if on.trouble != off.trouble:
            runs = on.trouble < off.trouble
        elif least < cost < most:
            halfway = from_bytes(bytes(on.output))
            for k in range(len(halfway)):
                halfway[k] = (halfway[k] + off.output[k]) / 2
            yield self._use(on_modes, halfway)
            runs = (most + 4 * _worth(unit.price, off, on) + least) / 6 > cost
        else:
            runs = (most + least) / 2 > cost
        self._next += 1
        self._trial = None
        modes = on_modes if runs else off_modes
        yield (modes is not unit.modes or unit.pinned is not None) and self._use(modes)

    def _ran_before(self, slot: int) -> bool:
        return self.unit.modes[slot - 1] == ON if slot else self.unit.spell > 0

    def _pull(self, slot: int, price: float) -> float:
        """How strongly a price draws a decided slot towards its other mode."""
        supplies = (self.unit.modes[slot] == OFF) == (self.unit.full[slot] > 0)
        return price if supplies else -price

    def _has_doubts(self) -> bool:
        """Whether prices have turned against a decision since the fleet first settled on it."""
        unit, before, price = self.unit, self._settled_price, self.unit.price
        if before is None or self._has_rested:
            return False
        if self._is_rolling and unit.modes[0] != (unit.spell > 0):
            return False  # for money's sake, a relay moves once in a slot
        return any(self._pull(k, price[k] - before[k]) > _PRICE_NEWS for k in range(self._depth))

    def _mend(self) -> "tuple[int, bytearray] | None":
        """A change that may balance a slot, if one is left to try, and its key in `_mends`."""
        unit = self.unit
        if max(max(unit.price), -min(unit.price)) < _AT_CAP * unit.price_cap:
            return None
        best, strongest = None, _NEAR_CAP * unit.price_cap
        for k in range(self._depth):
            mode, pull = 1 - unit.modes[k], self._pull(k, unit.price[k])
            if mode in list(unit.modes[max(k - 1, 0) : k + 2]):
                pull *= _NO_NEW_START
            tried = self._mends.get(2 * k + mode, 0)
            if pull > strongest and unit.full[k] and tried < _MENDS + (mode == OFF):
                modes = unit.changed(k, mode, backwards=tried == 1)
                if modes:
                    best, strongest = (2 * k + mode, modes), pull
        return best

    def _use(self, modes: bytearray, pinned: "Vector | None" = None) -> bool:
        self.unit.modes, self.unit.pinned = modes, pinned
        self._planner.fill()
        self._planner.method.refit()
        return True
