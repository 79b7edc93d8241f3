"""Make a `TimeSeries` of a column's rows: find the step, difference a meter, fill the gaps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridgossip.files.series.messages import duration, quoted, refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.times.rows import Rows
from gridgossip.files.series.times.spacing import Spacing, find_spacing, usual_step
from gridgossip.files.series.timeseries import DAY, Clock, TimeSeries
from gridgossip.files.series.units import Unit
from gridgossip.files.series.values import meters
from gridgossip.files.series.values.grid import Grid, fill, lay_out
from gridgossip.model.scenario import Series
from gridgossip.wording import counted


@dataclass(frozen=True)
class Measured:
    """Without a `clock`, the rows' times are their positions in a bare list."""

    name: str
    words: str  # all that the header says
    unit: Unit | None
    rows: Rows
    clock: Clock | None = None
    ending: bool = False
    levels: bool = False


def assemble(path: Path, source: Measured, options: SeriesOptions, notes: list[str]) -> TimeSeries:
    name, unit = source.name, source.unit
    rows = meters.sound_readings(source.rows, unit) if options.cumulative else source.rows
    if unsound := np.setdiff1d(source.rows.lines, rows.lines).tolist():
        notes.append(f"left out {counted(len(unsound), 'bad reading')}, from line {unsound[0]}")
    spacing = _spacing(rows, source, options, notes)
    readings = rows.values if options.cumulative else None
    row_causes: dict[int, str] = {}
    undecided = options.cumulative is None and not source.levels
    if options.cumulative:
        rows, spacing, row_causes = meters.differences(rows, spacing, options, notes)
    elif undecided and meters.counts_up(rows.values, unit, source.words):
        raise meters.ask_if_meter(rows, name, unit, spacing)
    flows = unit is not None and unit.kind == "energy" and not source.levels
    grid = lay_out(rows, spacing, energy=flows, gaps=options.gaps)
    values = _filled(grid, rows, options, notes)
    return TimeSeries(
        path=path,
        column=name,
        unit=unit,
        values=values if options.scale is None else values * options.scale + 0.0,
        lines=rows.lines[grid.rows],
        step=spacing.step if source.clock else options.step and options.step * 60,
        clock=source.clock,
        first=float(grid.first),
        gap_causes=_gap_causes(grid, rows, row_causes),
        readings=readings,
        notes=tuple(dict.fromkeys(notes)),
        offset=options.offset or 0.0,
        banded=spacing.spans.max() > 3600,
    )


def _spacing(rows: Rows, source: Measured, options: SeriesOptions, notes: list[str]) -> Spacing:
    if source.clock is None:
        return Spacing(rows.times, np.ones(len(rows.times)), 1.0, even=True)
    stated = options.step * 60 if options.step else None
    spans = None if options.cumulative else rows.spans
    if spans is not None and not (source.clock.dated or stated) and spans.max() > 3600:
        step = np.gcd.reduce(np.concatenate([rows.times, spans, [3600]]).astype(int))
        return Spacing(rows.times, spans, float(step), even=True)  # a day's bands have no jitter
    edges = rows.times if spans is None else np.append(0.0, np.cumsum(spans[spans > 0]))
    if (usual := stated or usual_step(edges)) is None:
        fix = f"give its minutes, such as {setting('step', 60)}"
        raise refusal("one time does not tell how long its value lasts", fix, rows.lines[0])
    spacing = find_spacing(rows.times, spans, usual, fixed=stated is not None, ending=source.ending)
    if not spacing.even and spans is None and not source.clock.dated and not source.ending:
        # The last price of a tariff by time of day lasts until the first one comes round again.
        spacing.spans[-1] = (rows.times[0] - rows.times[-1]) % DAY or spacing.step
    if not spacing.even:
        notes.append(f"the times are uneven, so they are resampled to {duration(spacing.step)}")
    elif (spacing.spans != spacing.step).any():
        notes.append(f"the step changes; longer ones are cut into {duration(spacing.step)}")
    return spacing


def _filled(grid: Grid, rows: Rows, options: SeriesOptions, notes: list[str]) -> Series:
    missing = np.isnan(grid.values)
    if options.gaps is None or not missing.any() or missing.all():
        return grid.values
    count, line = counted(int(missing.sum()), "missing value"), rows.lines[grid.rows[missing][0]]
    notes.append(f"filled {count} by `gaps: {options.gaps}`, the first at line {line}")
    return fill(grid.values, options.gaps)


def _gap_causes(grid: Grid, rows: Rows, row_causes: dict[int, str]) -> dict[int, str]:
    """What stands in the file at the start of each row that has no value."""
    new_row = np.diff(grid.rows, prepend=-1) != 0
    causes = {}
    for index in np.flatnonzero(np.isnan(grid.values) & grid.covered & new_row).tolist():
        text = rows.cells[row := int(grid.rows[index])]
        written = f"the cell holds {quoted(text)}" if text else "the cell is empty"
        causes[index] = row_causes.get(row, written)
    return causes
