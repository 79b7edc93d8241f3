"""`gridgossip compare`: simulate methods × topologies × losses × seeds, and draw them together."""

import argparse
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gridgossip.cli import display, simulate, solving
from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.model.comparison import Trial
from gridgossip.model.settings import METHOD_CHOICES, Settings
from gridgossip.runlog import new_log_path
from gridgossip.runs.comparison import TOPOLOGIES, Sweep
from gridgossip.runs.simulation import Faults
from gridgossip.views import comparison
from gridgossip.views.comparison import tables

_NAMES = 2  # the first columns of the table, which are not numbers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_file(parser)
    swept = parser.add_argument_group("what to compare; each takes several values")
    for flag, kind, value, summary in (
        ("--method", str, "NAME|PATH.py", f"{METHOD_CHOICES} (default: the file's)"),
        ("--topology", str, "NAME", f"{', '.join(TOPOLOGIES)} (default: file, the file's own)"),
        ("--loss", solving.number(float, 0, 0.95), "P", "the share of gossip to lose (default: 0)"),
    ):
        swept.add_argument(
            flag, type=kind, nargs="+", action="extend", default=[], metavar=value, help=summary
        )
    count = solving.number(int, 1, 1e5)
    swept.add_argument(
        "--seeds", type=count, default=1, metavar="N", help="run each with the seeds 0 to N-1"
    )
    shared = parser.add_argument_group("for every run")
    solving.add_options(shared)
    solving.add_rounds(shared)
    simulate.add_channel(shared)
    shared.add_argument(
        "--every-round", action="store_true", help="draw every round, not every tenth (slower)"
    )
    parser.add_argument("--jobs", type=count, metavar="N", help="runs at once (default: all cores)")
    printed = parser.add_mutually_exclusive_group()
    printed.add_argument("--json", action="store_true", help="print every run as JSON")
    printed.add_argument("--csv", action="store_true", help="print every run as CSV")
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="PATH",
        help=f"save as {', '.join(comparison.KINDS)}, by its ending (default: a page in runs/)",
    )


def run(args: argparse.Namespace) -> int:
    for word in map(Path, [*args.method, *args.topology, *args.out]):
        if word.suffix in (".yaml", ".yml"):
            cause = f"{word} comes after an option that takes several values"
            raise InputError(Problem(cause, "name the fleet's file first"))
    scenario = load_scenario(args.file)
    for path in args.out:
        comparison.kind_of(path)
    sweep = Sweep(
        scenario,
        args.method,
        args.topology,
        args.loss,
        args.seeds,
        dict(args.set),
        Settings(rounds=args.rounds, max_rounds=args.max_rounds, every_round=args.every_round),
        Faults(no_repeats=args.no_repeats, bits=args.bits),
    )
    for note in sweep.notes:
        display.note(note)
    runs = sweep.run(args.jobs, progress=True)
    is_table = not (args.json or args.csv)
    if is_table:
        _show(runs, sweep.conditions)
    else:
        print((tables.as_json if args.json else tables.as_csv)(runs), end="")
    for path in args.out or ([_page_in_runs(scenario.name)] if is_table else []):
        comparison.save(runs, scenario.name, sweep.conditions, path)
        display.say(f"saved: {path}", to_stdout=is_table)
    return 0


def _show(runs: list[Trial], conditions: str) -> None:
    columns = (
        Column(name, justify="left" if at < _NAMES else "right", overflow="fold")
        for at, name in enumerate(tables.HEAD)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, collapse_padding=True, show_edge=False)
    for row in tables.medians(runs):
        table.add_row(*map(Text, row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
    for line in (f"\nMedians over the seeds. {conditions}".rstrip(), *tables.failures(runs)):
        display.say(line, to_stdout=True)


def _page_in_runs(name: str) -> Path:
    reserved = new_log_path(f"{name}-compared")
    reserved.unlink()
    return reserved.with_suffix(".html")
