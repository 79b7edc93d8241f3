"""The promises that make the maths fit for a small chip."""

import ast
from array import array
from dataclasses import replace

import numpy as np
import pytest

from gridgossip.boards.firmware_files import AGENT_FOLDER
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.precision import every_operation_in_float32
from gridgossip_agent.protocol import numbers
from rigs.cases import TOLERANCE, case, error
from rigs.fleets import random_fleet

# The first loads a user's maths. The others choose the gains, as the host otherwise does.
NO_PART_OF_A_ROUND = ("own.py", "self_tuned.py", "survey.py")
MATHS = sorted(p for p in AGENT_FOLDER.glob("dispatch/*/*.py") if p.name not in NO_PART_OF_A_ROUND)
MATHS.append(AGENT_FOLDER / "protocol" / "numbers.py")
FIXED_POINT_RANGE = 2**15


@pytest.mark.parametrize("path", MATHS, ids=lambda path: path.name)
def test_the_maths_has_no_powers_library_functions_or_infinities(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        assert not isinstance(node, ast.Pow | ast.Import)
        if isinstance(node, ast.ImportFrom):
            assert node.module.split(".")[0] in {
                "array",
                "gridgossip_agent",
                "typing",
                "collections",
            }
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            assert node.func.id not in {"pow", "float", "round"}


def test_the_papers_case_is_solved_in_200_rounds_of_float32():
    with every_operation_in_float32():
        end = Simulation(case("paper"), Settings(rounds=200)).run()
    assert end.round == 200
    assert error(case("paper"), end.plan) <= TOLERANCE


@pytest.mark.parametrize("method", ["dac", "admm", "euler"])
def test_float32_mode_leaves_no_result_in_double_precision(method, monkeypatch):
    stored = []

    class Strict(np.ndarray):
        def __setitem__(self, index, value):
            if np.isscalar(value) and len(self) > 1:  # `single` rounds in a vector of one
                stored.append(float(np.float32(value)) == float(value))
            super().__setitem__(index, value)

    for seed in range(4):
        scenario = random_fleet(seed, slots=5, two_way=True)
        with every_operation_in_float32(), monkeypatch.context() as patch:
            make = numbers.array
            patch.setattr(numbers, "array", lambda *given, make=make: make(*given).view(Strict))
            simulation = Simulation(scenario, Settings(method, rounds=10))
            simulation.run_until(
                lambda s=simulation: all(b.agent.rounds for b in s.boards.values())
            )
            stored.clear()  # parameters arrive as doubles, and are rounded once
            simulation.run()
        assert stored
        assert all(stored)


def vectors(thing, seen):
    if isinstance(thing, array):
        yield thing
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        inside = vars(thing) if hasattr(thing, "__dict__") else thing
        if isinstance(inside, dict | list | tuple):
            for each in inside.values() if isinstance(inside, dict) else inside:
                yield from vectors(each, seen)


@pytest.mark.parametrize("method", ["dac", "admm"])
@pytest.mark.parametrize("factor", [1, 6, -6])
def test_state_stays_in_range_and_in_place_even_if_the_load_cannot_be_met(method, factor):
    tabletop = case("tabletop")
    scenario = replace(tabletop, demand=tabletop.demand * factor)
    simulation = Simulation(scenario, Settings(method, rounds=1000), Faults(loss=0.1))

    def state():
        methods = [board.agent.planner.method for board in simulation.boards.values()]
        return list(vectors(methods, {}))

    simulation.run_until(lambda: simulation.supervisor.view.round >= 10)
    early = state()
    end = simulation.run()
    assert end.shortfall.any() == (factor != 1)
    assert [id(each) for each in state()] == [id(each) for each in early]
    assert len(early) > 40
    assert all(each.typecode == "f" for each in early)
    assert all(abs(value) < FIXED_POINT_RANGE for each in early for value in each)
