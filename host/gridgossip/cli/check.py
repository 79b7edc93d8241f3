"""`gridgossip check`: validate a fleet, and say whether it can meet its load, and at what cost."""

import argparse
import json
import sys
from math import inf
from pathlib import Path
from typing import Literal

from gridgossip import reference
from gridgossip.cli.check_text import Findings, show
from gridgossip.errors import GridGossipError, InfeasibleError, InputError
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.outgoing.provision import method_obstacle
from gridgossip.model.plan import network_json, schedule_json
from gridgossip.model.scenario import Scenario
from gridgossip.tuning.gains import choose_gains, condition_11
from gridgossip.tuning.topology import Graph, build_graph

MOST_BOARDS_FOR_DIAMETER = 2000  # it takes a search from every board


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("boards.yaml"),
        metavar="FILE",
        help="the fleet (default: boards.yaml)",
    )
    parser.add_argument(
        "--theory",
        action="store_true",
        help="also show the gains, the graph's eigenvalues and the paper's conditions (8) and (11)",
    )
    parser.add_argument(
        "--gains",
        choices=("auto", "theorem"),
        default="auto",
        help="auto: chosen for speed (the default); theorem: gains that meet condition (11)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.file)
    graph = build_graph(scenario)
    findings = _graph_findings(scenario, graph, args.gains)
    findings["notes"] = list(scenario.notes)
    error: GridGossipError | None = None
    plan = None
    try:
        optimum = reference.solve(scenario)
    except InfeasibleError as unmet:
        error = unmet
        findings |= {"feasible": False, "optimum": None, "diagnosis": str(error)}
    except reference.SolverError as failure:
        findings |= {"feasible": None, "optimum": None}
        findings["notes"].append(f"The boards can run, with no optimum to judge them by: {failure}")
    else:
        findings |= _optimum_findings(scenario, optimum)
        findings["notes"] += optimum.notes
        plan = optimum.plan
    if obstacle := method_obstacle(scenario, graph, scenario.method):
        error = InputError(obstacle)
        findings["error"] = str(error)
    if args.json:
        print(json.dumps(findings))
    else:
        show(scenario, findings, plan, args.theory or args.gains != "auto")
    if error:
        print(error, file=sys.stderr)
    return error.exit_code if error else 0


def _graph_findings(scenario: Scenario, graph: Graph, rule: Literal["auto", "theorem"]) -> Findings:
    gains = choose_gains(graph, rule=rule)
    left, right = condition_11(graph, gains)
    lone = len(graph.names) == 1
    return {
        "name": scenario.name,
        "graph": {
            "hears": graph.hears,
            "two_way": graph.two_way,
            "diameter": graph.diameter if len(graph.names) <= MOST_BOARDS_FOR_DIAMETER else None,
            "lambda2": graph.lambda2,
            "lambda_max": graph.lambda_max,
            "notes": graph.notes,
        },
        "method": {
            "name": str(scenario.method),
            "can_run": not method_obstacle(scenario, graph, scenario.method),
            "admm_suits": graph.two_way and not lone,
        },
        "gains": gains.describe(),
        "condition_11": None if lone else {"left": left, "right": right, "met": bool(left < right)},
    }


def _optimum_findings(scenario: Scenario, optimum: reference.Optimum) -> Findings:
    return {
        "feasible": None if optimum.plan.has_open_slots else True,
        "optimum": optimum.cost,
        "optimum_is_bound": optimum.is_bound,
        "burns": optimum.burns,
        # The theorem is about a convex problem.
        **({} if scenario.switched else {"condition_8": _penalty_findings(scenario, optimum)}),
        "price": optimum.plan.price.tolist(),
        "boards": {
            name: schedule_json(scenario.boards[name], schedule)
            for name, schedule in optimum.plan.boards.items()
        },
    } | network_json(scenario, optimum.plan)


def _penalty_findings(scenario: Scenario, optimum: reference.Optimum) -> Findings | None:
    try:
        bound = reference.penalty_bound(scenario, optimum)
    except reference.SolverError:
        return None
    return {
        "strong_slater": bound.epsilon is not None,
        "epsilon": None if bound.epsilon == inf else bound.epsilon,
        "largest_multiplier": bound.largest_multiplier,
    }
