"""`gridgossip flash`: install the agent on boards, and carry on past those that fail."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from gridgossip.boards.console import printable
from gridgossip.boards.flashing.board import Flashed, flash_board, identity_of
from gridgossip.boards.flashing.bundle import Firmware, build_firmware
from gridgossip.boards.flashing.targets import Target, add_options, choose_targets
from gridgossip.boards.serial_ports import BoardError, resolve
from gridgossip.cli import display
from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.model.settings import method_named, user_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every real board")
    add_options(parser)
    parser.add_argument(
        "--method", metavar="PATH.py", help="install your own method (default: the file's)"
    )
    parser.add_argument(
        "--broker",
        metavar="URL[,URL...]",
        help="the broker that Wi-Fi boards use (default: the embedded one, on this computer)",
    )


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.file)
    for note in scenario.notes:
        display.note(note)
    targets = choose_targets(scenario, args.names, args.port)
    _refuse_shared_ports(targets)
    # Whatever can be wrong with the input is found before any board is touched.
    identities = [identity_of(scenario, each.name, each.hardware, args.broker) for each in targets]
    method = method_named(args.method) if args.method else scenario.method
    own = [[*user_files(method), *scenario.boards[each.name].user_files] for each in targets]
    firmwares = [build_firmware(files) for files in own]
    for path in dict.fromkeys(file.path for files in own for file in files):
        display.note(f"installing {path}, which a board will execute")

    failed = []
    for target, identity, firmware in zip(targets, identities, firmwares, strict=True):
        try:
            flashed = _flash_with_progress(target, identity, firmware)
        except BoardError as error:
            failed.append(target.name)
            print(f"{target.name}: {error}", file=sys.stderr)
        else:
            print(_outcome(scenario.name, target, flashed), flush=True)
    summary = f"{len(targets) - len(failed)} of {len(targets)} flashed"
    print(f"{summary}; failed: {', '.join(failed)}" if failed else summary)
    return 1 if failed else 0


def _refuse_shared_ports(targets: list[Target]) -> None:
    users: dict[str, str] = {}
    for target in targets:
        with suppress(BoardError):  # reported in its turn
            device = resolve(target.port)
            device = device if "://" in device else str(Path(device).resolve())
            if (first := users.setdefault(device, target.name)) != target.name:
                cause = f"{first} and {target.name} are both on {target.port}"
                fix = "give each its own port, or name one at a time and swap the cable between"
                raise InputError(Problem(cause, fix))


def _flash_with_progress(target: Target, identity: bytes, firmware: Firmware) -> Flashed:
    text = TextColumn("{task.description}", markup=False)
    # The console holds on to this stream, so the bar goes on while mpremote is being silenced.
    console = Console(file=sys.stderr)
    columns = (BarColumn(20), DownloadColumn(), text)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(f"{target.name}: connecting to {target.port}", total=None)

        def advance(path: str, sent: int, total: int) -> None:
            bar.update(task, description=f"{target.name}: {path}", completed=sent, total=total)

        return flash_board(target.hardware, target.port, identity, firmware, advance)


def _outcome(fleet: str, target: Target, flashed: Flashed) -> str:
    changes, before = flashed.changes, flashed.before
    counts = f"{len(changes.copied)} copied, {len(changes.unchanged)} unchanged"
    if changes.removed:
        counts += f", {len(changes.removed)} removed"
    notes = [f"its {path} is kept as {backup}" for path, backup in changes.backups.items()]
    if before.name and (before.fleet, before.name) != (fleet, target.name):
        notes.append(f"this board used to be {before.name} of {before.fleet}")
    if flashed.as_source:
        notes.append(
            f"installed as source, which needs more memory: mpy-cross here makes no bytecode"
            f" for MicroPython {before.release}"
        )
    return "\n  ".join([f"{target.name}: {counts}", *map(printable, notes + flashed.risks)])
