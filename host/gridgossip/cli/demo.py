"""`gridgossip demo`: the paper's ten units as ten agent processes over a real broker."""

import argparse
from dataclasses import replace
from pathlib import Path

from gridgossip.cli import run as run_verb
from gridgossip.cli import solving
from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Knobs, Opening
from gridgossip.runs.live import RunOptions

CASES = Path(__file__).parents[1] / "cases"
# An hour passes in ten seconds.
_LIVE_SPEED = 360
# At full speed a re-plan is over before the eye has found it.
_KNOBS = Knobs(round_ms=10)
# The fleets with a day open in daylight, with the night already behind them.
_OPENINGS = {
    "tabletop": Opening(_KNOBS, slot=7),
    "weak_feeder": Opening(_KNOBS, slot=7),
    "home": Opening(_KNOBS, slot=7),
    "island": Opening(_KNOBS, slot=7),
    "pjm5": Opening(_KNOBS, slot=0),
    "paper": Opening(_KNOBS, slot=0),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--live",
        nargs="?",
        const="tabletop",
        choices=_OPENINGS,
        metavar="FLEET",
        help="open the dashboard on a sped-up day of %(choices)s (default: %(const)s)",
    )
    run_verb.add_dashboard(parser)
    run_verb.add_runtime(parser)
    solving.add_output(parser)


def run(args: argparse.Namespace) -> int:
    if args.dashboard_at and not args.live:
        raise InputError(Problem("--dashboard-at places the live page", "add --live"))
    scenario = load_scenario(CASES / f"{args.live or 'paper'}.yaml")
    return run_verb.conduct(
        replace(scenario, path=None),  # nothing is to be watched or written inside the package
        Settings(scenario.method, rolling=bool(args.live), speed=_LIVE_SPEED),
        RunOptions(emulate=True, runtime=args.runtime, log=args.log),
        args.json,
        page=(args.dashboard_at or "127.0.0.1") if args.live else None,
        show_off=True,
        opening=_OPENINGS.get(args.live),
    )
