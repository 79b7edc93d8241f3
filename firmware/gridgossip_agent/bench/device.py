"""Stands between the agent and a bench: a user's driver, and the sensors that come with us.

A driver is a file with `measure()`, `apply(generation, storage)` or both, in the bench's watts.
Nothing that it does can stop the agent, and nothing unagreed reaches it. A board with no device
never loads this.
"""

from gridgossip_agent.protocol.numbers import RANGE, clip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.bench.ina_sensors import Sensors
    from gridgossip_agent.bench.state_of_charge import StateOfCharge
    from gridgossip_agent.dispatch.actuals import Actuals
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.rounds import Rounds
    from gridgossip_agent.interfaces import Clock
    from gridgossip_agent.protocol.config import DeviceSpec
    from gridgossip_agent.slots.slot_timer import SlotTimer
    from gridgossip_agent.slots.telemetry import Telemetry

_SAMPLE_MS = 200
# A reading waits for the fleet to settle, or a restless load would keep every setpoint from being
# agreed. But it waits no longer than this, since the plan may be stuck on the reading before.
_LONGEST_WAIT_MS = 10000
_SAFE = (0.0, 0.0)
_PLANNED_FROM = ("load", "available", "stored")


class _Failure(Exception):
    """The only argument is the reason, for the user."""


class Device:
    def __init__(self, clock: "Clock", timer: "SlotTimer", telemetry: "Telemetry") -> None:
        self._clock = clock
        self._timer = timer
        self._telemetry = telemetry
        self.fault = ""  # why the unit is out. It stays so until somebody acts
        self._module: str | None = None
        self._driver: dict[str, Any] = {}
        self._sensors: Sensors | None = None
        self._charge: StateOfCharge | None = None
        self._orders: object = ()  # for which the three above were set up
        self._was_off = False
        self._applied: tuple[float, float] | None = None  # in watts; None if that is in doubt
        self._sampled_at = self._taken_at = clock.ticks_ms()
        self._was_settled = False
        self._samples = 0  # in the slot

    def start(self, module: "str | None") -> None:
        """Run a driver's file, and put its outputs in the safe state."""
        self.stop()
        self._module, self._driver = module, {}
        try:
            self._driver = _load(module) if module else {}
        except _Failure as failure:
            self._fail(failure)
        self._applied = None
        self.stop()

    def stop(self) -> None:
        """Every call tries again, until the driver has taken the safe setpoint."""
        self._apply(_SAFE)

    def read(self, planner: "Planner", rounds: "Rounds", off: bool, now: int) -> None:
        """Call before each round, so that a slot's first message already holds its readings."""
        spec, actuals = planner.config.get("device"), planner.actuals
        orders = spec and (planner.config["run"], spec["driver"], spec["sensors"])
        put_back = self._was_off and not off
        self._was_off = off
        try:
            if orders != self._orders or (put_back and self.fault):
                self._orders = orders
                self._sampled_at = now
                self._set_up(spec)
            waited_ms = self._clock.ticks_diff(now, self._sampled_at)
            if spec and actuals and not self.fault and (actuals.is_due or waited_ms >= _SAMPLE_MS):
                self._sampled_at = now
                values = self._measure(spec, planner.config["bases"]["hours"])
                self._observe(actuals, values)
                self._weigh_store(planner, actuals, values, max(waited_ms, 0))
                self._offer(planner, rounds, actuals, values, spec["dead_band"])
        except _Failure as failure:
            self._fail(failure)
        if self.fault and not self._telemetry.note:
            self._telemetry.set_note(self.fault)

    def drive(self, planner: "Planner | None", running: bool) -> None:
        """Call after each round."""
        spec = planner.config.get("device") if planner else None
        if not (running and spec and planner and "apply" in self._driver):
            self.stop()
            return
        if self._charge:
            planner.unit.hold(self._charge.level)
        generation, storage = planner.unit.first_step()[:2]
        self._apply((float(generation) / spec["watt"], float(storage) / spec["watt"]))
        if self.fault:
            self.stop()

    def _set_up(self, spec: "DeviceSpec | None") -> None:
        self.stop()
        failed, self.fault = self.fault, ""
        if failed and self._telemetry.note == failed:
            self._telemetry.set_note("")
        self._sensors = self._charge = None
        module = spec["driver"] if spec else None
        if failed or module != self._module:
            self.start(module)
        if spec and spec["sensors"]:
            from gridgossip_agent.bench.ina_sensors import Sensors

            try:
                self._sensors = Sensors(spec["sensors"])
            except OSError as error:
                raise _Failure(str(error))

    def _measure(self, spec: "DeviceSpec", hours: float) -> "dict[str, float]":
        """Per unit."""
        try:
            watts = self._sensors.measure() if self._sensors else {}
        except OSError as error:
            raise _Failure(str(error))
        values = {key: _checked(spec, hours, key, watts[key], "a sensor") for key in watts}
        answer = self._call("measure")
        if answer is not None:
            who = "measure() of " + _name(self._module)
            if not isinstance(answer, dict):
                raise _Failure(f"{who} gave {repr(answer)[:40]}; return a dict")
            for key, value in answer.items():
                if value is not None:
                    values[key] = _checked(spec, hours, key, value, who)
        return values

    def _observe(self, actuals: "Actuals", values: "dict[str, float]") -> None:
        self._samples = 1 if actuals.is_due else self._samples + 1
        observed = actuals.observed
        for key in ("generation", "storage"):
            if key in values:
                mean = observed.get(key, values[key])
                observed[key] = mean + (values[key] - mean) / self._samples

    def _weigh_store(
        self, planner: "Planner", actuals: "Actuals", values: "dict[str, float]", waited_ms: int
    ) -> None:
        """Make `stored` the energy from which the plan should start."""
        battery = planner.unit.battery
        if not battery:
            return
        if not self._charge:
            from gridgossip_agent.bench.state_of_charge import StateOfCharge

            self._charge = StateOfCharge(self._timer, planner.window)
        self._charge.update(planner, battery, values, waited_ms)
        if self._charge.level is not None:
            actuals.observed["stored"] = self._charge.level
            values["stored"] = self._charge.start_of_plan(battery, self._charge.level)

    def _offer(
        self,
        planner: "Planner",
        rounds: "Rounds",
        actuals: "Actuals",
        values: "dict[str, float]",
        dead_band: float,
    ) -> None:
        """A new slot is planned afresh anyway, so it takes its readings exactly."""
        values = {key: values[key] for key in _PLANNED_FROM if key in values}
        has_rested = self._was_settled and rounds.settled
        self._was_settled = rounds.settled
        waited_ms = self._clock.ticks_diff(self._sampled_at, self._taken_at)
        held = actuals.readings
        is_news = any(key not in held or abs(values[key] - held[key]) > dead_band for key in values)
        if is_news and (actuals.is_due or has_rested or not 0 <= waited_ms < _LONGEST_WAIT_MS):
            held.update(values)
            planner.fill()
            planner.method.refit()
            rounds.wake()
            self._taken_at = self._sampled_at
            self._was_settled = False
        actuals.is_due = False

    def _apply(self, watts: "tuple[float, float]") -> None:
        if watts != self._applied:
            self._applied = None  # until the call returns: Ctrl-C may cut it short
            try:
                self._call("apply", *watts)
                self._applied = watts
            except _Failure as failure:
                self._fail(failure)

    def _call(self, function: str, *arguments: float) -> object:
        if function not in self._driver:
            return None
        try:
            return self._driver[function](*arguments)
        except (Exception, SystemExit) as error:
            from gridgossip_agent.user_code import blame

            raise _Failure(blame(error, self._module))  # type: ignore[arg-type]

    def _fail(self, failure: _Failure) -> None:
        """The first reason stands. `drive` follows in the same step, and stops the outputs."""
        if not self.fault:
            self.fault = failure.args[0]
            self._telemetry.set_note(self.fault)


def _load(module: str) -> "dict[str, Any]":
    from gridgossip_agent import user_code

    try:
        driver = user_code.load(module)
    except user_code.Mistake as mistake:
        raise _Failure(mistake.note)
    except SystemExit as error:
        raise _Failure(user_code.blame(error, module))  # type: ignore[arg-type]
    if "measure" not in driver and "apply" not in driver:
        raise _Failure(_name(module) + " defines neither measure() nor apply(generation, storage)")
    return driver


def _name(module: "Any") -> str:
    from gridgossip_agent.user_code import file_name

    return file_name(module)


def _checked(spec: "DeviceSpec", hours: float, key: "Any", value: "Any", who: str) -> float:
    if key not in spec["reads"]:
        known = ", ".join(spec["reads"])
        raise _Failure(f"{who} gave {repr(key)[:40]}, but this board has only {known}")
    unit = spec["watt"] / (hours if key == "stored" else 1)
    if isinstance(value, bool) or not isinstance(value, (int, float)) or value != value:
        problem = "which is not a number"
    elif not -RANGE / unit < value < RANGE / unit:
        problem = "far beyond the range of this fleet; check `scale`"
    elif key not in ("available", "stored"):
        return value * unit
    elif value * unit < -spec["dead_band"]:
        problem = "which cannot be negative"
    else:
        return clip(value * unit, 0.0, RANGE)
    raise _Failure(f"{who} gave {repr(value)[:40]} for {key}, {problem}")
