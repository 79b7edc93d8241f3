"""Add several columns or registers, time by time."""

from dataclasses import replace

import numpy as np

from gridgossip.files.series.messages import listed, quoted, refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.times.rows import Rows
from gridgossip.files.series.times.spacing import usual_step
from gridgossip.files.series.values.assembly import Measured


def add_up(parts: list[Measured], options: SeriesOptions, notes: list[str]) -> Measured:
    """Registers take turns, as day and night do, and the idle one counts as zero.

    Phases run side by side, so a value that one of them lacks is a gap in the sum.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    every = np.concatenate([part.rows.times for part in parts])
    times, chosen, slot = np.unique(every, return_index=True, return_inverse=True)
    for part in parts:
        _refuse_unlike(part, first, usual_step(times))
    values = np.concatenate([part.rows.values * _factor(part) / _factor(first) for part in parts])
    missing = np.isnan(values)
    counts = np.bincount(slot, ~missing)
    take_turns = not options.cumulative and 2 * (counts > 1).sum() < (counts > 0).sum()
    sums = np.bincount(slot, np.nan_to_num(values)).astype(float)
    sums[counts < (1 if take_turns else len(parts))] = np.nan
    spans = [part.rows.spans for part in parts if part.rows.spans is not None]
    span = np.concatenate(spans) if len(spans) == len(parts) else None
    if span is not None and (span != span[chosen][slot]).any():
        raise refusal(f"{listed(p.name for p in parts)} differ in their intervals", "choose one")
    chosen[slot[missing]] = np.flatnonzero(missing)  # a gap is told on the row that lacks a value
    lines = np.concatenate([part.rows.lines for part in parts])[chosen]
    cells = np.concatenate([part.rows.cells for part in parts])[chosen]
    cells[~missing[chosen]] = ""
    notes.append(f"added {listed(part.name for part in parts)}")
    rows = Rows(times, sums, None if span is None else span[chosen], lines, cells)
    return replace(first, name=" + ".join(part.name for part in parts), rows=rows)


def _factor(part: Measured) -> float:
    return part.unit.factor if part.unit else 1.0


def _refuse_unlike(part: Measured, first: Measured, step: float | None) -> None:
    both = part.unit, first.unit
    if len({u and (u.kind, u.currency, u.kind == "other" and u.name) for u in both}) > 1:
        units = [unit.name if unit else "no unit" for unit in both]
        cause = f"{quoted(part.name)} ({units[0]}) cannot be added to {quoted(first.name)}"
        raise refusal(f"{cause} ({units[1]})", "choose only series of one kind")
    if usual_step(part.rows.times) not in (step, None):
        cause = f"{quoted(part.name)} has another step than the series that it is added to"
        raise refusal(cause, "choose one, and give the other to a board of its own")
    if (part.clock, part.ending) != (first.clock, first.ending):
        cause = f"the times of {quoted(part.name)} and {quoted(first.name)} are not read alike"
        fix = f"give {setting('timezone', 'Europe/Berlin')} or {setting('stamps', 'end')}"
        raise refusal(cause, fix)
