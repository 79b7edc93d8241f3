"""Charts of a run that measured: how wrong the forecast was, and what that cost."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from gridgossip.model.commit import against_forecast
from gridgossip.model.scenario import Series
from gridgossip.runlog import Run
from gridgossip.views.report.canvas import INK, RUN_COLOURS, RUN_LINES, Canvas, drawable
from gridgossip.views.report.foresight import perfect_foresight
from gridgossip.views.report.labels import run_labels
from gridgossip.views.report.over_slots import stairs

_TITLES = {"load": "Load, forecast and actual", "available": "Sun, forecast and actual"}


def forecasts(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    labelled = [
        (index, run, f", {label}" if runs[1:] else "")
        for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True))
        if any(commit.measured for commit in run.commits)
    ]
    for key, title in _TITLES.items():
        curves = [(index, label, run, _pairs(run, key)) for index, run, label in labelled]
        if curves := [curve for curve in curves if not np.isnan(curve[-1]).all()]:
            canvas = _canvas(runs, title, f"power ({runs[0].power_unit})")
            for index, label, run, (forecast, actual) in curves:
                _draw(canvas, run, index, {"actual" + label: actual, "forecast" + label: forecast})
            yield f"forecast-{key}", canvas
    known = [(each, perfect_foresight(each[1]).costs) for each in labelled]
    if any(costs is not None for _, costs in known):
        canvas = _canvas(
            runs, "Cost so far, beside perfect foresight", f"cost ({runs[0].currency})"
        )
        for (index, run, label), costs in known:
            if costs is not None:
                slots = [commit.slot - run.commits[0].slot for commit in run.commits]
                paid = np.bincount(slots, [commit.cost for commit in run.commits]).astype(float)
                sums = {"committed": np.cumsum(paid), "perfect foresight": np.cumsum(costs)}
                _draw(canvas, run, index, {name + label: each for name, each in sums.items()})
        yield "forecast-cost", canvas


def _pairs(run: Run, key: str) -> Series:
    """Two rows by slot, forecast and actual, with NaN where nothing was measured."""
    first = run.commits[0].slot
    table = np.full((2, run.commits[-1].slot + 1 - first), np.nan)
    for slot, commits in groupby(run.commits, key=lambda commit: commit.slot):
        table[:, slot - first] = against_forecast(list(commits)).get(key, np.nan)
    return table


def _canvas(runs: Sequence[Run], title: str, y_label: str) -> Canvas:
    canvas = Canvas(title, "slot", y_label)
    canvas.slots_x(runs)
    return canvas


def _draw(canvas: Canvas, run: Run, index: int, curves: dict[str, Series]) -> None:
    """What happened, and what it is held against, with the gap between them shaded."""
    (label, values), (other_label, others) = curves.items()
    slots = np.arange(len(values), dtype=np.float64) + (run.commits[0].slot + 1.0)
    x, y = stairs(slots, drawable(values))
    _, other_y = stairs(slots, drawable(others))
    colour, dashes = RUN_COLOURS[index], RUN_LINES[index]
    canvas.line(x, y, label, color=colour, linestyle=dashes, lw=1.5)
    canvas.line(x, other_y, other_label, color=colour if index else INK, linestyle=":", lw=1.1)
    canvas.axes.fill_between(x, y, other_y, color=colour, alpha=0.12, lw=0)
