"""Puts what is measured in place of the forecast for the present slot.

Values come from a `Device`, or from the series of `actual:`, of which it is only ever
handed the present slot. All are per unit. A board that measures nothing never loads this.
"""

import struct

from gridgossip_agent.protocol.numbers import RANGE, clip, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.protocol.numbers import Vector

# `unmetered` is load that the board plans for and its meter cannot see, as a stand-in's demand.
_SERIES = ("unmetered", "actual_load", "actual_available")


class Actuals:
    def __init__(self, series: "dict[str, Vector]") -> None:
        self.series = {name: vector(1) for name in _SERIES if name in series}
        self.readings: dict[str, float] = {}  # a device's, on which the plan rests
        self.observed: dict[str, float] = {}  # a device's, for the record alone
        self._in_force: dict[str, float] = {}
        self._forecast: dict[str, float] = {}
        self._occasion: tuple[int, int] | None = None
        self.is_due = True  # no device has been read since the slot began

    def apply(self, planner: "Planner") -> None:
        """Call when the unit holds the forecast."""
        occasion = planner.window, planner.config["measurement"]
        if occasion != self._occasion:
            self._occasion = occasion
            self.readings, self.observed = {}, {}
            self.is_due = True
        unit = planner.unit
        self._in_force = values = {}
        for key in ("load", "available"):
            if key in self.readings:
                values[key] = single(self.readings[key])
            elif "actual_" + key in self.series:
                values[key] = self.series["actual_" + key][0]
        if "load" in values:
            unmetered = self.series["unmetered"][0]
            self._forecast["load"] = unit.load[0] - unmetered
            unit.load[0] = clip(values["load"] + unmetered, -RANGE, RANGE)
        if unit.source and "available" in values:
            self._forecast["available"] = unit.source.high[0]
            unit.source.high[0] = values["available"]
        if unit.battery and "stored" in self.readings:
            unit.battery.initial = single(self.readings["stored"])

    def for_report(self) -> bytes:
        values = self._in_force
        surprise = values["load"] - self._forecast["load"] if "load" in values else 0.0
        return struct.pack("<ff", surprise, values.get("available", -1.0))

    def record(self, planner: "Planner") -> "dict[str, float]":
        """What has been measured in this slot, and what had been forecast, in the file's units."""
        bases = planner.config["bases"]
        record = dict(self.observed)
        for key, value in self._in_force.items():
            record[key] = value
            record["forecast_" + key] = self._forecast[key]
        return {
            key: float(value) * bases["power"] * (bases["hours"] if key == "stored" else 1)
            for key, value in record.items()
        }
