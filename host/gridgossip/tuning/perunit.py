"""One board's own data, restated in the fleet's per-unit bases."""

import numpy as np

from gridgossip.model.scenario import Board, Series
from gridgossip.model.series import PerSlot, spread
from gridgossip.tuning.bases import Bases
from gridgossip_agent.protocol.config import UnitSpec
from gridgossip_agent.protocol.numbers import RANGE


def unit_spec(board: Board, hours: float, bases: Bases) -> UnitSpec:
    """What never changes during a run: the argument of the firmware's `Unit`."""

    def power(value: float) -> float:
        return float(np.clip(value / bases.power, -RANGE, RANGE))

    board = bases.scale.restate(board, hours)
    spec: UnitSpec = {
        "price_cap": bases.price_cap,
        "limited": bool(board.injection_series()),
    }
    if needs_source(board):
        unit = board.generator
        spec["source"] = {
            "kinks": [power(kink.power) for kink in unit.cost.kinks],
            "higher": [
                degree * term * bases.power ** (degree - 1) / bases.price
                for degree, term in enumerate(unit.cost.higher, 3)
            ],
            "ramp_up": power(unit.ramp_up * hours),
            "ramp_down": power(unit.ramp_down * hours),
        }
        if unit.peak_price:
            spec["source"]["peak_price"] = unit.peak_price / bases.price / hours
            spec["source"]["peak_paid"] = power(unit.peak_paid)
    if battery := board.storage:
        spec["battery"] = {
            "final": power((battery.final or 0.0) / hours),
            "final_value": battery.final_value / bases.price,
            "retention": battery.retention(hours),
            "charge_efficiency": battery.charge_efficiency,
            "discharge_efficiency": battery.discharge_efficiency,
            "charge_cost": battery.charge_cost / bases.price,
            "discharge_cost": battery.discharge_cost / bases.price,
        }
        if battery.backup:
            spec["battery"]["backup"] = power(battery.backup / hours)
        if battery.best_effort:
            spec["battery"]["final_yields"] = True
    return spec


def needs_source(board: Board) -> bool:
    """A source held at zero carries the injection limits of a board that has no other."""
    return board.source is not None or bool(board.injection_series())


def unit_series(board: Board, load: Series, bases: Bases) -> dict[str, Series]:
    """What changes from slot to slot, under the names that the firmware's `Planner` reads."""
    series, hours = {"load": load / bases.power}, bases.hours
    board = bases.scale.restate(board, hours)
    if needs_source(board):
        unit = board.generator
        series |= {
            "low": unit.min / bases.power,
            "high": unit.max / bases.power,
            "linear": unit.cost.linear / bases.price,
            "curvature": 2 * unit.cost.quadratic * bases.power / bases.price,
        }
        if unit.on_off:
            series["constant"] = unit.cost.constant / bases.price / bases.power
        for index, kink in enumerate(unit.cost.kinks):
            series[f"step{index}"] = kink.step / bases.price
    powers: dict[str, PerSlot] = {}
    if board.injection_series():
        powers |= {"injection_min": board.injection_min, "injection_max": board.injection_max}
    if board.storage:
        battery = board.usable_storage()
        powers |= {
            "energy_min": battery.min / hours,
            "energy_max": battery.max / hours,
            "charge_max": battery.charge_max,
            "discharge_max": battery.discharge_max,
            "use": battery.use,
        }
    series |= {name: spread(power, len(load)) / bases.power for name, power in powers.items()}
    return {name: np.clip(values, -RANGE, RANGE) for name, values in series.items()}


def beyond_range(board: Board, load: Series, hours: float, bases: Bases) -> str | None:
    """What a board's numbers could not hold. A limit that is merely far away is no trouble."""
    unit = board.generator
    powers = {"load": np.abs(load).max(), "minimum": max(unit.min.max(), -unit.max.min())}
    if board.storage:
        store = board.storage
        powers["stored energy"] = (
            max(store.initial, store.final or 0, store.backup, np.max(store.min)) / hours
        )
        powers["use"] = np.max(store.use)
    return next((what for what, size in powers.items() if size > RANGE * bases.power), None)
