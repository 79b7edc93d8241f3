"""One chart: its look, its legend, and how it becomes an image.

Margins are fixed, because Matplotlib's layout engines would double the time that a report takes.
"""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil, floor, log10
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from gridgossip.model.calendar import Calendar
from gridgossip.model.scenario import Series
from gridgossip.runlog import Run
from gridgossip.views.report.labels import shorten
from gridgossip.views.report.time_axis import label_with_times, shared_calendar

INK, FAINT, ALARM = "#1c2330", "#cfd4dc", "#bd1f01"
# The first run and the second, told apart by more than colour.
RUN_COLOURS = ("#1f6fc0", "#e76300")
RUN_LINES = ("solid", (0, (4, 1.5)))
RUN_HATCHES = ("", "////")

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _LEGEND_ROW = 6.0, 0.9, 0.2, 0.42, 0.55, 0.21  # inches
_LEGEND_CHARACTERS = 84  # in one row
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names and currencies may hold a $
    "svg.fonttype": "none",  # so the viewer's fonts show names in any script
    "svg.hashsalt": "gridgossip",  # the same log gives the same bytes
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#7a8494",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e9ecf0",
    "hatch.linewidth": 0.6,
    "lines.linewidth": 1.5,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def house_style() -> Iterator[None]:
    """Ours, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        with np.errstate(all="ignore"):
            yield


def drawable(values: ArrayLike | Sequence[float | None]) -> Series:
    """What is unknown, or so large that only a diverging run gets there, leaves a gap."""
    numbers = np.array(values, dtype=np.float64)
    return np.where(np.abs(numbers) < 1e30, numbers, np.nan)


class Canvas:
    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        self.title = title
        self.height, self.left = 2.5, _LEFT  # of the axes and their margin, in inches
        self.figure = Figure()
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set(xlabel=x_label, ylabel=y_label)
        self._calendar: Calendar | None = None
        self._keys: dict[object, tuple[Artist, str]] = {}

    def key(self, handle: Artist, label: str, identity: object = None) -> None:
        """Add to the legend, once. `identity` keeps a board called "load" apart from the load."""
        self._keys.setdefault((identity, label), (handle, label))

    def key_for_bars(self, run: int, label: str) -> None:
        self.key(Patch(facecolor="white", edgecolor=INK, lw=0.6, hatch=RUN_HATCHES[run]), label)

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        values = drawable(y)
        known = np.pad(~np.isnan(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        dots = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
        self.axes.plot(x, values, **(dots | style))
        if label:
            self.key(Line2D([], [], **style), label)

    def whole_x(self) -> None:
        ticks = MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        self.axes.xaxis.set_major_locator(ticks)

    def slots_x(self, runs: Sequence[Run]) -> None:
        """The axis holds slots, counted from 1. It shows times of day, if the runs know them."""
        self.whole_x()
        self._calendar = shared_calendar(runs)

    def log_x(self) -> None:
        self.axes.set_xscale("symlog", linthresh=10, linscale=0.5)
        self.axes.xaxis.set_major_formatter(FuncFormatter(power_of_ten))

    def log_y(self, values: Series) -> None:
        """Whole decades around `values`, which are above zero."""
        known = values[~np.isnan(values)] if not np.isnan(values).all() else np.ones(1)
        low = floor(log10(known.min()))
        high = max(ceil(log10(known.max())), low + 1)
        self.axes.set_ylim(10.0**low / 1.5, 10.0**high * 1.5)
        self.axes.set_yscale("log")
        self.axes.set_yticks(10.0 ** np.arange(low, high + 1, ceil((high - low) / 8)))
        self.axes.yaxis.set_major_formatter(FuncFormatter(power_of_ten))
        self.axes.yaxis.set_minor_locator(NullLocator())

    def render(self, kind: str) -> bytes:
        if self._calendar:
            label_with_times(self.axes, self._calendar)
        labels = [shorten(label, 38) for _, label in self._keys.values()]
        longest = max(map(len, labels), default=0)
        rows = ceil(len(labels) / (_LEGEND_CHARACTERS // (longest + 7)))
        bottom = _BOTTOM + _LEGEND_ROW * rows + 0.05
        height = bottom + self.height + _TOP
        self.figure.set_size_inches(_WIDTH, height)
        width = _WIDTH - self.left - _RIGHT
        self.axes.set_position(
            (self.left / _WIDTH, bottom / height, width / _WIDTH, self.height / height)
        )
        self.figure.text(0.02, 1 - 0.22 / height, self.title, size=10.5, weight="bold", color=INK)
        if labels:
            legend = self.figure.legend(
                [handle for handle, _ in self._keys.values()],
                ["label"] * len(labels),
                loc="upper center",
                bbox_to_anchor=(0.5, (bottom - _BOTTOM + 0.05) / height),
                borderaxespad=0,
                ncols=ceil(len(labels) / rows),
                columnspacing=1.2,
                handleheight=1.1,
                labelspacing=0.35,
                frameon=False,
                fontsize=8.5,
            )
            # Set afterwards, because Matplotlib drops a label that starts with an underscore.
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(label)
        image = io.BytesIO()
        undated = {"Date": None} if kind == "svg" else None
        self.figure.savefig(image, format=kind, dpi=200, metadata=undated)
        return image.getvalue()


def power_of_ten(value: float, _position: int) -> str:
    if value <= 0:
        return "0"
    return "10" + str(round(log10(value))).translate(_SUPERSCRIPTS)
