"""`simulate`: the command of that name, and a rolling run on simulated time."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from math import inf
from pathlib import Path
from typing import Any

from gridgossip.api.arguments import Location, method_for
from gridgossip.api.results import Collector, Result
from gridgossip.errors import InputError, Problem
from gridgossip.model.options import Options
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import GainsRule, Settings, count_of
from gridgossip.runs.simulation import Faults, Simulation

# By board, the round or rounds at which a fault strikes it.
Strikes = Mapping[str, int | Sequence[int]]


def simulate(
    scenario: Scenario,
    *,
    method: Location | None = None,
    gains: GainsRule = "auto",
    options: Options | None = None,
    rounds: int | None = None,
    max_rounds: int = Settings.max_rounds,
    slots: int | None = None,
    loss: float = 0.0,
    delay: float = 0.0,
    duplicate: float = 0.0,
    slow: Mapping[str, float] | None = None,
    reboot: Strikes | None = None,
    drop: Strikes | None = None,
    rejoin: Strikes | None = None,
    spoil: Mapping[str, tuple[int, str]] | None = None,
    no_repeats: bool = False,
    bits: int | None = None,
    float32: bool = False,
    every_round: bool = False,
    seed: int = 0,
    log: Location | None = None,
) -> Result:
    """Run the agents on a simulated network, until they settle or for exactly `rounds` rounds.

    With `slots`, they commit that many slots, and re-plan after each.
    """
    rolling = slots is not None
    if rolling and rounds:
        raise InputError(Problem("a rolling run has no set number of rounds", "leave out rounds"))
    settings = Settings(
        method_for(scenario, method),
        gains,
        rounds,
        max_rounds,
        rolling=rolling,
        speed=inf,
        options=options or {},
        every_round=every_round,
    )
    faults = Faults(
        loss,
        delay,
        duplicate,
        _by_board("slow", slow),
        _strikes("reboot", reboot),
        _strikes("drop", drop),
        _strikes("rejoin", rejoin),
        _spoils(spoil),
        no_repeats,
        bits,
    )
    simulation = Simulation(scenario, settings, faults, seed)
    if slots is not None:
        simulation.supervisor.clock.last_slot = count_of("slots", slots)
    collector = Collector(simulation.supervisor, simulation.recorder, simulation.traffic)
    with ExitStack() as stack:
        if log is not None:
            stack.enter_context(simulation.open_log(Path(log)))
        if float32:
            from gridgossip.runs.simulation.precision import every_operation_in_float32

            stack.enter_context(every_operation_in_float32())
        end = simulation.run()
    if why_not := simulation.stop_rule.why_not or end.refuted:
        collector.notes.append(why_not)
    return collector.result(end)


def _by_board(fault: str, given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        fix = f'give a dict by board, such as {fault}={{"g1": 50}}'
        raise InputError(Problem(f"{fault} is {given!r}", fix))
    return dict(given or {})


def _spoils(given: object) -> dict[str, tuple[int, str]]:
    spoils = given or {}
    if not isinstance(spoils, Mapping) or not all(
        isinstance(each, tuple | list) and len(each) == 2 for each in spoils.values()
    ):
        fix = 'give a round and a kind by board, such as spoil={"g1": (50, "stuck")}'
        raise InputError(Problem(f"spoil is {given!r}", fix))
    return {
        name: (count_of("the round of spoil", at, least=0), kind)
        for name, (at, kind) in spoils.items()
    }


def _strikes(fault: str, given: Strikes | None) -> list[tuple[str, int]]:
    return [
        (name, count_of(f"the round of {fault}", at, least=0))
        for name, rounds in _by_board(fault, given).items()
        for at in (rounds if isinstance(rounds, list | tuple | range) else [rounds])
    ]
