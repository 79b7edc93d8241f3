"""Named problems with known optima, and ways to judge a fleet on them."""

from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np

from gridgossip import reference
from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.outgoing import provision
from gridgossip.model.plan import Plan, Schedule, evaluate
from gridgossip.model.scenario import Link, Topology
from gridgossip.runs.recorder import Recorder
from gridgossip.runs.simulation import Simulation
from rigs.paths import TESTS

TOLERANCE = 1e-4
SMALL = (
    "paper",
    "paper_tight",
    "paper_two_way",
    "tabletop",
    "linear_10",
    "most_ramp",
    "soroudi_4unit",
    "wood_wollenberg",
)


@cache
def case(name):
    if name in _VARIANTS:
        return replace(_VARIANTS[name](), name=name)
    packaged = CASES / f"{name}.yaml"
    scenario = load_scenario(packaged if packaged.exists() else TESTS / "cases" / packaged.name)
    # Its day repeats anyway, and tests replace its series.
    return replace(scenario, by_clock={}, forecasts={})


def _paper_tight():
    """So little storage that its limits and the ramps bind."""
    paper = case("paper")
    boards = {n: replace(b, storage=replace(b.storage, max=20)) for n, b in paper.boards.items()}
    return replace(paper, boards=boards)


def _paper_two_way():
    paper = case("paper")
    pairs = {
        pair
        for k in paper.topology.links
        for pair in [(k.sender, k.listener), (k.listener, k.sender)]
    }
    return replace(paper, topology=Topology(None, tuple(Link(*pair) for pair in sorted(pairs))))


def resampled(scenario, per_slot):
    """The same day in finer slots. Prices stay steps, and everything else is interpolated."""
    old = np.arange(scenario.slots)
    new = (np.arange(scenario.slots * per_slot) + 0.5) / per_slot - 0.5
    boards = dict(scenario.boards)
    for name, board in scenario.boards.items():
        for key, values in board.series().items():
            finer = np.repeat(values, per_slot) if "price" in key else np.interp(new, old, values)
            boards[name] = boards[name].with_series(key, finer)
    return replace(
        scenario,
        slots=len(new),
        slot_minutes=scenario.slot_minutes / per_slot,
        demand=np.interp(new, old, scenario.demand),
        boards=boards,
    )


_VARIANTS = {
    "paper_tight": _paper_tight,
    "paper_two_way": _paper_two_way,
    "tabletop_96": lambda: resampled(case("tabletop"), 4),
}


def error(scenario, plan):
    """The largest of cost gap, load mismatch and broken limit, from the schedules alone."""
    assert plan.boards.keys() == scenario.boards.keys()
    return evaluate(scenario, plan).error(reference.solve(scenario).cost)


def error_by_flows(scenario, plan):
    """As `error`, for a load that is tiny beside the flows, where float32 cannot resolve 1e-4 of
    it. Powers then count against a tenth of the largest injection."""
    figures, peak = evaluate(scenario, plan), np.abs(scenario.total_load).max()
    flow = max(np.abs(schedule.injection).max() for schedule in plan.boards.values())
    worst = max(figures.mismatch, figures.violation) * min(1, 10 * peak / flow if peak else 1)
    return max(figures.gap(reference.solve(scenario).cost), worst)


def error_of_json(scenario, result):
    schedules = {
        name: Schedule(*(np.array(board[key]) for key in ("generation", "storage", "stored")))
        for name, board in result["boards"].items()
    }
    return error(scenario, Plan(schedules, np.array(result["price"])))


class Watched:
    """A simulation whose plan is judged after every single round."""

    def __init__(self, scenario, settings=None, faults=None, seed=0):
        self.last_bad_round = 0
        recorder = Recorder()
        recorder.on_sample = self._judge
        with mock.patch.object(provision, "REPORT_EVERY", 1):
            self.simulation = Simulation(scenario, settings, faults, seed, recorder)

    def _judge(self, sample):
        if sample.figures.error(sample.optimum) > TOLERANCE:
            self.last_bad_round = sample.round

    def rounds_needed(self):
        """From here until the error stays within the tolerance."""
        began = self.simulation.supervisor.view.round
        end = self.simulation.run()
        assert end.converged
        assert end.figures.error(end.optimum) <= TOLERANCE
        return self.last_bad_round + 1 - began
