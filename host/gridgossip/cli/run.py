"""`gridgossip run`: real, emulated or mixed boards over MQTT."""

import argparse
import itertools
import time
from contextlib import ExitStack
from pathlib import Path

from gridgossip import broker
from gridgossip.cli import display, solving
from gridgossip.cli.signals import Stop
from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.problem import refuse_fixed_changes
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Method, Settings
from gridgossip.model.snapshot import Opening, Snapshot
from gridgossip.runs.judge import execution_notes
from gridgossip.runs.live import RunOptions, Session
from gridgossip.runs.live.boards import LocalBoards
from gridgossip.runs.live.file_watch import FileWatch
from gridgossip.wording import counted

# Boards commit a slot just after the clock leaves it; a lost one never will.
_LAST_COMMIT_SECONDS = 10.0
_HOST_FLAGS = (
    *("json", "log", "listen", "rounds", "set", "speed", "slots", "fresh", "resume"),
    *("home_assistant", "dashboard", "dashboard_at"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_file(parser)
    parser.add_argument("--emulate", action="store_true", help="emulate every board")
    add_runtime(parser)
    broker.add_options(parser)
    parser.add_argument(
        "--wait",
        type=solving.number(float, 0),
        default=RunOptions.wait_seconds,
        metavar="SECONDS",
        help="how long boards may take to join (default: %(default)g)",
    )
    solving.add_method(parser)
    solving.add_output(parser)
    live = parser.add_argument_group("live operation")
    live.add_argument(
        "--follow", action="store_true", help="keep going: commit each slot, roll on and re-plan"
    )
    live.add_argument(
        "--speed",
        type=solving.speed,
        metavar="TIMES",
        help="run the clock this many times faster than real time, or `max`",
    )
    live.add_argument("--slots", type=solving.number(int, 1), metavar="N", help="stop after slot N")
    live.add_argument("--fresh", action="store_true", help="do not resume an earlier run")
    live.add_argument(
        "--resume",
        nargs="?",
        type=Path,
        const=True,
        default=False,
        metavar="LOG",
        help="go on from a run log, as after a power cut (default: this fleet's latest)",
    )
    live.add_argument("--home-assistant", action="store_true", help="publish MQTT discovery")
    add_dashboard(live)
    live.add_argument(
        "--dashboard", action="store_true", help="serve the live page; implies --follow"
    )
    shared = parser.add_argument_group("one fleet on several computers")
    shared.add_argument(
        "--only",
        type=lambda text: tuple(text.split(",")),
        default=(),
        metavar="NAME,...",
        help="run just these boards here; patterns such as 'g1*' work",
    )
    shared.add_argument(
        "--agents-only", action="store_true", help="leave provisioning to a run on another computer"
    )


def add_runtime(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--runtime",
        choices=("cpython", "micropython"),
        default="cpython",
        help="what emulated boards run under",
    )


def add_dashboard(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--dashboard-at",
        metavar="ADDRESS[:PORT]",
        help="where the live page listens; beyond loopback it needs the token in its link",
    )


def run(args: argparse.Namespace) -> int:
    for flag in _HOST_FLAGS:
        if args.agents_only and getattr(args, flag):
            cause = f"--{flag.replace('_', '-')} has no effect with --agents-only"
            raise InputError(Problem(cause, "give it to the run that provisions the fleet"))
    dashboard = args.dashboard or args.dashboard_at is not None
    rolling = args.follow or dashboard
    for flag in ("speed", "slots", "fresh", "resume"):
        if getattr(args, flag) and not rolling:
            raise InputError(Problem(f"--{flag} is for a run that keeps going", "add --follow"))
    if args.rounds and rolling:
        raise InputError(
            Problem("a run that keeps going has no --rounds", "use --slots N to end it")
        )
    scenario = load_scenario(args.file)
    settings = solving.settings_from(args, scenario, rolling=rolling, speed=args.speed or 1.0)
    options = RunOptions(
        emulate=args.emulate,
        only=args.only,
        runtime=args.runtime,
        broker=args.broker,
        listen=args.listen,
        ca_file=args.ca_file,
        log=args.log,
        wait_seconds=args.wait,
        fresh=args.fresh,
        resume=args.resume,
        home_assistant=args.home_assistant,
    )
    if args.agents_only:
        return _lend_boards(scenario, settings.method, options)
    page = (args.dashboard_at or "127.0.0.1") if dashboard else None
    return conduct(scenario, settings, options, args.json, slots=args.slots, page=page)


def conduct(
    scenario: Scenario,
    settings: Settings,
    options: RunOptions,
    as_json: bool,
    *,
    slots: int | None = None,
    page: str | None = None,
    show_off: bool = False,
    opening: Opening | None = None,
) -> int:
    """`page` is the dashboard's address. `show_off` opens it in a browser, and writes a report."""
    session = Session(scenario, settings, options, (opening or Opening()) if page else None)
    solving.begin(session.supervisor, session.recorder.judge)
    session.recorder.on_event = lambda event: display.say(event.text)
    with Stop() as stop, ExitStack() as stack:
        if page:
            from gridgossip.views.dashboard import open_in_browser, serve, watch_link

            url = stack.enter_context(serve(session.controls, page))
        stack.enter_context(session)
        session.boards.emulator.on_print = display.say
        stack.enter_context(solving.named_if_interrupted(session.log.path))
        size = f"{len(scenario.boards)} board" + "s" * (len(scenario.boards) > 1)
        display.say(f"{scenario.name}: {size}, {session.broker.describe()}")
        for warning in session.warnings:
            display.note(warning)
        if page:
            display.say(f"dashboard: {url}")
            display.say(f"to watch only: {watch_link(url)}")
            if show_off:
                open_in_browser(url)
        snapshot = _watch(session, stack.enter_context(display.Progress()), slots, stop)
    paths: dict[str, Path] = {"log": session.log.path}
    if show_off:
        from gridgossip.views.report import write_report

        paths["report"] = write_report(session.log.path)
    judge, why_not = session.recorder.judge, session.stop_rule.why_not
    return solving.conclude(snapshot, session.supervisor, judge, why_not, as_json, **paths)


def _watch(session: Session, progress: display.Progress, slots: int | None, stop: Stop) -> Snapshot:
    session.supervisor.clock.last_slot = slots

    def is_done() -> bool:
        supervisor = session.supervisor
        if waiting := {} if supervisor.started else session.join_wait.waiting_for():
            name, why = next(iter(waiting.items()))
            more = f" (and {len(waiting) - 1} more)" * (len(waiting) > 1)
            progress.show(f"waiting for {name}{more}: {why}")
            return False
        progress.sample(session.controls.snapshot())
        if supervisor.settings.rolling:
            return slots is not None and supervisor.clock.slot >= slots
        return supervisor.started and session.stop_rule.is_over(session.now())

    if not session.supervisor.settings.rolling:
        session.run_until(is_done)
        return session.finish()
    stop.gently = True  # Ctrl-C is the usual way to end a run that keeps going
    session.run_until(lambda: stop.asked or is_done())
    supervisor = session.supervisor
    session.run_until(
        lambda: stop.asked or (supervisor.view.settled and supervisor.balance.is_up_to_date),
        _LAST_COMMIT_SECONDS,
    )
    return session.finish()


def _lend_boards(scenario: Scenario, method: Method, options: RunOptions) -> int:
    if not options.broker:
        raise InputError(Problem("--agents-only needs the fleet's broker", "add --broker URL"))
    options.check(scenario)
    assert scenario.path
    path, watch, told = scenario.path, FileWatch(scenario.path), ""
    with (
        Stop() as stop,
        broker.open_broker(scenario, url=options.broker, ca_file=options.ca_file) as shared,
        LocalBoards(scenario, method, options, shared) as boards,
    ):

        def notes_on(version: Scenario) -> list[str]:
            drivers = boards.drivers_here(version)
            return [*version.notes, *(f"{n} executes {f.path} as its driver" for n, f in drivers)]

        boards.emulator.on_print = display.say
        boards.match(scenario)
        for note in notes_on(scenario) + execution_notes(scenario, method):
            display.note(note)
        stop.gently = True
        boards_lent = counted(len(options.boards_here(scenario)), "board")
        display.say(f"running {boards_lent} of {scenario.name} until Ctrl-C, {shared.describe()}")
        for turn in itertools.count(1):
            time.sleep(0.1)
            if stop.asked:
                break
            if watch.changed(time.monotonic()):
                try:
                    edited = load_scenario(path)
                    refuse_fixed_changes(scenario, edited)
                    boards.match(edited)
                    for note in notes_on(edited):
                        if note not in notes_on(scenario):
                            display.note(note)
                    scenario = edited
                except GridGossipError as error:
                    display.say(f"the edit was not applied:\n{error}")
            if turn % 20 == 0:
                here = options.boards_here(scenario)
                troubles = (f"{name}: {why}" for name in here if (why := boards.trouble(name)))
                if (trouble := next(troubles, "")) != told:
                    display.say(trouble or "all connected")
                    told = trouble
    return 0
