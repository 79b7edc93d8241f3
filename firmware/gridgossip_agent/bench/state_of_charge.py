"""How full a store is, as measured or as counted from its power. Values are per unit."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.dispatch.units.battery import Battery
    from gridgossip_agent.slots.slot_timer import SlotTimer

_MS_AN_HOUR = 3.6e6


class StateOfCharge:
    def __init__(self, timer: "SlotTimer", window: int) -> None:
        self._timer = timer
        self._window = window
        self._passed = 0.0  # the share of the slot
        self.level: float | None = None
        self._measurement: int | None = None  # the host's, from which the count runs
        # In watt-hours, which outlast a change of bases. One float32 would lose the small steps.
        self._before = self._since = 0.0  # the start of the slot

    def update(
        self, planner: "Planner", battery: "Battery", values: "dict[str, float]", waited_ms: int
    ) -> None:
        """Take the readings that were made `waited_ms` after the last."""
        config, slot_ms = planner.config, self._timer.slot_ms
        hours = config["bases"]["hours"]
        share = waited_ms / (slot_ms or _MS_AN_HOUR * hours)
        slots = planner.window - self._window
        if slots and not slot_ms:  # the host has skipped the rest of the slot
            share = max(share, slots - self._passed)
        self._passed = 0.0 if slots else self._passed + share
        self._window = planner.window
        if "stored" not in values and "storage" not in values:
            self.level = None
            return
        watt_hour = config["device"]["watt"] / hours
        if "stored" in values or config["measurement"] != self._measurement:
            self._measurement = config["measurement"]
            self._before, self._since = values.get("stored", battery.initial) / watt_hour, 0.0
        else:
            level = (self._before + self._since) * watt_hour
            self._since += share * _gain(battery, level, values["storage"]) / watt_hour
        if slots:
            self._before, self._since = max(self._before + self._since, 0.0), 0.0
        self.level = max(self._before + self._since, 0.0) * watt_hour

    def start_of_plan(self, battery: "Battery", level: float) -> float:
        """A plan covers its whole first slot. So begin it where it would have led here by now."""
        return level - min(self._passed, 1.0) * _gain(battery, level, battery.power[0])


def _gain(battery: "Battery", level: float, power: float) -> float:
    """The energy that a whole slot at this power would add."""
    flow = power * battery.charge_efficiency if power > 0 else power / battery.discharge_efficiency
    return flow - battery.use[0] - level * (1 - battery.retention)
