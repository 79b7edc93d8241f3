"""The judge of on/off units, against trying every choice of starts and stops."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from gridgossip import reference
from gridgossip.model.on_off import OnOff
from gridgossip.model.plan import Schedule, evaluate, violation
from gridgossip.runs.judge import Judge
from rigs.live import scenario_of

LOAD = np.array([1.0, 7, 3, 8])


def fleet(seed):
    """Mains that buy and sell at one price, so that the unit's best plan can be found alone."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(0.1, 1.2, len(LOAD)).tolist()
    rules = {"start_cost": rng.uniform(0, 1), "running": bool(seed % 2)}
    rules |= {key: int(rng.integers(3)) for key in ("least_on", "least_off")}
    unit = {"min": 2, "max": 8, "ramp_up": rng.uniform(1, 4), "ramp_down": rng.uniform(1, 4)}
    unit |= {"cost": {"polynomial": [0.5, 0.2, 0.02, 0.002 * (seed % 3)]}, "on_off": rules}
    unit |= {"initial": 4} if seed % 4 == 1 else {}
    mains = {"grid": {"import_price": price, "export_price": price, "export_max": 99}}
    boards = {"mains": mains, "diesel": {"generator": unit}}
    return scenario_of({"demand": {"load": LOAD.tolist()}, "boards": boards})


def cheapest_with(scenario, running):
    unit, price = scenario.boards["diesel"].generator, scenario.boards["mains"].source.import_price
    rule = unit.on_off
    if list(rule.early_changes(running, 1.0)):
        return np.inf
    was = np.append(rule.running, running[:-1])
    rise = np.where(was, unit.ramp_up, max(2, unit.ramp_up))
    fall = np.where(running, unit.ramp_down, max(2, unit.ramp_down))

    def slack(power):
        step = np.diff(power, prepend=power[0] if unit.initial is None else unit.initial)
        return np.append(rise - step, fall + step)

    def cost(power):
        return unit.cost.rate(power) @ running + price @ (LOAD - power)

    bounds = [(2 * on, 8 * on) for on in running]
    limits = {"type": "ineq", "fun": slack}
    best = minimize(cost, 2.0 * running, bounds=bounds, constraints=limits, tol=1e-10).x
    return (
        cost(best) + rule.start_cost * (running & ~was).sum()
        if min(slack(best)) > -1e-6
        else np.inf
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_best_of_every_choice(seed):
    scenario = fleet(seed)
    best = min(cheapest_with(scenario, np.array(each)) for each in product([False, True], repeat=4))
    optimum = reference.solve(scenario)
    figures = evaluate(scenario, optimum.plan)
    assert not optimum.is_bound
    assert optimum.cost == pytest.approx(best, abs=1e-4) == figures.cost
    assert max(figures.mismatch, figures.violation) < 1e-6


def test_while_a_fleet_runs_the_judge_gives_a_bound_and_searches_only_when_asked():
    scenario, judge = fleet(0), Judge()
    quick = judge.rule_on(scenario).optimum
    exact = judge.rule_on(scenario, 60).optimum
    assert quick.is_bound and quick.plan.has_open_slots and not exact.is_bound
    assert quick.cost < exact.cost
    assert judge.rule_on(scenario).optimum is exact


@pytest.mark.parametrize(
    ("power", "running", "beyond"),
    [
        ([0, 2, 3, 2], [0, 1, 1, 1], 0),
        ([0, 0, 0, 2], [0, 0, 0, 1], 0),  # the horizon cuts its least time short
        ([0, 1, 2, 2], [0, 1, 1, 1], 1),
        ([0.5, 2, 2, 2], [0, 1, 1, 1], 0.5),
        ([2.5, 3, 3, 3], [1, 1, 1, 1], 0.5),
        ([2, 3, 0, 0], [1, 1, 0, 0], 1),
        ([2, 0, 0, 0], [1, 0, 0, 0], 8),
    ],
)
def test_a_plan_is_held_to_the_rules(power, running, beyond):
    board = fleet(0).boards["diesel"]
    unit = replace(board.source, ramp_up=1, ramp_down=1, on_off=OnOff(least_on=2))
    schedule = Schedule(np.array(power, float), np.zeros(4), np.zeros(4), np.array(running, bool))
    assert violation(replace(board, source=unit), schedule, 1.0) == beyond
