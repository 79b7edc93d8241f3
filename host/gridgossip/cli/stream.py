"""`gridgossip stream`: feed the external demand, a price or a forecast to a running fleet."""

import argparse
import codecs
import io
import sys
import time
from dataclasses import replace
from math import inf
from pathlib import Path

from gridgossip import broker
from gridgossip.cli import display, solving
from gridgossip.cli.signals import Stop
from gridgossip.errors import InputError, Problem
from gridgossip.files import series
from gridgossip.files.scenario import load_scenario
from gridgossip.files.series.slots import Quantity
from gridgossip.fleet.incoming.inputs import PRICES, network_key, series_key
from gridgossip.model.scenario import Scenario, Series, SeriesKey
from gridgossip.runs.streaming import Feed
from gridgossip.wording import counted

_QUANTITIES: dict[str, Quantity] = {
    "constant": "number",
    "quadratic": "number",
    "falloff": "number",
    "energy_min": "level",
    "energy_max": "level",
}
# An embedded broker that has gone has most likely ended with its run.
_EMBEDDED_PATIENCE_SECONDS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        default="-",
        metavar="SERIES",
        help="a CSV, JSON, NEM12 or xlsx file; by default, lines from standard input",
    )
    parser.add_argument("--file", type=Path, default=Path("boards.yaml"), help="the fleet's file")
    owner = parser.add_mutually_exclusive_group()
    owner.add_argument("--board", metavar="NAME", help="whose series it is, if that is not plain")
    owner.add_argument("--bus", metavar="NAME", help="the bus of a network whose load it is")
    owner.add_argument("--line", metavar="NAME", help="the line of a network whose limit it is")
    parser.add_argument(
        "--as",
        dest="key",
        metavar="KEY",
        help="load (the default; a line's is max), import_price, available, linear, stored...",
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
    for note in scenario.notes:
        display.note(note)
    args.key = args.key or ("load" if args.line is None else "max")
    part, key = _subject(args, scenario)
    if args.key == "stored" and args.source != "-":
        cause = "a measured charge is for the present moment, so it cannot be played"
        raise InputError(Problem(cause, "pipe the measurements to standard input", args.source))
    values = None
    if args.source != "-":
        values = _read(args, scenario)
    elif args.speed or series.options_from(args) != series.SeriesOptions():
        cause = "lines from standard input are sent as they come, in the fleet's own units"
        raise InputError(Problem(cause, "name a file, or leave out --speed and the series options"))
    login = broker.client_login(scenario, args.broker, args.ca_file)
    patience = inf if args.broker else _EMBEDDED_PATIENCE_SECONDS
    with Stop(), Feed(scenario, key, login, patience, part) as feed:
        return _relay(feed) if values is None else _play(feed, values, args)


def _subject(args: argparse.Namespace, scenario: Scenario) -> tuple[str, SeriesKey]:
    """Whether the series is of a bus, a line or a board, and its owner and name."""
    for part, name in (("bus", args.bus), ("line", args.line)):
        if name is not None:
            network_key(scenario, part, name, args.key)
            return part, (name, args.key)
    if args.key == "stored":
        return "board", (args.board, args.key)
    return "board", series_key(scenario, args.board, args.key)


def _play(feed: Feed, values: Series, args: argparse.Namespace) -> int:
    def show(slot: int) -> None:
        progress.show(f"slot {slot + 1} of {len(values)}: {args.key} {values[slot]:.4g}")

    try:
        with display.Progress() as progress:
            feed.play(values, args.speed, show)
    except InputError as error:
        raise InputError(*(replace(each, file=args.source) for each in error.problems)) from None
    display.say(f"streamed {counted(len(values), 'slot')}")
    return 0


def _relay(feed: Feed) -> int:
    source = io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
    wide = source.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell saves
    lines = io.TextIOWrapper(source, "utf-16" if wide else "utf-8", errors="replace")
    began = time.monotonic()
    bad = feed.relay(lines, lambda problem: display.say(str(problem)))
    display.say(f"sent {feed.sent} of {feed.sent + bad} lines")
    if feed.sent > 1 and time.monotonic() - began < 0.1 * feed.sent:  # a file was piped in
        display.note("each number replaced the one before; name a file to play a value per slot")
    return InputError.exit_code if bad else 0


def _read(args: argparse.Namespace, scenario: Scenario) -> Series:
    quantity: Quantity = "price" if args.key in PRICES else _QUANTITIES.get(args.key, "power")
    options = series.options_from(args)
    read = series.read_series(Path(args.source), options, levels=quantity == "level")
    if (gap := read.next_gap(0)) is not None:
        raise InputError(read.gap_problem(gap))  # or the stream would end there without a word
    assumed = series.assumed_unit(read, quantity, scenario.power_unit, scenario.currency)
    for note in filter(None, (*read.notes, assumed)):
        display.note(note)
    values = series.to_slots(
        read,
        quantity=quantity,
        power_unit=scenario.power_unit,
        slot_minutes=scenario.slot_minutes,
        start=None,
        slots=1,
    )
    if read.step:
        skipped = 0.0 if read.origin is None else read.origin - read.first
        left = (len(read.values) * read.step - skipped) / 60 - len(values) * scenario.slot_minutes
        if left > 1e-3 * scenario.slot_minutes:
            display.note(f"the last {left:g} minutes do not fill a slot, and are left out")
    return values
