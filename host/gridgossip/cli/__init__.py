"""The `gridgossip` command. Each verb is a module with `add_arguments` and `run`.

Only the chosen verb is imported, so `--help` starts about as fast as Python does.
"""

import argparse
import errno
import os
import stat
import sys
from importlib import import_module

from gridgossip_agent import VERSION

VERBS = {
    "demo": ("demo", "solve the paper's dispatch with ten agents over a real broker"),
    "init": ("init", "write a boards.yaml to start from"),
    "check": ("check", "say whether a fleet can meet its load, and at what cost"),
    "simulate": ("simulate", "run the agents in one process on a simulated network"),
    "compare": ("compare", "simulate methods side by side, over topologies, losses and seeds"),
    "run": ("run", "run real, emulated or mixed boards over MQTT"),
    "stream": ("stream", "feed loads, prices or forecasts to a running fleet"),
    "report": ("report", "turn a run log into a page, figures, CSV or JSON"),
    "boards": ("boards", "list the boards plugged into this computer"),
    "wiring": ("wiring", "write a page to print, with the parts and each board's wiring"),
    "flash": ("flash", "install the agent on boards"),
    "doctor": ("doctor", "examine boards, and name the fix for each fault"),
    "logs": ("logs", "show a board's console"),
    "broker": ("broker", "run the MQTT broker alone, or write one for Mosquitto"),
    "series": ("series", "show how a time series file is read"),
    "import": ("import_fleet", "turn a MATPOWER or pglib-uc case into a boards.yaml"),
}
INTERRUPTED = 130
_IS_WINDOWS = sys.platform == "win32"
# A Windows console takes any letter, but a pipe or a file gets a code page that may have no λ.
_ENCODING = "utf-8" if _IS_WINDOWS and "PYTHONIOENCODING" not in os.environ else None


def main(argv: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=_ENCODING, errors="backslashreplace")
    try:
        return _dispatch(_parse(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:  # while the verb's libraries load, too
        return INTERRUPTED


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gridgossip", description="Economic dispatch with no central controller."
    )
    parser.add_argument("--version", action="version", version=f"gridgossip {VERSION}")
    verbs = parser.add_subparsers(metavar="COMMAND", required=True)
    for verb, (module_name, summary) in VERBS.items():
        verb_parser = verbs.add_parser(verb, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [verb]:
            module = import_module(f"gridgossip.cli.{module_name}")
            module.add_arguments(verb_parser)
            verb_parser.set_defaults(handler=module.run)
    return parser.parse_args(words or ["--help"])


def _dispatch(args: argparse.Namespace) -> int:
    try:
        code = _run_verb(args)
        print(end="", flush=True)  # a full disk or a closed pipe may show only now
    except OSError as error:
        if not _reader_has_gone(error):
            print(f"gridgossip: {error}", file=sys.stderr)
        try:
            print(end="", flush=True)
        except OSError:  # Python would complain again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return code


def _reader_has_gone(error: OSError) -> bool:
    """As with `| head`. Windows calls a write to a closed pipe an invalid argument."""
    if _IS_WINDOWS and error.errno == errno.EINVAL and error.filename is None:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _run_verb(args: argparse.Namespace) -> int:
    import json

    from gridgossip.errors import GridGossipError

    try:
        return int(args.handler(args))
    except GridGossipError as error:
        print(error, file=sys.stderr)
        if getattr(args, "json", False):
            print(json.dumps({**getattr(args, "failed", {}), "error": str(error)}))
        return error.exit_code
