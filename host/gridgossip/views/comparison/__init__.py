"""A comparison as a table, CSV, JSON, a figure or a page. Matplotlib loads only to draw."""

from collections.abc import Sequence
from pathlib import Path

from gridgossip.errors import InputError, Problem
from gridgossip.model.comparison import Trial
from gridgossip.views.comparison import tables

KINDS = ("html", "svg", "pdf", "png", "csv", "json")


def kind_of(path: Path) -> str:
    """Call it before the runs too, so that a slip in a name does not waste them."""
    kind = path.suffix.lower()[1:]
    if kind not in KINDS:
        fix = f"end its name in one of {', '.join('.' + each for each in KINDS)}"
        raise InputError(Problem("a comparison cannot be saved as such a file", fix, path))
    if (
        path.is_dir()
        or not next(each for each in path.absolute().parents if each.exists()).is_dir()
    ):
        raise InputError(Problem("no file can be written here", "name another place", path))
    return kind


def save(runs: Sequence[Trial], title: str, conditions: str, path: Path) -> None:
    """`conditions` says what the runs share, for the figure's caption."""
    kind = kind_of(path)
    if kind in ("csv", "json"):
        content = (tables.as_csv if kind == "csv" else tables.as_json)(runs).encode()
    elif kind == "html":
        from gridgossip.views.comparison.page import render_page

        content = render_page(runs, title, conditions).encode()
    else:
        from gridgossip.views.comparison.figure import draw

        content = draw(runs, conditions, kind)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        cause = f"cannot write the comparison here ({error.strerror or error})"
        fix = "close it if another program has it open, or name another place"
        raise InputError(Problem(cause, fix, path)) from None
