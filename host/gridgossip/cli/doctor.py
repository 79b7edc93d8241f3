"""`gridgossip doctor`: examine real boards, and name the fix for each fault."""

import argparse
import json
import platform
from contextlib import ExitStack
from dataclasses import asdict

from gridgossip import broker
from gridgossip.boards.console import printable
from gridgossip.boards.flashing.bundle import build_firmware
from gridgossip.boards.flashing.targets import Target, add_options, choose_targets
from gridgossip.broker.note import is_listening, notes_of
from gridgossip.cli import display
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings, user_files
from gridgossip.runs.doctor import Check, examine
from gridgossip_agent import VERSION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every real board")
    add_options(parser)
    broker.add_options(parser)
    parser.add_argument("--json", action="store_true", help="for a bug report; holds no secret")


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.file)
    for note in scenario.notes:
        display.note(note)
    targets = choose_targets(scenario, args.names, args.port)
    provisioner = Provisioner(scenario, Settings(scenario.method), run=1, epoch=1)
    checks: dict[str, list[Check]] = {target.name: [] for target in targets}
    with ExitStack() as stack:
        fleet_broker = _open_broker(scenario, targets, args, stack)
        for target in targets:
            if not args.json:
                print(f"{target.name} on {target.port}", flush=True)
            own = [*user_files(scenario.method), *scenario.boards[target.name].user_files]
            for check in examine(target, provisioner, build_firmware(own), fleet_broker):
                checks[target.name].append(check)
                if not args.json:
                    print(_row(check), flush=True)
    unwell = [name for name, rows in checks.items() if any(c.status == "fail" for c in rows)]
    if args.json:
        boards = {name: [asdict(check) for check in rows] for name, rows in checks.items()}
        computer = f"{platform.platform()}, Python {platform.python_version()}"
        fields = {"gridgossip": VERSION, "computer": computer, "passed": not unwell}
        print(json.dumps(fields | {"boards": boards}))
    else:
        summary = f"{len(targets) - len(unwell)} of {len(targets)} passed"
        print(f"{summary}; failed: {', '.join(unwell)}" if unwell else summary)
    return 1 if unwell else 0


def _open_broker(
    scenario: Scenario, targets: list[Target], args: argparse.Namespace, stack: ExitStack
) -> broker.FleetBroker | broker.BrokerError:
    """The one that `run` would use, or that a run is using. Without one, the rest goes on."""
    url = args.broker
    wifi = any(target.hardware.link == "wifi" for target in targets)
    if wifi and not url and not args.listen:
        url = next(
            (note.url for note in notes_of(scenario) if note.accounts and is_listening(note)), None
        )
    try:
        return stack.enter_context(
            broker.open_broker(
                scenario, url=url, listen=args.listen, ca_file=args.ca_file, wifi=wifi
            )
        )
    except broker.BrokerError as error:
        return error


def _row(check: Check) -> str:
    status = "FAIL" if check.status == "fail" else check.status
    row = f"  {check.check:<8}{status:<9}{printable(check.found)}"
    return f"{row}\n{'fix:':>14}     {check.fix}" if check.fix else row
