"""What the outputs do, round by round, after the present load has risen by 30% of its mean."""

import json
from dataclasses import dataclass

import numpy as np

from gridgossip.model.settings import Settings
from gridgossip.runs.judge import Ruling
from gridgossip.runs.simulation import Simulation

STEP, NEAR = 0.3, 0.02


@dataclass
class Response:
    rounds: int  # until every output stays within 2% of the new load of where it ends
    rounds_to_settle: int
    swing: float  # the most that any output moves and takes back, as a share of the step


def respond(scenario, method="dac"):
    run = Simulation(scenario, Settings(method, rolling=True, speed=1e-3))
    run.recorder.judge.rule_on = lambda *_: Ruling()
    host, agents = run.supervisor, [board.agent for board in run.boards.values()]
    assert run.run_until(lambda: host.view.settled, 100)
    began, numbers, outputs = agents[0].rounds.number, [], []

    def watch():
        numbers.append(max(agent.rounds.number for agent in agents) - began)
        outputs.append([power for agent in agents for power in agent.planner.first_step()[:2]])
        return host.view.settled and numbers[-1]

    step = STEP * float(scenario.total_load.mean())
    watch()
    host.steering.take_input(json.dumps({"load": [scenario.demand[0] + step]}).encode())
    assert run.run_until(watch, 100)
    moves = np.diff(outputs, axis=0)
    is_far = np.abs(np.subtract(outputs, outputs[-1])) > NEAR * (scenario.total_load[0] + step)
    return Response(
        rounds=numbers[np.flatnonzero(is_far.any(axis=1)).max(initial=-1) + 1],
        rounds_to_settle=numbers[-1],
        swing=float((np.abs(moves).sum(axis=0) - np.abs(moves.sum(axis=0))).max() / 2 / step),
    )
