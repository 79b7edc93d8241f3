"""Charts of how a run went: the paper's Figure 1, the errors, and the timeline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.lines import Line2D

from gridgossip.model.calendar import Calendar
from gridgossip.model.scenario import Series
from gridgossip.runlog import Run
from gridgossip.views.palette import board_colours
from gridgossip.views.report.canvas import ALARM, INK, RUN_COLOURS, RUN_LINES, Canvas, drawable
from gridgossip.views.report.labels import run_labels, shorten
from gridgossip.views.report.rolling import latest_solve, slot_finder
from gridgossip.views.report.time_axis import shared_calendar

FAULTS = frozenset(
    {"lost", "left", "rebooted", "fault", "rejected", "broker", "shortfall"}
    | {"waiting", "unsettled", "out_of_reach", "log"}
)
FLOOR = 1e-9  # of the log axes; well below what 32-bit floats resolve
_ROUNDING = 1e-6  # a violation that never passes this is not worth a chart
_SLOTS_DRAWN = 24
_PLACES = 400  # across a chart, for marks: more would only be drawn over each other


def figure_1(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    runs = list(map(latest_solve, runs))
    if _has_a_course(runs):
        yield "1a-injection", _injection(runs)
        yield "1b-cost", _cost(runs)


def errors(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    runs = list(map(latest_solve, runs))
    if not _has_a_course(runs):
        return
    price = f"{runs[0].currency}/{runs[0].power_unit}h"
    for field, title, y_label in (
        ("gap", "Gap to the optimal cost", "gap (share of the optimum)"),
        ("mismatch", "Load mismatch in the worst slot", "mismatch (share of peak load)"),
        ("price_spread", "How far the boards' prices differ", f"spread ({price})"),
        ("residual", "The boards' largest residual", "residual (per unit)"),
        ("violation", "Worst broken limit", "violation (share of peak load)"),
    ):
        curves = [np.maximum(_column(run, field), FLOOR) for run in runs]
        values = np.concatenate(curves)
        if np.isnan(values).all() or (field == "violation" and not (values > _ROUNDING).any()):
            continue
        canvas = _canvas(runs, title, y_label)
        _plot_runs(canvas, runs, curves)
        canvas.log_y(values)
        _mark_faults(canvas, runs)
        yield field.replace("_", "-"), canvas


def timeline(runs: Sequence[Run]) -> Iterator[tuple[str, Canvas]]:
    kinds = list(dict.fromkeys(event.kind for run in runs for event in run.events))
    if not kinds:
        return
    by_slot = all(run.is_rolling for run in runs)
    if by_slot:
        runs = list(map(_with_slots_for_rounds, runs))
    canvas = _canvas(runs, "Faults and other events", "")
    if by_slot:
        canvas.axes.set_xlabel(canvas.axes.get_xlabel().replace("round", "slot"))
        if canvas.axes.get_xscale() == "linear":
            canvas.slots_x(runs)
    canvas.height, canvas.left = 0.3 * len(kinds) + 0.3, 1.1
    for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True)):
        offset = (index - (len(runs) - 1) / 2) * 0.35
        for row, kind in enumerate(kinds):
            rounds = _spread_out([event.round for event in run.events if event.kind == kind])
            colour = ALARM if len(runs) == 1 and kind in FAULTS else RUN_COLOURS[index]
            style = {"marker": "oD"[index], "markersize": 5, "linestyle": "", "color": colour}
            canvas.axes.plot(rounds, [row + offset] * len(rounds), clip_on=False, **style)  # type: ignore[arg-type]
        if len(runs) > 1:
            canvas.line([], [], label, **style)
    canvas.axes.set_yticks(range(len(kinds)), [shorten(kind, 14) for kind in kinds])
    canvas.axes.set_ylim(len(kinds) - 0.4, -0.6)
    yield "timeline", canvas


def _has_a_course(runs: Sequence[Run]) -> bool:
    """One sample would be a lone dot in an empty chart."""
    return any(len(run.samples) > 1 for run in runs)


def _with_slots_for_rounds(run: Run) -> Run:
    slot_of = slot_finder(run)
    events = [replace(event, round=slot_of(event) + 1) for event in run.events]
    samples = [replace(sample, round=sample.window + 1) for sample in run.samples[-1:]]
    return replace(run, events=events, samples=samples)


def _injection(runs: Sequence[Run]) -> Canvas:
    lengths = (len(s.injection) for run in runs for s in run.samples if s.injection is not None)
    slots = max(lengths, default=1)
    drawn = range(0, slots, ceil(slots / _SLOTS_DRAWN))
    which = "each slot" if drawn.step == 1 else f"{len(drawn)} slots"
    title = f"1a. Total injection in {which}"
    first = runs[0].samples[-1].window if runs[0].samples else 0
    calendar = shared_calendar(runs)
    canvas = _canvas(runs, title, f"power ({runs[0].power_unit})")
    few = list(board_colours(map(str, drawn)).values())
    colours = few if len(drawn) <= 8 else colormaps["viridis"](np.linspace(0, 0.92, len(drawn)))
    named = {*drawn[:: ceil(len(drawn) / 8)], drawn[-1]}
    for run, dashes in zip(runs, RUN_LINES, strict=False):
        table = np.full((len(run.samples), slots), np.nan)
        for row, sample in zip(table, run.samples, strict=True):
            if sample.injection is not None:
                row[: len(sample.injection)] = sample.injection
        rounds = _column(run, "round")
        for slot, colour in zip(drawn, colours, strict=True):
            label = _slot_name(calendar, first + slot) if slot in named else ""
            canvas.line(rounds, table[:, slot], label, color=colour, linestyle=dashes, lw=1.1)
        if run.plan:
            load = run.plan.load[:: drawn.step]
            at = [run.plan.round] * len(load)
            canvas.line(at, load, "load", color=INK, linestyle="", marker="<", markersize=4)
    if len(runs) > 1:
        for label, dashes in zip(run_labels(runs), RUN_LINES, strict=True):
            canvas.line([], [], label, color=INK, linestyle=dashes)
    _mark_faults(canvas, runs)
    return canvas


def _slot_name(calendar: Calendar | None, slot: int) -> str:
    return ", ".join(calendar.day_and_time(slot)) if calendar else f"slot {slot + 1}"


def _cost(runs: Sequence[Run]) -> Canvas:
    canvas = _canvas(runs, "1b. Total cost of the plan", f"cost ({runs[0].currency})")
    _plot_runs(canvas, runs, [_column(run, "cost") for run in runs])
    for run in runs:
        if not np.isnan(optimum := _column(run, "optimum")).all():
            rounds = _column(run, "round")
            canvas.line(rounds, optimum, "optimum", color=INK, ls=":", lw=1.2, ds="steps-post")
    _mark_faults(canvas, runs)
    return canvas


def _canvas(runs: Sequence[Run], title: str, y_label: str) -> Canvas:
    """All these charts share one axis of rounds, logarithmic if one run would be a sliver."""
    ends = [
        max([1, *(s.round for s in run.samples[-1:]), *(event.round for event in run.events)])
        for run in runs
    ]
    canvas = Canvas(title, "round", y_label)
    if max(ends) > 10 * min(ends):
        canvas.log_x()
        canvas.axes.set(xlim=(0, 1.3 * max(ends)), xlabel="round (log scale)")
    else:
        canvas.whole_x()
        canvas.axes.set_xlim(0, 1.02 * max(ends))
    return canvas


def _plot_runs(canvas: Canvas, runs: Sequence[Run], curves: Sequence[Series]) -> None:
    for index, (run, label, curve) in enumerate(zip(runs, run_labels(runs), curves, strict=True)):
        rounds = _column(run, "round")
        canvas.line(rounds, curve, label, color=RUN_COLOURS[index], linestyle=RUN_LINES[index])


def _mark_faults(canvas: Canvas, runs: Sequence[Run]) -> None:
    for index, (run, label) in enumerate(zip(runs, run_labels(runs), strict=True)):
        if rounds := _spread_out([event.round for event in run.events if event.kind in FAULTS]):
            colour, name = (
                (RUN_COLOURS[index], f"fault in {label}") if runs[1:] else (ALARM, "fault")
            )
            top = canvas.axes.get_xaxis_transform()
            if len(rounds) <= 20:
                canvas.axes.vlines(rounds, 0, 1, transform=top, color=colour, lw=0.7, alpha=0.4)
            mark = Line2D([], [], color=colour, marker="v", markersize=5, linestyle="")
            canvas.key(mark, name)
            canvas.axes.scatter(
                rounds, [1] * len(rounds), 25, colour, marker="v", transform=top, clip_on=False
            )


def _spread_out(rounds: Sequence[int]) -> list[int]:
    width = max(rounds, default=0) // _PLACES + 1 if len(rounds) > _PLACES else 1
    return list({round_ // width: round_ for round_ in rounds}.values())


def _column(run: Run, field: str) -> Series:
    return drawable([getattr(sample, field) for sample in run.samples])
