"""Error against rounds and against bytes: a column for each topology, a colour for each method."""

import io
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from gridgossip.model.comparison import Setting, Trial, settings_of
from gridgossip.model.scenario import Series
from gridgossip.views.palette import board_colours
from gridgossip.views.report.canvas import INK, drawable, house_style, power_of_ten
from gridgossip.views.report.over_rounds import FLOOR

_ROWS = {"round": "rounds", "bytes": "bytes of gossip"}
_DASHES: list[Any] = ["solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5))]  # by loss
_MARKERS = "osD^vP"  # by method, for print without colour
_BAND = (10, 90)  # percentiles
_POINTS = 400  # of a curve
_PANEL_INCHES = 3.0
# Journals refuse Type 3 fonts, and the same runs should give the same file.
_FOR_PRINT: dict[Any, Any] = {"pdf.fonttype": 42}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def curves(runs: Sequence[Trial], against: str) -> tuple[Series, Series, Series, Series]:
    """Where, and the band's foot, the median and the band's top. An ended run keeps its error."""
    # A logarithmic axis has no room for round 0.
    sampled = [run.history[against][run.history["round"] > 0] for run in runs]
    places = np.unique(np.concatenate(sampled))
    if len(places) > _POINTS:
        places = np.geomspace(places[0], places[-1], _POINTS)
    logs = [
        np.interp(places, run.history[against], np.log(np.maximum(run.history["error"], FLOOR)))
        for run in runs
    ]
    foot, median, top = np.exp(np.percentile(logs, [_BAND[0], 50, _BAND[1]], axis=0))
    return places, drawable(foot), drawable(median), drawable(top)


def draw(runs: Sequence[Trial], conditions: str, kind: str) -> bytes:
    settings = settings_of(runs)
    topologies = list(dict.fromkeys(each.topology for each in settings))
    colours = board_colours(each.method for each in settings)
    markers = dict(zip(colours, cycle(_MARKERS)))
    dashes = dict(zip(dict.fromkeys(each.loss for each in settings), cycle(_DASHES)))
    width = max(_PANEL_INCHES * len(topologies) + 0.6, 6.0)
    with house_style(), matplotlib.rc_context(_FOR_PRINT):
        figure = Figure((width, 6.2), layout="constrained")
        panels = figure.subplots(2, len(topologies), sharex="row", sharey=True, squeeze=False)
        for column, topology in zip(panels.T, topologies, strict=True):
            here = [each for each in settings if each.topology == topology]
            column[0].set_title(topology, weight="bold", size=10)
            for axes, against in zip(column, _ROWS, strict=True):
                _lay_out(axes, against)
                for each in here:
                    look = colours[each.method], markers[each.method], dashes[each.loss]
                    _plot(axes, each, against, *look)
                _name_the_missing(axes, here)
        for axes in panels[:, 0]:
            axes.set_ylabel("error")
        keys = [Line2D([], [], color=colours[m], marker=markers[m], ms=4) for m in colours]
        keys += [Line2D([], [], color=INK, linestyle=each) for each in dashes.values()]
        labels = [*colours, *(f"{100 * loss:g}% loss" for loss in dashes)]
        columns = min(len(keys), int(width / 1.4))
        figure.legend(keys, labels, loc="outside upper center", ncols=columns, frameon=False)
        caption = textwrap.fill(_caption(settings, conditions), int(16 * width))
        figure.supxlabel(caption, size=8, color=INK)
        image = io.BytesIO()
        figure.savefig(image, format=kind, dpi=200, metadata=_UNDATED.get(kind))
    return image.getvalue()


def _lay_out(axes: Axes, against: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=_ROWS[against])
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_locator(LogLocator(numticks=10))
    axes.yaxis.set_major_formatter(FuncFormatter(power_of_ten))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _drawn(setting: Setting) -> list[Trial]:
    return [run for run in setting.runs if run.rounds and run.error is not None]


def _plot(axes: Axes, setting: Setting, against: str, colour: str, marker: str, dash: Any) -> None:
    if runs := _drawn(setting):
        places, foot, median, top = curves(runs, against)
        axes.fill_between(places, foot, top, color=colour, alpha=0.2, linewidth=0)
        axes.plot(places, median, color=colour, linestyle=dash, linewidth=1.2)
        face = colour if all(run.converged for run in setting.runs) else "white"
        axes.plot(places[-1:], median[-1:], marker, color=colour, markerfacecolor=face, ms=4.5)


def _name_the_missing(axes: Axes, settings: Sequence[Setting]) -> None:
    """A curve must not look better for the runs that it lacks."""
    lines = []
    for method in dict.fromkeys(each.method for each in settings):
        its = [each for each in settings if each.method == method]
        count = sum(len(each.runs) for each in its)
        if missing := count - sum(len(_drawn(each)) for each in its):
            lines.append(f"{method}: no result in {missing} of {count} runs")
    axes.text(0.03, 0.03, "\n".join(lines), transform=axes.transAxes, size=7.5, color=INK)


def _caption(settings: Sequence[Setting], conditions: str) -> str:
    seeds = len(settings[0].runs)
    spread = f"Medians of {seeds} seeds, with the {_BAND[0]}th to {_BAND[1]}th percentile shaded."
    return " ".join(
        [
            spread if seeds > 1 else "One seed.",
            "A hollow end means that not every run converged.",
            conditions,
        ]
    )
