"""What a board that measures is told: its device, and what its meter reads if it has none."""

import numpy as np

from gridgossip.fleet.outgoing.provision import Metering
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.device import Device
from gridgossip.model.scenario import DEMAND, Board, Series
from gridgossip.tuning.bases import Bases
from gridgossip_agent.protocol.config import DeviceSpec

_DEAD_BAND = 0.02  # of the fleet's mean load per board


def metering(
    problem: LiveProblem, board: Board, first: int, demand: Series | None, bases: Bases
) -> Metering | None:
    """`board` and the `demand` that it holds begin at slot `first`. None if it measures nothing.

    The demand's meter is on the board that the file names, so a stand-in has only the forecast.
    """
    scenario, name, count = problem.scenario, board.name, len(board.load)
    device = board.device if problem.runs_devices else None
    if not (device or scenario.actual):
        return None
    network = scenario.network
    sees_demand = name == scenario.demand_board and (not network or network.demand_bus == board.bus)
    seen = problem.outside(first, count).demand if sees_demand else np.zeros(count)
    own = problem.actual((name, "load"), first, count)
    outside = problem.actual(DEMAND, first, count) if sees_demand else None
    series = {}
    if own is not None or outside is not None:
        own = board.load if own is None else own
        series["actual_load"] = own + (seen if outside is None else outside)
    if (sun := problem.actual((name, "available"), first, count)) is not None:
        series["actual_available"] = sun
    if not (device or series):
        return None
    series["unmetered"] = (0.0 if demand is None else demand) - seen
    mean_load = float(np.abs(scenario.total_load).mean()) / len(scenario.boards) or bases.power
    spec = _spec(device, board, bases, _DEAD_BAND * mean_load) if device else None
    return Metering(series, spec)


def _spec(device: Device, board: Board, bases: Bases, usual_dead_band: float) -> DeviceSpec:
    dead_band = usual_dead_band if device.dead_band is None else device.dead_band
    spec: DeviceSpec = {
        "driver": device.driver.module if device.driver else None,
        "sensors": None,
        "reads": board.measurable,
        "watt": device.watt / bases.power,
        "dead_band": dead_band / bases.power,
    }
    if device.i2c and device.sensors:
        chips = [
            (each.quantity, str(each.chip), each.address, each.shunt) for each in device.sensors
        ]
        spec["sensors"] = {"sda": device.i2c[0], "scl": device.i2c[1], "chips": chips}
    return spec
