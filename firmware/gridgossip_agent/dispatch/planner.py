"""One board's side of the problem: its unit, its method, and the window that it plans for."""

from gridgossip_agent.dispatch.units.unit import Unit
from gridgossip_agent.protocol.numbers import RANGE, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.dispatch.actuals import Actuals
    from gridgossip_agent.dispatch.methods.method import Method
    from gridgossip_agent.dispatch.on_off import OnOff
    from gridgossip_agent.dispatch.units.lines import Lines
    from gridgossip_agent.protocol.config import Config
    from gridgossip_agent.protocol.numbers import Vector

# A longer absence counts as this long, which bounds the work of coming back.
LONGEST_REST = 10000


class Planner:
    def __init__(self, config: "Config", series: "dict[str, Vector]") -> None:
        self.config, self._series = config, series
        self.is_tentative = False  # the plan is only a trial, and must not be taken as agreed
        self.on_off: OnOff | None = None
        if "on_off" in config:
            from gridgossip_agent.dispatch import on_off

            self.on_off = on_off.OnOff(self)
        self.unit = self.on_off.unit if self.on_off else Unit(config["unit"], config["slots"])
        self.balance: Unit | Lines = self.unit
        if "reliefs" in config:
            from gridgossip_agent.dispatch.units import lines

            self.balance = lines.Lines(self.unit, config["reliefs"], config.get("islands", 0))
        self.actuals: Actuals | None = None
        if "unmetered" in series:
            from gridgossip_agent.dispatch import actuals

            self.actuals = actuals.Actuals(series)
        self.method = _make_method(config["method"], self.balance, config["gains"])
        self.window: int = config["first"]  # the slot at which the plan starts
        self.knob: float | None = None
        self.has_run = False  # some slot, so that it knows its own state better than the host

    def resume(self, since: int, stored: float, previous: "float | None", spell: int = 0) -> None:
        """Plan from the state in which slot `since` began. From then to the window it was off."""
        battery, source = self.unit.battery, self.unit.source
        if source:
            previous = 0.0 if since < self.window else previous
            source.previous = None if previous is None else single(previous)
        if self.on_off:
            self.on_off.resume(spell, self.window - since)
        if battery:
            use = self._series["use"]
            for slot in range(since, min(self.window, since + LONGEST_REST)):
                stored = max(stored * battery.retention - use[self.index(len(use), slot)], 0.0)
            battery.initial = single(stored)
        self.fill()

    def resume_as_told(self) -> None:
        config = self.config
        self.resume(config["first"], config["stored"], config["previous"], config.get("spell", 0))

    @property
    def spell(self) -> int:
        return self.on_off.unit.spell if self.on_off else 0

    def rest(self) -> None:
        """The fleet has settled, so the next round begins a new solve."""
        self.method.rest()
        if self.on_off:
            self.on_off.rest()
        if not isinstance(self.balance, Unit):
            self.balance.rest()

    def starting_point(self) -> "tuple[float, float | None]":
        battery, source = self.unit.battery, self.unit.source
        return battery.initial if battery else 0.0, source.previous if source else None

    def revise(self, config: "Config", series: "dict[str, Vector]") -> bool:
        """Take new series for the same fleet. Returns whether the present window has changed."""
        before = self._inputs()
        measured = config["measurement"] != self.config["measurement"]
        self.config, self._series = config, series
        stored, previous = self.starting_point()
        if self.has_run:
            self.resume(self.window, config["stored"] if measured else stored, previous, self.spell)
        else:
            self.resume_as_told()
        return before != self._inputs()

    def _inputs(self) -> "list[object]":
        numbers: list[object] = [self.unit.price_cap, self.starting_point(), self.spell]
        return numbers + [bytes(values) for values in self.balance.series().values()]

    def fill(self) -> None:
        """Copy the window's part of each series into the unit."""
        unit = self.unit
        unit.price_cap = single(self.config["unit"]["price_cap"])
        if unit.source and unit.source.peak:  # the host's count outlasts a reboot
            paid = single(self.config["unit"]["source"].get("peak_paid", 0.0))
            unit.source.peak.paid = max(unit.source.peak.paid, paid)
        self._copy_into(self.balance.series())
        if self.actuals:
            self._copy_into(self.actuals.series)
            self.actuals.apply(self)
        if self.knob is not None:
            self._apply_knob(single(self.knob))
        if self.config["method"] != "euler":  # its penalty takes the limits as they are written
            self.balance.fit_limits()

    def _copy_into(self, vectors: "dict[str, Vector]") -> None:
        for name, values in vectors.items():
            series = self._series[name]
            for k in range(len(values)):
                values[k] = series[self.index(len(series), self.window + k)]

    def index(self, length: int, slot: int) -> int:
        """Into a series of this length. Past its end, the last day or the last horizon repeats."""
        at = max(slot - self.config["first"], 0)
        if at < length:
            return at
        period = min(self.config.get("period", len(self.unit.load)), length)
        return length - period + (at - length) % period

    def _apply_knob(self, position: float) -> None:
        unit, added = self.unit, self.config["knob_load"]
        for k in range(len(unit.load)):
            if added is not None:
                unit.load[k] = min(unit.load[k] + position * added, RANGE)
            elif unit.source:
                unit.source.high[k] *= position

    def move_to(self, window: int, ran: bool) -> None:
        """Leave the present slot, which it `ran` or not, for a later one."""
        unit, since, spell = self.unit, self.window, self.spell
        stored, previous = self.starting_point()
        if ran:
            previous, _, stored = unit.first_step()[:3]
            if unit.source and unit.source.peak:
                unit.source.peak.paid = max(unit.source.peak.paid, previous)
            if self.on_off:
                spell = self.on_off.unit.spell_after()
            since += 1
            self.has_run = True
        for _ in range(min(window - self.window, len(unit.load))):
            self.balance.shift()
            self.method.shift()
        self.window = window
        self.resume(since, stored, previous, spell)
        self.method.refit()

    def first_step(self) -> "list[float]":
        """Generation, storage, stored energy, load, unserved load and price, in file units."""
        bases = self.config["bases"]
        generation, storage, stored, load, unserved, price = map(float, self.unit.first_step())
        if "stranded" in self._series:
            unserved += float(self.balance.series()["stranded"][0])
        if "huge" in self.config and abs(price) > self.config["huge"][0]:
            price *= self.config["huge"][1]
        powers = (generation, storage, stored * bases["hours"], load, unserved)
        return [each * bases["power"] for each in powers] + [price * bases["price"]]


def _make_method(name: str, unit: "Unit | Lines", gains: "dict[str, Any]") -> "Method":
    """Only the method in use is imported, to spare the heap."""
    if name == "dac":
        from gridgossip_agent.dispatch.methods.dac import Dac

        return Dac(unit, gains)
    if name == "self_tuned":
        from gridgossip_agent.dispatch.methods.self_tuned import SelfTuned

        return SelfTuned(unit, gains)
    if name == "admm":
        from gridgossip_agent.dispatch.methods.admm import Admm

        return Admm(unit, gains)
    if name == "euler" and isinstance(unit, Unit):
        from gridgossip_agent.dispatch.methods.euler import Euler

        return Euler(unit, gains)
    if name == "own":
        from gridgossip_agent.dispatch.methods.own import Own

        return Own(unit, gains)
    raise ValueError("unknown method " + name)
