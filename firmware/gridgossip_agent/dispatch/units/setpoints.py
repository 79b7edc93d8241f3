"""Holds a setpoint to the unit's limits as they are now, which may not be as when it was agreed."""

from gridgossip_agent.protocol.numbers import clip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.units.battery import Battery
    from gridgossip_agent.dispatch.units.unit import Unit


def within_limits(
    unit: "Unit", generation: float, storage: float, level: "float | None"
) -> "tuple[float, float]":
    """Per unit. `level` is the energy in the store at this moment, if that is measured."""
    source, battery = unit.source, unit.battery
    low, high = (source.low[0], source.high[0]) if source else (0.0, 0.0)
    least, most = _storage_range(battery, level) if battery else (0.0, 0.0)
    generation = clip(generation, low, high)
    storage = clip(storage, least, most)
    if unit.limited and battery:
        injection = clip(generation - storage, unit.least[0], unit.most[0])
        generation = clip(injection + storage, low, high)
        storage = clip(generation - injection, least, most)
    return generation, storage


def _storage_range(battery: "Battery", level: "float | None") -> "tuple[float, float]":
    """It always includes rest. A store that is measured at a limit goes no further."""
    rested = battery.initial * battery.retention - battery.use[0]
    spare = rested - battery.floor[0]
    room = battery.ceiling[0] - rested
    if level is not None and level <= battery.floor[0]:
        spare = 0.0
    if level is not None and level >= battery.ceiling[0]:
        room = min(room, battery.initial - rested)
    return (
        -clip(spare * battery.discharge_efficiency, 0.0, battery.discharge_max[0]),
        clip(room / battery.charge_efficiency, 0.0, battery.charge_max[0]),
    )
