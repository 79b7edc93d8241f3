"""What `simulate`, `run` and `demo` share: their options, and how they begin and end."""

import argparse
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from math import inf, isfinite
from pathlib import Path
from typing import Any, get_args

from gridgossip.cli import display
from gridgossip.errors import InputError, Problem
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import METHOD_CHOICES, Euler, GainsRule, Settings, method_named
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog import read_run
from gridgossip.runs.judge import Judge, opening_notes
from gridgossip.runs.result import to_json

_EULER_HELP = {
    "epsilon": "ε of the exact penalty",
    "alpha": "α",
    "beta": "β",
    "nu1": "ν₁",
    "nu2": "ν₂",
    "step": "the time step",
}


def number(kind: Callable[[str], float], least: float, most: float = inf) -> Callable[[str], Any]:
    """An argparse type whose error says what would do."""

    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = inf
        if not (isfinite(value) and least <= value <= most):
            what = "a whole number" if kind is int else "a number"
            span = f"of at least {least:g}" if most == inf else f"from {least:g} to {most:,g}"
            raise argparse.ArgumentTypeError(f"give {what} {span}, not {text!r}")
        return value

    return parse


def speed(text: str) -> float:
    return inf if text == "max" else float(number(float, 0.001, 1e9)(text))


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, default=Path("boards.yaml"), metavar="FILE")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--log", type=Path, metavar="PATH", help="the run log (default: in runs/)")
    parser.set_defaults(failed={"converged": False})  # what --json says beside an error


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        metavar="NAME|PATH.py",
        help=f"{METHOD_CHOICES} (default: the file's `method`, or dac)",
    )
    parser.add_argument(
        "--gains",
        choices=get_args(GainsRule),
        default="auto",
        help="theorem: meet condition (11); boards: the boards choose ν themselves",
    )
    add_options(parser)
    add_rounds(parser)
    euler = parser.add_argument_group("--method euler, with the paper's values as defaults")
    for name, summary in _EULER_HELP.items():
        summary = f"{summary} ({getattr(Euler, name):g})"
        euler.add_argument(f"--{name}", type=number(float, 1e-9, 1e4), metavar="X", help=summary)
    euler.add_argument(
        "--initial",
        type=_initial_state,
        metavar="I,I,...",
        help="every board's first injection by slot: min, max or a power (max,max,min,min,max,min)",
    )


def add_rounds(parser: argparse._ActionsContainer) -> None:
    rounds = number(int, 1, 1e9)
    parser.add_argument("--rounds", type=rounds, metavar="N", help="run exactly N rounds")
    parser.add_argument(
        "--max-rounds",
        type=rounds,
        default=Settings.max_rounds,
        metavar="N",
        help="give up after N rounds (default: %(default)s)",
    )


def add_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--set",
        type=_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a parameter of the method; your own gets them as unit.options",
    )


def _option(text: str) -> tuple[str, object]:
    """A number, true or false, or a list in JSON. Anything else is text."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not (key and value):
        raise argparse.ArgumentTypeError(f"give a name and a value, as in step=2, not {text!r}")
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    for read in (json.loads, int, float):
        with suppress(ValueError, RecursionError):
            return key, read(value)
    if value.startswith("[") or re.fullmatch(r"[-+\d.]+(,[-+\d.]+)+", value):
        cause = f"write a number as 0.5 and a list as [1,2], not {value!r}"
        raise argparse.ArgumentTypeError(cause)
    return key, value


def _initial_state(text: str) -> tuple[str | float, ...]:
    words = [word.strip() for word in text.split(",")]
    return tuple(
        word if word in ("min", "max") else number(float, -1e12, 1e12)(word) for word in words
    )


def settings_from(args: argparse.Namespace, scenario: Scenario, **more: Any) -> Settings:
    method = method_named(args.method) if args.method else scenario.method
    given = {f.name: value for f in fields(Euler) if (value := getattr(args, f.name)) is not None}
    if given and method != "euler":
        raise InputError(
            Problem(f"--{next(iter(given))} is a parameter of euler", "add --method euler")
        )
    if args.gains != "auto" and method != "dac":
        raise InputError(Problem(f"--gains {args.gains} chooses gains for dac", "add --method dac"))
    more["options"] = dict(args.set)
    return Settings(method, args.gains, args.rounds, args.max_rounds, Euler(**given), **more)


def begin(supervisor: Supervisor, judge: Judge) -> None:
    for note in opening_notes(supervisor, judge):
        display.note(note)


@contextmanager
def named_if_interrupted(log: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        display.say(f"Interrupted. The run so far is in {log}")
        raise


def conclude(
    snapshot: Snapshot,
    supervisor: Supervisor,
    judge: Judge,
    why_not: str,
    as_json: bool,
    more_json: dict[str, Any] | None = None,
    /,
    **paths: Path,
) -> int:
    """Print the result, and return the exit code."""
    extras = dict(more_json or {})
    run = read_run(paths["log"], max_samples=2) if supervisor.settings.rolling else None
    if run:
        extras["committed"] = {
            "slots": len(run.committed_minutes),
            "cost": sum(each.cost for each in run.commits),
            "unsettled": len(run.marks),
            "unserved": run.unserved,
        }
    if as_json:
        named = {what: str(path) for what, path in paths.items()}
        print(json.dumps(to_json(snapshot, supervisor) | extras | named))
    else:
        display.result(snapshot, supervisor.settings)
        if run:
            display.committed(snapshot, extras["committed"]["cost"], run)
    for what, path in paths.items():
        display.say(f"{what}: {path}", to_stdout=not as_json)
    if not (why_not := why_not or snapshot.refuted):
        return 0
    ruling = judge.rule_on(snapshot.scenario)
    if error := ruling.infeasible:
        display.say(str(error))  # boards left, and took too much with them
        return error.exit_code
    display.say(f"Not converged: {why_not}.")
    if supervisor.settings.method == "euler":
        display.say("  fix: euler hovers near the optimum and seldom settles; give it --rounds N")
    elif supervisor.view.round_in_window >= supervisor.settings.max_rounds:
        display.say("  fix: raise --max-rounds; `gridgossip report` shows how far it got")
    elif snapshot.at_rest and ruling.optimum and snapshot.scenario.switched and not run:
        display.say(
            "  The boards' rule for starts and stops can miss a plan that is tight;"
            " `gridgossip check` looks for one.\n"
            "  fix: lower `min`, `least_on` or `least_off`, or add storage"
        )
    return 1
