"""`gridgossip wiring`: write a page to print, with a parts list and a drawing of each board."""

import argparse
from pathlib import Path

from gridgossip.cli import display
from gridgossip.errors import InputError, Problem
from gridgossip.files.scenario import load_scenario
from gridgossip.views.wiring import wiring_page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("boards.yaml"),
        metavar="FILE",
        help="the fleet (default: boards.yaml)",
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("wiring.html"),
        metavar="PAGE.html",
        help="where to write (default: wiring.html)",
    )


def run(args: argparse.Namespace) -> int:
    out: Path = args.out
    # This also keeps a slip such as `-o boards.yaml` from replacing the fleet.
    if out.suffix.lower() not in (".html", ".htm"):
        fix = "end its name in .html; a browser can print it, or save it as a PDF"
        raise InputError(Problem("the page is written as HTML", fix, out))
    scenario = load_scenario(args.file)
    page = wiring_page(scenario)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(page, encoding="utf-8")
    except OSError as error:
        fix = "name another file with -o"
        raise InputError(Problem(f"cannot write it: {error.strerror}", fix, out)) from None
    for note in scenario.notes:
        display.note(note)
    print(f"Wrote {out}. Open it in a browser, and print it.")
    return 0
