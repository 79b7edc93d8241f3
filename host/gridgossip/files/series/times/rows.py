"""The rows of a series in time order, one to each time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridgossip.files.series.messages import duration, refusal, setting
from gridgossip.files.series.options import Duplicates
from gridgossip.files.series.timeseries import Clock
from gridgossip.model.scenario import Series
from gridgossip.wording import counted

_KEEP = {"first": lambda v: v[0], "last": lambda v: v[-1], "mean": np.mean, "sum": np.sum}


@dataclass(frozen=True)
class Rows:
    times: Series
    values: Series
    spans: Series | None
    lines: NDArray[np.int64]
    cells: NDArray[np.object_]  # as written, to quote what stands in for a missing value

    def take(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> "Rows":
        return replace(self, **{k: v[which] for k, v in vars(self).items() if v is not None})


def in_order(rows: Rows, clock: Clock, keep: Duplicates | None, notes: list[str]) -> Rows:
    if (np.diff(rows.times) < 0).any():
        notes.append("the rows were put in time order")
    rows = rows.take(np.argsort(rows.times, kind="stable"))
    _, firsts, counts = np.unique(rows.times, return_index=True, return_counts=True)
    if len(firsts) == len(rows.times):
        return rows
    values = rows.values.copy()
    for first, count in zip(firsts[counts > 1], counts[counts > 1], strict=True):
        group = first + np.flatnonzero(~np.isnan(values[first : first + count]))
        if keep is None and (others := group[values[group] != values[group[:1]]]).size:
            raise refusal(
                f"{clock.show(rows.times[first])} has two values: {values[others[0]]:g} here and"
                f" {values[group[0]]:g} at line {rows.lines[group[0]]}",
                f"say which to keep: {setting('duplicates', 'last')}, `first`, `mean` or `sum`"
                + ("" if clock.zoned else "; if the clocks went back, name the `timezone`"),
                rows.lines[others[0]],
            )
        if group.size:
            values[first] = _KEEP[keep or "first"](values[group])  # type: ignore[operator]
    how = f"by `duplicates: {keep}`" if keep else "with the same value"
    notes.append(f"merged {counted(len(rows.times) - len(firsts), 'repeated time')} {how}")
    return replace(rows, values=values).take(firsts)


def without_spare_rows(rows: Rows, notes: list[str]) -> Rows:
    """A half-hourly column in a table of quarter hours leaves every other cell empty."""
    valued = np.flatnonzero(~np.isnan(rows.values))
    strides, intervals = set(np.diff(valued)), set(np.diff(rows.times[valued]))
    if len(valued) < 4 or len(intervals) > 1 or len(strides) > 1 or strides == {1}:
        return rows
    notes.append(f"the column has a value only every {duration(intervals.pop())}")
    return replace(rows.take(valued), spans=None)
