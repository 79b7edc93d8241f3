"""`gridgossip stream`: feed the external demand, a price or a forecast to a running fleet."""

import argparse
import sys
from pathlib import Path
from typing import Literal

from gridgossip import broker, series
from gridgossip.cli import display, solving
from gridgossip.errors import InputError, Problem
from gridgossip.fleet.inputs import PRICES, series_key
from gridgossip.model import Scenario, Series
from gridgossip.scenario import load_scenario
from gridgossip.streaming import Feed

_PLAIN_NUMBERS = ("constant", "quadratic", "falloff")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        default="-",
        metavar="SERIES",
        help="a CSV, TSV or xlsx file; by default, lines from standard input",
    )
    parser.add_argument("--file", type=Path, default=Path("boards.yaml"), help="the fleet's file")
    parser.add_argument("--board", metavar="NAME", help="whose series it is, if that is not plain")
    parser.add_argument(
        "--as",
        dest="key",
        default="load",
        metavar="KEY",
        help="load (the default), import_price, export_price, available, linear, value, max...",
    )
    parser.add_argument(
        "--speed",
        type=solving.speed,
        metavar="TIMES",
        help="play the file this many times faster than real time, or `max`",
    )
    parser.add_argument("--broker", metavar="URL", help="the run's broker, unless it is embedded")
    parser.add_argument("--ca-file", type=Path, metavar="PEM", help="who signed its certificate")
    series.add_options(parser)


def run(args: argparse.Namespace) -> int:
    if Path(args.source).suffix.lower() in (".yaml", ".yml"):
        fix = "give the series file here, and the fleet's file with --file"
        raise InputError(Problem("this is not a time series", fix, args.source))
    scenario = load_scenario(args.file)
    key = series_key(scenario, args.board, args.key)
    values = None if args.source == "-" else _read(args, scenario)
    if values is None and (args.speed or series.options_from(args) != series.SeriesOptions()):
        cause = "lines from standard input are sent as they come, in the fleet's own units"
        raise InputError(Problem(cause, "name a file, or leave out --speed and the series options"))
    login = broker.client_login(scenario, args.broker, args.ca_file)
    with Feed(scenario, key, login) as feed:
        if values is None:
            sys.stdin.reconfigure(errors="replace")  # type: ignore[union-attr]
            bad = feed.relay(sys.stdin, lambda problem: display.say(str(problem)))
            return InputError.exit_code if bad else 0
        with display.Progress() as progress:
            feed.play(
                values,
                args.speed,
                lambda k: progress.show(
                    f"slot {k + 1} of {len(values)}: {args.key} {values[k]:.4g}"
                ),
            )
    display.say(f"streamed {len(values)} slots")
    return 0


def _read(args: argparse.Namespace, scenario: Scenario) -> Series:
    quantity: Literal["power", "price", "number"] = (
        "price" if args.key in PRICES else "number" if args.key in _PLAIN_NUMBERS else "power"
    )
    read = series.read_series(Path(args.source), series.options_from(args))
    if (gap := read.next_gap(0)) is not None and args.start is None:
        raise InputError(read.gap_problem(gap))  # or the stream would end there without a word
    for note in read.notes:
        display.note(note)
    return series.to_slots(
        read,
        quantity=quantity,
        power_unit=scenario.power_unit,
        slot_minutes=scenario.slot_minutes,
        start=None,
        slots=1,
    )
