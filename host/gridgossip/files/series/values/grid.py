"""Lay rows onto a regular grid, and fill its gaps as the user asked."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridgossip.files.series.limits import MAX_VALUES
from gridgossip.files.series.messages import duration, refusal
from gridgossip.files.series.options import Gaps
from gridgossip.files.series.times.rows import Rows
from gridgossip.files.series.times.spacing import Spacing
from gridgossip.model.scenario import Series


@dataclass(frozen=True)
class Grid:
    first: float
    values: Series
    rows: NDArray[np.intp]  # the row that each value comes from or, in a hole, the next one
    covered: NDArray[np.bool_]  # false in a hole


def lay_out(rows: Rows, spacing: Spacing, *, energy: bool, gaps: Gaps | None) -> Grid:
    """Energy is shared out over the steps that a row covers; anything else is averaged."""
    starts, step = spacing.starts, spacing.step
    ends = starts + spacing.spans
    first = starts[0] if spacing.even else math.floor(starts[0] / step) * step
    count = math.ceil((ends[-1] - first) / step - 1e-9)
    if count > MAX_VALUES:
        leap = int(np.diff(starts).argmax()) + 1 if len(starts) > 1 else 0
        cause = f"at steps of {duration(step)} the series passes the limit of {MAX_VALUES:,} values"
        fix = "correct this row's date, or give a longer `step`"
        raise refusal(f"{cause}; its longest leap in time ends here", fix, rows.lines[leap])
    edges = first + step * np.arange(count + 1)
    if spacing.even:
        middles = edges[:-1] + step / 2
        source = np.searchsorted(ends, middles).clip(max=len(ends) - 1)
        covered = starts[source] < middles
        shares = np.round(spacing.spans / step)[source] if energy else 1.0
        return Grid(first, np.where(covered, rows.values[source] / shares, np.nan), source, covered)
    return _average(rows, spacing, edges, energy, gaps == "zero")


def _average(rows: Rows, spacing: Spacing, edges: Series, energy: bool, zero: bool) -> Grid:
    starts, spans = spacing.starts, spacing.spans
    corners = np.maximum.accumulate(np.column_stack([starts, starts + spans]).ravel())

    def per_step(amounts: Series) -> Series:
        running = np.repeat(np.append(0.0, np.cumsum(amounts)), 2)[1:-1]
        return np.diff(np.asarray(np.interp(edges, corners, running), dtype=np.float64))

    missing = np.isnan(rows.values)
    known = np.nan_to_num(rows.values)
    time, blank = per_step(spans), per_step(spans * missing) > 1e-6
    within = np.diff(edges.clip(corners[0], corners[-1]))
    if zero:  # only the rest of a step is zero, as after sunset
        time = np.where(time > 1e-3, within, time)
    covered = time > within - 1e-3
    values = per_step(known) if energy else per_step(known * spans) / np.maximum(time, 1e-9)
    source = np.searchsorted(starts + spans, edges[:-1], side="right")
    # Point a gap at the row that causes it.
    culprits = np.flatnonzero(missing)
    source[blank] = culprits[np.searchsorted(culprits, source[blank]).clip(max=len(culprits) - 1)]
    source[~covered] = np.searchsorted(starts, edges[:-1][~covered], side="right")
    values[blank | ~covered] = np.nan
    return Grid(float(edges[0]), values, source.clip(max=len(starts) - 1), covered)


def fill(values: Series, how: Gaps) -> Series:
    """Before the first value there is nothing to hold or interpolate from, so it reaches back."""
    index = np.arange(len(values))
    known = index[~np.isnan(values)]
    if how == "zero":
        return np.where(np.isnan(values), 0.0, values)
    if how == "interpolate":
        return np.asarray(np.interp(index, known, values[known]), dtype=np.float64)
    held: Series = values[known[(np.searchsorted(known, index, side="right") - 1).clip(min=0)]]
    return held
