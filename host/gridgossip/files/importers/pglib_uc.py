"""A pglib-uc case as units, renewables and an hourly load."""

import json
from collections import Counter
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from gridgossip.errors import InputError
from gridgossip.files.importers.case import Case, Renewable, Unit, convex_curve, some
from gridgossip.files.importers.dropped import pglib_uc_extras
from gridgossip.files.scenario.limits import MAX_MAGNITUDE
from gridgossip.files.series.messages import refusal
from gridgossip.model.scenario import Series

_DROPPED = "Dropped: reserves, start-up costs and ramps, minimum up and down times."


@dataclass(frozen=True)
class _Entry:
    """A JSON object, and its path for messages: these files are often a single line."""

    data: Any
    path: str

    def fault(self, cause: str, fix: str = "correct it to match pglib-uc's format") -> InputError:
        return refusal(f"{self.path}: {cause}", fix)

    def get(self, key: str, default: Any = None) -> Any:
        if not isinstance(self.data, dict):
            raise self.fault("expected an object in { }")
        if (value := self.data.get(key, default)) is None:
            raise self.fault(f"`{key}` is missing")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        value = self.get(key, default)
        return default if default is not None and value is default else self._checked(key, value)

    def hourly(self, key: str, hours: int) -> Series:
        values = self.get(key)
        if not isinstance(values, list) or len(values) != hours:
            raise self.fault(f"`{key}` must list {hours} values, one for each time period")
        return np.array([self._checked(key, value) for value in values])

    def members(self, key: str) -> dict[str, "_Entry"]:
        if not isinstance(group := self.get(key, {}) or {}, dict):
            raise self.fault(f"`{key}` must be an object with an entry for each unit")
        return {name: _Entry(data, f"{key}.{name}") for name, data in group.items()}

    def _checked(self, key: str, value: Any) -> float:
        if not isinstance(value, int | float) or not abs(value) <= MAX_MAGNITUDE:
            raise self.fault(f"`{key}` holds {json.dumps(value)[:40]}", "write a finite number")
        return float(value)


def read_pglib_uc(text: str) -> Case:
    root = _Entry(_parse(text), "the case")
    if root.data.get("_class") == "pandapowerNet":
        fix = (
            "save it with pandapower's to_mpc(net, 'case.mat'); then, in MATLAB or Octave, run"
            " savecase('case.m', loadcase('case.mat')) and import case.m"
        )
        raise refusal("this is a pandapower network, which is not read", fix)
    if "thermal_generators" not in root.data:
        fix = "give a MATPOWER case (.m) or a pglib-uc case (.json)"
        raise refusal("this JSON has no `thermal_generators`, so it is no pglib-uc case", fix)
    if (periods := root.number("time_periods")) < 1 or periods % 1:
        raise root.fault(f"`time_periods` is {periods:g}", "give a whole number from 1")
    hours = int(periods)
    demand = root.hourly("demand", hours)
    units = [_unit(name, entry) for name, entry in root.members("thermal_generators").items()]
    renewables = [
        _renewable(name, entry, hours)
        for name, entry in root.members("renewable_generators").items()
    ]
    idle = [unit.name for unit in units if unit.min == unit.max == 0]
    idle += [plant.name for plant in renewables if not (plant.min.any() or plant.max.any())]
    plants = (root.members(f"{kind}_generators").values() for kind in ("thermal", "renewable"))
    keys = [*root.data, *(key for group in plants for entry in group for key in entry.data)]
    notes = [_DROPPED, *pglib_uc_extras(keys)]
    notes += [f"Units left out as they have no capacity: {some(idle)}."] * bool(idle)
    return Case(
        "pglib-uc",
        tuple(unit for unit in units if unit.min or unit.max),
        tuple(plant for plant in renewables if plant.min.any() or plant.max.any()),
        demand,
        tuple(notes),
        has_hours=True,
    )


def _parse(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(data := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise refusal(f"`{key}` is given twice in one object", "remove or rename one of them")
        return data

    fix = "repair it, or fetch the file again if it was cut short"
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg}, column {error.colno}"
        raise refusal(cause, fix, error.lineno) from None
    except (RecursionError, ValueError):
        raise refusal("this JSON is nested too deeply, or a number is too long", fix) from None


def _unit(name: str, entry: _Entry) -> Unit:
    low, high = entry.number("power_output_minimum"), entry.number("power_output_maximum")
    if low > high:
        raise entry.fault(f"its minimum {low:g} is above its maximum {high:g}")
    ramp_up, ramp_down = entry.number("ramp_up_limit", inf), entry.number("ramp_down_limit", inf)
    if min(ramp_up, ramp_down) < 0:
        raise entry.fault("a ramp limit is negative")
    pieces = entry.get("piecewise_production")
    if not isinstance(pieces, list) or not pieces:
        raise entry.fault("`piecewise_production` must list at least one point")
    points = [_Entry(piece, f"{entry.path}.piecewise_production") for piece in pieces]
    cost, lowered_by = convex_curve([(p.number("mw"), p.number("cost")) for p in points])
    on, must_run = bool(entry.number("unit_on_t0")), bool(entry.number("must_run", 0.0))
    # As in pglib-uc's model, a unit that starts ramps from its minimum.
    initial = entry.number("power_output_t0") if on else low
    return Unit(name, low, high, cost, ramp_up, ramp_down, initial, on, must_run, lowered_by)


def _renewable(name: str, entry: _Entry, hours: int) -> Renewable:
    low, high = (entry.hourly(f"power_output_{end}", hours) for end in ("minimum", "maximum"))
    if (low > high).any():
        raise entry.fault(f"its minimum is above its maximum in period {(low > high).argmax() + 1}")
    return Renewable(name, low, high)
