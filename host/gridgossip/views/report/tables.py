"""The page's tables, each for one run."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from gridgossip.model.bills import committed_bills
from gridgossip.model.commit import Commit
from gridgossip.model.scenario import Series
from gridgossip.runlog import Run
from gridgossip.views.report.labels import UNKNOWN, duration
from gridgossip.views.report.markup import Markup, join, table, tag
from gridgossip.views.report.over_rounds import FAULTS
from gridgossip.views.report.rolling import slot_finder
from gridgossip.wording import counted

EVENTS_LISTED = 200
_UNSEEN = 0.005  # a column whose total would read 0.00 is left out
_ENERGIES: dict[str, Callable[[Commit], float]] = {
    "generated or imported": lambda commit: max(commit.generation, 0.0),
    "exported or consumed": lambda commit: max(-commit.generation, 0.0),
    "charged": lambda commit: max(commit.storage, 0.0),
    "discharged": lambda commit: max(-commit.storage, 0.0),
    "load": lambda commit: commit.load,
    "unserved": lambda commit: max(commit.unserved, 0.0),
    "surplus": lambda commit: max(-commit.unserved, 0.0),
}
# Every board books a share of these, which says nothing about whose load it was.
_OF_THE_FLEET = ("unserved", "surplus")


def committed(run: Run, colours: Mapping[str, str]) -> Markup:
    """Each direction has its own column, so that an export is never netted against an import."""
    if not run.commits:
        return Markup()
    totals: dict[str, Series] = defaultdict(lambda: np.zeros(len(_ENERGIES) + 1))
    for commit in run.commits:
        hours = run.committed_minutes[commit.slot] / 60
        totals[commit.board] += [*(hours * of(commit) for of in _ENERGIES.values()), commit.cost]
    for name, bill in committed_bills(run.commits, run.committed_minutes).items():
        totals[name] = np.append(totals[name], bill)
    fleet = np.sum(list(totals.values()), axis=0)
    heads = [*(f"{what} ({run.power_unit}h)" for what in _ENERGIES), *_money_heads(run)]
    shown = [at for at, total in enumerate(fleet[:-2]) if not abs(total) < _UNSEEN]
    # Commits hold no price for a bus that has a load and no board.
    shown += [-2] if run.plan and run.plan.lines else [-2, -1]
    for sums in totals.values():
        sums[[*map(list(_ENERGIES).index, _OF_THE_FLEET)]] = np.nan
    rows = [[_name(n, colours), *map(_fixed, totals[n][shown])] for n in colours if n in totals]
    whole = [tag("b", cell) for cell in ("whole fleet", *map(_fixed, fleet[shown]))]
    return table(("board", *(heads[at] for at in shown)), [*rows, whole], "numbers")


def bills(run: Run, colours: Mapping[str, str]) -> Markup:
    if not (run.plan and (money := run.plan.bills)):
        return Markup()
    rows = [[_name(n, colours), *map(_fixed, money[n])] for n in colours if n in money]
    sums = map(_fixed, np.sum(list(money.values()), axis=0))
    whole = [tag("b", cell) for cell in ("whole fleet", *sums)]
    return table(("board", *_money_heads(run)), [*rows, whole], "numbers")


def events(run: Run) -> Markup:
    """If there are too many, the latest faults come before anything else."""
    if not run.events:
        return Markup()
    ranked = sorted(enumerate(run.events), key=lambda pair: (pair[1].kind in FAULTS, pair[0]))
    slot_of, calendar = slot_finder(run), run.calendar
    rows = [
        (
            calendar.name(slot_of(event)) if run.is_rolling else f"{event.round:,}",
            duration(event.seconds),
            tag("span", event.kind, class_="fault" if event.kind in FAULTS else "event"),
            event.board or "",
            event.text,
        )
        for _, event in sorted(ranked[-EVENTS_LISTED:], key=lambda pair: pair[0])
    ]
    when = "when" if run.is_rolling else "round"
    listing = table((when, "time", "kind", "board", "what happened"), rows, "words")
    if len(rows) == len(run.events):
        return listing
    note = f"The latest {len(rows)} of {len(run.events):,}, faults first. The exports hold all."
    return join([tag("p", note), listing])


def boards(run: Run, colours: Mapping[str, str]) -> Markup:
    count = counted(len(run.boards), "board")
    head = (count, "runs on", "last state", "dropped messages", "mean round (ms)")
    rows = (
        (
            _name(name, colours),
            "emulated" if board.emulated else "real board",
            f"{board.state}: {board.note}" if board.note else board.state,
            ", ".join(f"{n:,} {why}".replace("_", " ") for why, n in board.dropped.items() if n)
            or "none",
            _fixed(board.mean_round_ms),
            _fixed(board.worst_round_ms),
            _kilobytes(board.most_heap_used),
            _kilobytes(board.least_heap_free),
        )
        for name, board in run.boards.items()
    )
    return table((*head, "worst round (ms)", "most heap (kB)", "least free (kB)"), rows, "boards")


def settings(run: Run) -> Markup:
    about = {
        "log": run.path.name,
        "began": run.began.isoformat(sep=" "),
        "written by": run.program,
        "method": run.method,
    }
    rows = (
        (key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
        for key, value in (about | dict(run.settings)).items()
    )
    return table(("setting", "value"), rows, "words")


def _money_heads(run: Run) -> list[str]:
    return [f"cost ({run.currency})", f"bill ({run.currency})"]


def _name(board: str, colours: Mapping[str, str]) -> Markup:
    return join([tag("i", style=f"background:{colours[board]}"), tag("bdi", board)])


def _fixed(value: float | None) -> str:
    return UNKNOWN if value is None or not abs(value) < 1e15 else f"{value:z,.2f}"


def _kilobytes(count: int | None) -> str:
    return UNKNOWN if count is None else f"{count / 1000:,.1f}"
