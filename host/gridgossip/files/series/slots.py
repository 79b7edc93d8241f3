"""Resample a series to the slots of a horizon, in a scenario's units."""

import math
from datetime import datetime
from typing import Literal

import numpy as np

from gridgossip.errors import InputError
from gridgossip.files.series.limits import MAX_VALUES
from gridgossip.files.series.messages import duration, quoted, setting
from gridgossip.files.series.timeseries import DAY, TimeSeries
from gridgossip.files.series.units import find_unit, is_money
from gridgossip.model.scenario import Series
from gridgossip.wording import counted

Quantity = Literal["power", "level", "price", "number"]  # a level is stored energy
_ROUNDING = 1e-6  # of a step
_WHOLE_DAY = "give a value for every time of one day, which then repeats; or move the horizon"


def to_slots(
    series: TimeSeries,
    *,
    quantity: Quantity,
    power_unit: str,
    slot_minutes: float,
    start: datetime | None,
    slots: int,
) -> Series:
    """The mean over each slot: at least `slots` of them, and on to the first gap or the end.

    Slot 1 begins at the series' own `start` option, or else at `start`, or else with the file.
    A `start` without a zone is read on the file's clock. Values without a unit are taken to be
    in the scenario's units, which `assumed_unit` puts into words.
    """
    step = series.step or slot_minutes * 60
    factor = conversion(series, quantity, power_unit, step)
    # Positions are counted in the series' steps, from its first value.
    lead = _lead(series, start)
    begin = lead / step
    width = slot_minutes * 60 / step
    when = series.clock.show(series.first + lead) if series.clock else ""
    fix = f"move the horizon, or pick this file's window with {setting('start', series.place(0))}"
    fix = fix if series.start else _WHOLE_DAY
    first = series.index_at(series.first + lead, f"slot 1 begins at {when}", fix)
    gap = series.next_gap(first)
    stop = len(series.values) if gap is None else gap
    count = math.floor((stop - begin + _ROUNDING) / width)
    if count < slots:
        if gap is not None:
            raise InputError(series.gap_problem(gap))
        end = f"at {series.place(len(series.values))}, " if series.clock else ""
        cause = f"ends {end}after {counted(count, 'slot')} of {duration(60 * slot_minutes)}"
        other = "an earlier `start`" if end else "`step` for the minutes that a value covers"
        fix = _WHOLE_DAY if end and not series.start else f"use more data, fewer slots, or {other}"
        problem = series.problem(f"the series {cause}, and the horizon has {slots}", fix, -1)
        raise InputError(problem)
    edges = begin - first + width * np.arange(min(count, max(slots, MAX_VALUES)) + 1)
    values = series.values[first:stop]
    if quantity == "level":  # what holds as each slot ends
        values = values[(np.ceil(edges[1:] - _ROUNDING).astype(int) - 1).clip(0, len(values) - 1)]
    else:
        values = _means(values, edges)
    return values * factor + series.offset


def assumed_unit(series: TimeSeries, quantity: Quantity, power_unit: str, money: str) -> str | None:
    """What every command that uses a file without a unit must tell the user."""
    if series.unit or quantity == "number":
        return None
    assumed = f"{money}/" * (quantity == "price") + power_unit + "h" * (quantity != "power")
    other = {"level": "Wh", "price": "ct/kWh"}.get(quantity, "kWh")
    return (
        f"{series.path.name} names no unit for {quoted(series.column)}, so it is taken as"
        f" {assumed}; state that or another with `unit:`, such as {setting('unit', other)}"
    )


def _means(values: Series, edges: Series) -> Series:
    """The mean of a staircase between each pair of edges, which conserves its integral."""
    area = np.interp(edges, np.arange(len(values) + 1), np.append(0.0, np.cumsum(values)))
    area += values[0] * edges.clip(max=0)
    left = np.floor(edges[:-1] + _ROUNDING).astype(int).clip(0, len(values) - 1)
    # A slot within one step takes that value as it is, free of the running sum's rounding.
    within_one = edges[1:] <= left + 1 + _ROUNDING
    means: Series = np.diff(area) / np.diff(edges)
    means[within_one] = values[left[within_one]]
    return means


def _lead(series: TimeSeries, start: datetime | None) -> float:
    """Seconds from the first value to slot 1."""
    clock = series.clock
    if series.origin is not None:
        return series.origin - series.first
    if clock is None or start is None:
        return 0.0
    if not clock.dated:
        return (clock.seconds(start) - series.first) % DAY
    if start.tzinfo and not clock.zoned:
        cause = f"the times name no zone, so they cannot be lined up with {start.isoformat(' ')}"
        fix = f"name the file's zone, such as {setting('timezone', 'Europe/Berlin')}"
        raise InputError(series.problem(cause, fix))
    return clock.seconds(start) - series.first


def conversion(series: TimeSeries, quantity: Quantity, power_unit: str, step: float) -> float:
    """The factor from the series' unit to a scenario's."""
    unit, target = series.unit, find_unit(power_unit)
    assert target is not None
    if unit is None or quantity == "number":
        return 1.0
    match quantity, unit.kind:
        case ("power", "power") | ("level", "energy"):
            return unit.factor / target.factor
        case "power", "energy":
            return unit.factor / target.factor * 3600 / step
        case "price", "price":
            return unit.factor * target.factor
    needed, examples = ("energy", ["kWh"]) if quantity == "level" else ("power", ["kW"])
    if quantity == "price":
        money = unit.name if is_money(unit.name) else "EUR"
        needed, examples = "a price per energy", [f"{money}/MWh", f"{money}/kWh"]
    cause = f"{quoted(series.column)} is in {unit.name}, but {needed} is needed here"
    units = " or ".join(setting("unit", example) for example in examples)
    fix = f"choose another `column`, or state the right unit, such as {units}"
    raise InputError(series.problem(cause, fix))
