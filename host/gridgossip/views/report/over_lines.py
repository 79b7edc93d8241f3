"""Charts of the latest plan's network: flows against their limits, and prices by bus."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.patches import Patch

from gridgossip.model.plan import FULL
from gridgossip.model.scenario import Series
from gridgossip.runlog import LoggedPlan, Run
from gridgossip.views.palette import board_colours
from gridgossip.views.report.canvas import ALARM, FAINT, INK, RUN_COLOURS, RUN_LINES, Canvas
from gridgossip.views.report.labels import run_labels, shorten
from gridgossip.views.report.over_slots import axis_labels, stairs

_MOST_BARS = 16
_MOST_LINES_BY_SLOT = 4
_MOST_BUSES_BY_SLOT = 8


@dataclass(frozen=True, eq=False)
class _Shown:
    run: int
    label: str
    plan: LoggedPlan

    def by_slot(self, values: Series) -> tuple[Series, Series]:
        return stairs(np.arange(len(values), dtype=np.float64) + (self.plan.window + 1), values)


def network(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    labels = run_labels(runs) if len(runs) > 1 else [""]
    shown = [
        _Shown(index, label, run.plan)
        for index, (run, label) in enumerate(zip(runs, labels, strict=True))
        if run.plan and run.plan.lines
    ]
    if not shown:
        return
    power, _, price = axis_labels(runs[0])
    fullest = _fullest(shown)
    yield "line-loading", _loading(shown, fullest, power)
    if all(len(each.plan.load) == 1 for each in shown):
        yield "bus-prices", _prices_of_one_slot(shown, price)
        return
    for number, name in enumerate(fullest[:_MOST_LINES_BY_SLOT], 1):
        yield f"line-flow-{number}", _flow(runs, shown, name, power)
    yield "bus-prices", _prices_by_slot(runs, shown, price)


def _fullest(shown: Sequence[_Shown]) -> list[str]:
    shares: dict[str, float] = {}
    for each in shown:
        for name, line in each.plan.lines.items():
            shares[name] = max(shares.get(name, 0.0), float(line.fullness.max()))
    return sorted(shares, key=lambda name: -shares[name])


def _loading(shown: Sequence[_Shown], fullest: Sequence[str], power: str) -> Canvas:
    """Each line in the slot in which it is fullest."""
    names = fullest[:_MOST_BARS]
    which = "each line" if len(names) == len(fullest) else f"the {len(names)} fullest lines"
    canvas = _rows_of(names, Canvas(f"Flow against the limit on {which}", power, ""))
    height = 0.7 / len(shown)
    for place, each in enumerate(shown):
        for row, name in enumerate(names):
            if not (line := each.plan.lines.get(name)):
                continue
            slot = np.lexsort((np.abs(line.flow), line.fullness))[-1]
            y = row + height * (place + 0.5 - len(shown) / 2)
            if np.isfinite(line.max[slot]):
                canvas.axes.barh(y, line.max[slot], height, color=FAINT)
            is_full = line.fullness[slot] >= FULL
            colour = ALARM if is_full and len(shown) == 1 else RUN_COLOURS[each.run]
            canvas.axes.barh(y, abs(line.flow[slot]), 0.6 * height, color=colour)
            canvas.key(Patch(facecolor=colour), each.label or ("full" if is_full else "flow"))
    canvas.key(Patch(facecolor=FAINT), "limit")
    return canvas


def _flow(runs: Sequence[Run], shown: Sequence[_Shown], name: str, power: str) -> Canvas:
    canvas = Canvas(f"Flow on line {shorten(name, 30)}", "slot", power)
    canvas.slots_x(runs)
    for each in shown:
        if line := each.plan.lines.get(name):
            style = {"color": RUN_COLOURS[each.run], "linestyle": RUN_LINES[each.run]}
            canvas.line(*each.by_slot(line.flow), each.label or "flow", **style)
            for way in (1, -1):
                if np.isfinite(line.max).any() and (way * line.flow > 1e-3 * line.max).any():
                    canvas.line(*each.by_slot(way * line.max), "limit", color=INK, lw=0.9, ls=":")
    return canvas


def _prices_of_one_slot(shown: Sequence[_Shown], price: str) -> Canvas:
    buses, which = _spanning(shown, _MOST_BARS)
    canvas = _rows_of(buses, Canvas(f"Price at {which}", price, ""))
    height = 0.7 / len(shown)
    for place, each in enumerate(shown):
        rows = np.arange(len(buses)) + height * (place + 0.5 - len(shown) / 2)
        prices = [each.plan.bus_prices.get(bus, [np.nan])[0] for bus in buses]
        canvas.axes.barh(rows, prices, height, color=RUN_COLOURS[each.run])
        if each.label:
            canvas.key(Patch(facecolor=RUN_COLOURS[each.run]), each.label)
    return canvas


def _prices_by_slot(runs: Sequence[Run], shown: Sequence[_Shown], price: str) -> Canvas:
    buses, which = _spanning(shown, _MOST_BUSES_BY_SLOT)
    canvas = Canvas(f"Price at {which}", "slot", price)
    canvas.slots_x(runs)
    for each in shown:
        # Prices are equal while no line is full, so each is drawn thinner than the last.
        widths = np.linspace(3, 1.2, len(buses))
        for (bus, colour), width in zip(board_colours(buses).items(), widths, strict=True):
            if bus in each.plan.bus_prices:
                label = ", ".join(filter(None, [shorten(bus, 20), each.label]))
                style = {"color": colour, "linestyle": RUN_LINES[each.run], "lw": width}
                canvas.line(*each.by_slot(each.plan.bus_prices[bus]), label, **style)
    return canvas


def _spanning(shown: Sequence[_Shown], most: int) -> tuple[list[str], str]:
    """Every bus, or some from the cheapest to the dearest; and which of the two, in words."""
    means = {bus: prices.mean() for each in shown for bus, prices in each.plan.bus_prices.items()}
    if len(means) <= most:
        return list(means), "each bus"
    ranked = sorted(means, key=lambda bus: means[bus])
    picked = [ranked[round(at)] for at in np.linspace(0, len(ranked) - 1, most)]
    return picked, f"{most} of {len(means)} buses, from the cheapest to the dearest"


def _rows_of(names: Sequence[str], canvas: Canvas) -> Canvas:
    labels = [shorten(name, 20) for name in names]
    canvas.axes.set_yticks(range(len(names)), labels)
    canvas.axes.set_ylim(len(names) - 0.4, -0.6)
    canvas.axes.grid(axis="y", visible=False)
    canvas.height = max(0.8, 0.22 * len(names))
    canvas.left = max(canvas.left, 0.25 + 0.075 * max(map(len, labels), default=0))
    return canvas
