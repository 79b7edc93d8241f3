"""Charts of a schedule: the paper's Figure 2 for the plan, and what a rolling run committed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from gridgossip.model.scenario import Series
from gridgossip.runlog import Run
from gridgossip.views.palette import board_colours
from gridgossip.views.report.canvas import (
    ALARM,
    FAINT,
    INK,
    RUN_COLOURS,
    RUN_HATCHES,
    RUN_LINES,
    Canvas,
    drawable,
)
from gridgossip.views.report.labels import run_labels, shorten

BOARDS_NAMED = 12  # in one chart; the smaller ones beyond that are drawn as one
_SEPARATE_BARS = 48
_DENSE = 200  # slots, beyond which lines are drawn thinner
_ROUNDING = 1e-4  # of the peak load


@dataclass(frozen=True, eq=False)
class _Sheet:
    """One run's schedule, planned or committed. A slot that is missing from the log is NaN."""

    run: int
    label: str
    slots: Series  # counted from 1
    minutes: frozenset[float]
    by_board: Mapping[str, Mapping[str, Series]]  # quantity -> board -> series
    load: Series
    price: Series
    unserved: Series

    def total(self, quantity: str) -> Series:
        table = np.array([*self.by_board[quantity].values(), np.full(len(self.slots), np.nan)])
        return np.where(np.isnan(table).all(axis=0), np.nan, np.nansum(table, axis=0))


def figure_2(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    if not (sheets := list(_planned(runs))):
        return
    power, energy, price = axis_labels(runs[0])
    colours = fleet_colours(runs)
    for name, title in (
        ("2a-generation", "2a. Generation by board"),
        ("2b-injection", "2b. Who supplies the load: injection by board"),
        ("2c-storage", "2c. Power into storage by board"),
    ):
        if _has_any(sheets, name[3:]):
            yield name, _stack(sheets, name[3:], colours, _canvas(runs, sheets, title, power))
    for name, title, quantity, y_label in (
        ("2d-total-generation", "2d. Total generation", "generation", power),
        ("2e-total-storage", "2e. Total power into storage", "storage", power),
        ("2f-total-stored", "2f. Total energy stored after each slot", "stored", energy),
    ):
        if not _has_any(sheets, quantity):
            continue
        canvas = _canvas(runs, sheets, title, y_label)
        _steps(sheets, [sheet.total(quantity) for sheet in sheets], canvas)
        if quantity == "generation":
            if len(runs) == 1:
                canvas.line([], [], "generation", color=RUN_COLOURS[0])
            _load(sheets, canvas)
        yield name, canvas
    if any(sheet.by_board["curtailed"] for sheet in sheets):
        canvas = _canvas(runs, sheets, "Sun that is curtailed", power)
        unused = [np.nan_to_num(sheet.total("curtailed")) for sheet in sheets]
        if max(each.max() for each in unused) > _ROUNDING * np.abs(sheets[0].load).max():
            yield "curtailed", _steps(sheets, unused, canvas)
    yield "price", _steps(sheets, [s.price for s in sheets], _canvas(runs, sheets, "Price", price))


def committed(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    if not (sheets := list(_committed(runs))):
        return
    power, energy, price = axis_labels(runs[0])
    canvas = _canvas(runs, sheets, "Who supplied the load", power)
    _stack(sheets, "injection", fleet_colours(runs), canvas)
    if unsettled := [mark.slot + 1 for run in runs for mark in run.marks]:
        style = {"color": ALARM, "marker": "v", "markersize": 5, "linestyle": ""}
        top = canvas.axes.get_xaxis_transform()
        canvas.axes.plot(unsettled, [1] * len(unsettled), transform=top, clip_on=False, **style)  # type: ignore[arg-type]
        canvas.line([], [], "unsettled", **style)
    yield "committed-injection", canvas
    money = f"cost ({runs[0].currency})"
    for name, title, y_label, curves in (
        ("stored", "Total energy stored", energy, [s.total("stored") for s in sheets]),
        ("price", "Price of each committed slot", price, [s.price for s in sheets]),
        ("cost", "Cost so far", money, [np.nancumsum(s.total("cost")) for s in sheets]),
    ):
        if name != "stored" or _has_any(sheets, name):
            yield f"committed-{name}", _steps(sheets, curves, _canvas(runs, sheets, title, y_label))


def replans(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    if not any(run.is_rolling and run.replans for run in runs):
        return
    for field, title, y_label in (
        ("rounds", "Rounds per re-plan", "rounds"),
        ("seconds", "Time per re-plan", "time (s)"),
    ):
        canvas = Canvas(title, "slot", y_label)
        canvas.slots_x(runs)
        for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True)):
            for converged, colour, marker, name in (
                (True, RUN_COLOURS[index], "oD"[index], label if runs[1:] else ""),
                (False, ALARM, "x", "not converged, or short of supply"),
            ):
                if some := [each for each in run.replans if each.converged == converged]:
                    slots, values = [e.slot + 1 for e in some], [getattr(e, field) for e in some]
                    size = 2.5 if converged and len(some) > _SEPARATE_BARS else 4.5
                    style = {"color": colour, "marker": marker, "markersize": size, "ls": ""}
                    canvas.line(slots, values, name, clip_on=False, **style)
        canvas.axes.set_ylim(bottom=0)
        yield f"replan-{field}", canvas


def fleet_colours(runs: Sequence[Run]) -> dict[str, str]:
    planned = [name for run in runs if run.plan for name in run.plan.boards]
    committing = [commit.board for run in runs for commit in run.commits]
    return board_colours([*(name for run in runs for name in run.boards), *planned, *committing])


def _has_any(sheets: Sequence[_Sheet], quantity: str) -> bool:
    series = (each for sheet in sheets for each in sheet.by_board[quantity].values())
    return any(np.nan_to_num(each).any() for each in series)


def _planned(runs: Sequence[Run]) -> Iterator[_Sheet]:
    for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True)):
        if plan := run.plan:
            by_board = {
                quantity: {name: drawable(getattr(s, quantity)) for name, s in plan.boards.items()}
                for quantity in ("generation", "injection", "storage", "stored")
            }
            by_board["curtailed"] = {name: drawable(each) for name, each in plan.curtailed.items()}
            slots = np.arange(len(plan.load), dtype=np.float64) + (plan.window + 1)
            minutes = frozenset({plan.slot_minutes})
            short = np.zeros_like(slots) if plan.shortfall is None else plan.shortfall.clip(min=0)
            yield _Sheet(index, label, slots, minutes, by_board, plan.load, plan.price, short)


def _committed(runs: Sequence[Run]) -> Iterator[_Sheet]:
    for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True)):
        if not (commits := run.commits):
            continue
        first, last = commits[0].slot, commits[-1].slot
        rows = {name: row for row, name in enumerate(dict.fromkeys(c.board for c in commits))}
        table = np.full((len(rows), last + 1 - first, 5), np.nan)
        table[[rows[c.board] for c in commits], [c.slot - first for c in commits]] = drawable(
            [(c.generation - c.storage, c.stored, c.cost, c.load, c.price) for c in commits]
        )
        by_board = {
            quantity: dict(zip(rows, table[:, :, column], strict=True))
            for column, quantity in enumerate(("injection", "stored", "cost"))
        }
        logged = ~np.isnan(table).all(axis=(0, 2))
        by_board["stored"] = {
            name: np.where(logged, _held(each), np.nan) for name, each in by_board["stored"].items()
        }
        present = (~np.isnan(table[:, :, 3:])).sum(axis=0)
        load, prices = np.where(present, np.nansum(table[:, :, 3:], axis=0), np.nan).T
        slots, minutes = np.arange(first + 1.0, last + 2), frozenset(run.committed_minutes.values())
        short = np.bincount(
            [c.slot - first for c in commits], [max(c.unserved, 0) for c in commits]
        )
        price = prices / present[:, 1]
        yield _Sheet(index, label, slots, minutes, by_board, load, price, drawable(short))


def _held(stored: Series) -> Series:
    """A battery does not empty while its board is away, so its last charge stands in the gaps."""
    known = np.flatnonzero(~np.isnan(stored))
    latest = np.maximum.accumulate(np.where(np.isnan(stored), 0, np.arange(len(stored))))
    return np.where(np.arange(len(stored)) <= known.max(initial=0), stored[latest], np.nan)


def axis_labels(run: Run) -> tuple[str, str, str]:
    unit = run.power_unit
    return f"power ({unit})", f"energy ({unit}h)", f"price ({run.currency}/{unit}h)"


def _canvas(runs: Sequence[Run], sheets: Sequence[_Sheet], title: str, y_label: str) -> Canvas:
    lengths = sorted({minutes for sheet in sheets for minutes in sheet.minutes})
    canvas = Canvas(title, f"slot ({' or '.join(f'{m:g}' for m in lengths)} min)", y_label)
    canvas.slots_x(runs)
    first, last = min(s.slots[0] for s in sheets), max(s.slots[-1] for s in sheets)
    canvas.axes.set_xlim(first - 0.5, last + 0.5)
    canvas.axes.grid(axis="x", visible=False)
    return canvas


def _steps(sheets: Sequence[_Sheet], curves: Sequence[Series], canvas: Canvas) -> Canvas:
    for sheet, curve in zip(sheets, curves, strict=True):
        label = sheet.label if len(sheets) > 1 or sheet.run else ""
        colour, dashes = RUN_COLOURS[sheet.run], RUN_LINES[sheet.run]
        x, y = stairs(sheet.slots, drawable(curve))
        width = 1.5 if len(sheet.slots) <= _DENSE else 0.6
        canvas.line(x, y, label, color=colour, linestyle=dashes, lw=width)
        canvas.axes.fill_between(x, y, color=colour, alpha=0.1 if len(sheets) == 1 else 0, lw=0)
    return canvas


def _load(sheets: Sequence[_Sheet], canvas: Canvas) -> None:
    same = np.array_equal(sheets[0].load, sheets[-1].load, equal_nan=True)
    for sheet in sheets:
        label, dashes = (
            ("load", "solid") if same else (f"load, {sheet.label}", RUN_LINES[sheet.run])
        )
        width = 1.1 if len(sheet.slots) <= _DENSE else 0.7
        canvas.line(*stairs(sheet.slots, sheet.load), label, color=INK, lw=width, ls=dashes)


def stairs(slots: Series, values: Series) -> tuple[Series, Series]:
    return np.column_stack([slots - 0.5, slots + 0.5]).ravel(), np.repeat(values, 2)


def _stack(
    sheets: Sequence[_Sheet], quantity: str, colours: Mapping[str, str], canvas: Canvas
) -> Canvas:
    """Positive values pile up from zero and negative ones down. Two runs stand side by side."""
    named, others = _largest(sheets, quantity)
    layers = [([name], colours[name], shorten(name, 20)) for name in colours if name in named]
    if others:
        layers.append((others, FAINT, f"{len(others)} others"))
    width = (0.84 if max(len(s.slots) for s in sheets) <= _SEPARATE_BARS else 1) / len(sheets)
    for place, sheet in enumerate(sheets):
        left = sheet.slots + width * (place - len(sheets) / 2)
        boards, zero = sheet.by_board[quantity], np.zeros_like(left)
        above, below = zero, zero
        for names, colour, label in layers:
            values = np.nan_to_num([boards.get(name, zero) for name in names])
            up, down = values.clip(min=0).sum(axis=0), values.clip(max=0).sum(axis=0)
            shape = Outline.make_compound_path(
                _bars(left, width, above, up), _bars(left, width, below, down)
            )
            look = {"facecolor": colour, "edgecolor": "white", "hatch": RUN_HATCHES[sheet.run]}
            canvas.axes.add_artist(PathPatch(shape, linewidth=0, **look))
            canvas.key(Patch(facecolor=colour), label, identity=names[0])
            above, below = above + up, below + down
        if quantity == "injection":
            _hatch_unserved(sheet, left, width, canvas)
        canvas.axes.update_datalim([(left[0], below.min()), (left[0], above.max())])
    canvas.axes.axhline(0, color="#7a8494", linewidth=0.8)
    canvas.axes.autoscale_view(scalex=False)
    if quantity == "injection":
        _load(sheets, canvas)
    for sheet in sheets if len(sheets) > 1 or sheets[0].run else ():
        canvas.key_for_bars(sheet.run, sheet.label)
    return canvas


def _hatch_unserved(sheet: _Sheet, left: Series, width: float, canvas: Canvas) -> None:
    load, unserved = np.nan_to_num([sheet.load, sheet.unserved])
    if (unserved > _ROUNDING * np.abs(load).max()).any():
        look: dict[str, Any] = {"facecolor": "white", "edgecolor": ALARM, "hatch": "xxxx", "lw": 0}
        canvas.axes.add_artist(PathPatch(_bars(left, width, load - unserved, unserved), **look))
        canvas.key(Patch(**look), "unserved")


def _largest(sheets: Sequence[_Sheet], quantity: str) -> tuple[set[str], list[str]]:
    """The boards that move most energy, and the rest. One that moves none is in neither."""
    sizes: dict[str, float] = {}
    for sheet in sheets:
        for name, series in sheet.by_board[quantity].items():
            sizes[name] = sizes.get(name, 0.0) + float(np.nansum(np.abs(series)))
    ranked = sorted((name for name in sizes if sizes[name]), key=lambda name: -sizes[name])
    count = BOARDS_NAMED if len(ranked) <= BOARDS_NAMED else BOARDS_NAMED - 1
    return set(ranked[:count]), ranked[count:]


def _bars(left: Series, width: float, base: Series, height: Series) -> Outline:
    """As one outline: a patch for each bar is slow to draw, and leaves seams."""
    x = np.column_stack([left, left, left + width, left + width])
    y = np.column_stack([base, base + height, base + height, base])
    return Outline.make_compound_path_from_polys(np.stack([x, y], axis=2)[height != 0])
