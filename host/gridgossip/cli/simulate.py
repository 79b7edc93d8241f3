"""`gridgossip simulate`: the real agent code in one process, on a seeded, simulated network."""

import argparse
from contextlib import nullcontext

from gridgossip.cli import display, solving
from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog import new_log_path
from gridgossip.runs.history import History
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.spoiling import KINDS, MANTISSA_BITS

_BOARD_FAULTS = {
    "reboot": "restart a board with no state",
    "drop": "take a board out",
    "rejoin": "bring a dropped board back",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_file(parser)
    solving.add_method(parser)
    solving.add_output(parser)
    parser.add_argument(
        "--float32", action="store_true", help="round every operation as a board does (slower)"
    )
    parser.add_argument(
        "--every-round",
        action="store_true",
        help="log every round; with --json, print each board's price and injection in each",
    )
    faults = parser.add_argument_group("faults")
    share = solving.number(float, 0, 0.95)
    faults.add_argument(
        "--loss", type=share, default=0, metavar="P", help="lose this share of gossip"
    )
    add_channel(faults)
    faults.add_argument(
        "--duplicate", type=share, default=0, metavar="P", help="deliver this share of gossip twice"
    )
    faults.add_argument(
        "--delay",
        type=solving.number(float, 0, 100),
        default=0,
        metavar="ROUNDS",
        help="delay each message by up to this long, which also reorders them",
    )
    for name, summary in _BOARD_FAULTS.items():
        faults.add_argument(
            f"--{name}", type=_at, action="append", default=[], metavar="NAME@ROUND", help=summary
        )
    faults.add_argument(
        "--slow",
        type=_at,
        action="append",
        default=[],
        metavar="NAME@TIMES",
        help="slow a board down",
    )
    faults.add_argument(
        "--spoil",
        type=_spoiled,
        action="append",
        default=[],
        metavar="NAME@ROUND:KIND",
        help=f"from that round, a board's gossip is one of: {', '.join(KINDS)}",
    )
    faults.add_argument("--seed", type=int, default=0, metavar="N")


def add_channel(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--no-repeats",
        action="store_true",
        help="a lost message stays lost: the round goes on with that neighbour's last one",
    )
    parser.add_argument(
        "--bits",
        type=solving.number(int, 0, MANTISSA_BITS),
        metavar="N",
        help="round gossip to N bits of mantissa",
    )


def _spoiled(text: str) -> tuple[str, tuple[int, str]]:
    where, _, kind = text.rpartition(":")
    if kind not in KINDS:
        raise argparse.ArgumentTypeError(
            f"give a board, a round and one of {', '.join(KINDS)}, as in g1@50:stuck, not {text!r}"
        )
    name, at = _at(where)
    return name, (at, kind)


def _at(text: str) -> tuple[str, int]:
    name, _, count = text.rpartition("@")
    if not (name and count.isdecimal()):
        raise argparse.ArgumentTypeError(
            f"give a board and a whole number, as in g1@50, not {text!r}"
        )
    return name, int(count)


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.file)
    settings = solving.settings_from(args, scenario, every_round=args.every_round)
    faults = Faults(
        args.loss,
        args.delay,
        args.duplicate,
        dict(args.slow),
        args.reboot,
        args.drop,
        args.rejoin,
        dict(args.spoil),
        args.no_repeats,
        args.bits,
    )
    if len(faults.spoil) < len(args.spoil):
        raise InputError(Problem("--spoil names a board twice", "give each board one fault"))
    simulation = Simulation(scenario, settings, faults, args.seed)
    recorder = simulation.recorder
    solving.begin(simulation.supervisor, recorder.judge)
    precision = nullcontext()
    if args.float32:
        from gridgossip.runs.simulation.precision import every_operation_in_float32

        precision = every_operation_in_float32()  # type: ignore[assignment]
    history = History(simulation.traffic, with_boards=True)

    def on_sample(snapshot: Snapshot) -> None:
        progress.sample(snapshot)
        if args.every_round and args.json:
            history.add(snapshot)

    path = args.log or new_log_path(scenario.name)
    with (
        simulation.open_log(path),
        solving.named_if_interrupted(path),
        display.Progress() as progress,
        precision,
    ):
        recorder.on_sample = on_sample
        recorder.on_event = lambda event: display.say(f"round {event.round}: {event.text}")
        snapshot = simulation.run()
    why_not = simulation.stop_rule.why_not
    more: dict[str, object] = dict(zip(("messages", "bytes"), simulation.traffic(), strict=True))
    if args.every_round:
        more["history"] = history.to_json()
    return solving.conclude(
        snapshot, simulation.supervisor, recorder.judge, why_not, args.json, more, log=path
    )
