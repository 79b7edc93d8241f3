"""Read one series from a file: cells, table, column, times, grid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from gridgossip.errors import InputError
from gridgossip.files.series.cells import delimited, json_tables, json_tree, nem12, workbook
from gridgossip.files.series.cells.sheet import Sheet
from gridgossip.files.series.limits import MAX_FILE_BYTES, too_large
from gridgossip.files.series.messages import quoted, refusal
from gridgossip.files.series.options import SeriesOptions, check_options
from gridgossip.files.series.tables import choice, finding, mixtures, orientation
from gridgossip.files.series.tables.columns import Column, Frame, frame_of
from gridgossip.files.series.times.instants import find_instants
from gridgossip.files.series.times.rows import Rows, in_order, without_spare_rows
from gridgossip.files.series.times.time_columns import find_time_columns
from gridgossip.files.series.times.wall_times import read_wall_times
from gridgossip.files.series.timeseries import TimeSeries
from gridgossip.files.series.values import readings, sums, window
from gridgossip.files.series.values.assembly import Measured, assemble

_PIECE_BYTES = 2**16
_OTHER_FORMATS = {b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file", b"%PDF": "a PDF"}


def read_series(
    path: Path | str, options: SeriesOptions | None = None, *, levels: bool = False
) -> TimeSeries:
    """Gaps stay in the result as NaN, and are refused only where they are needed.

    With `levels`, energy is what a store holds, not what flows in each step.
    """
    try:
        return _read(Path(path), options or SeriesOptions(), levels)
    except InputError as error:
        raise InputError(*(replace(problem, file=path) for problem in error.problems)) from None


def _read(path: Path, options: SeriesOptions, levels: bool) -> TimeSeries:
    check_options(options)
    notes: list[str] = []
    chosen = _choose(_read_frames(path, options), options)
    parts = [part for each in chosen for part in _measure(*each, options, notes)]
    measured = sums.add_up(parts, options, notes)
    if np.isnan(measured.rows.values).all():
        fix = "choose another `column`, or check the export"
        raise refusal(f"{quoted(measured.name)} holds no values", fix, measured.rows.lines[0])
    series = assemble(path, replace(measured, levels=levels), options, notes)
    if options.gaps is None:
        series = window.to_last_value(series)
    return series if options.start is None else window.from_start(series, options.start)


def _read_sheets(path: Path, options: SeriesOptions) -> list[Sheet]:
    try:
        if path.is_dir():
            raise refusal("this is a folder", "name a CSV, JSON or xlsx file")
        with path.open("rb") as file:
            # One read of the limit's size would reserve that much memory for any file.
            pieces = iter(partial(file.read, _PIECE_BYTES), b"")
            data = b"".join(islice(pieces, MAX_FILE_BYTES // _PIECE_BYTES + 1))
    except (OSError, ValueError) as error:
        cause = f"the file cannot be read: {getattr(error, 'strerror', None) or error}"
        raise refusal(cause, "check its path and permissions") from error
    if len(data) > MAX_FILE_BYTES:
        raise too_large(f"{MAX_FILE_BYTES >> 20} MiB")
    if kind := _OTHER_FORMATS.get(data[:4]):
        raise refusal(f"this is {kind}", "save the series as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheet = workbook.read_workbook(data, options.sheet)
    elif json_tree.is_json(text := delimited.read_text(data, options.encoding)):
        return json_tables.read_json(text, options)
    else:
        sheet = delimited.read_delimited(text, options)
    return nem12.read_nem12(sheet) if nem12.is_nem12(sheet) else orientation.upright(sheet)


def _read_frames(path: Path, options: SeriesOptions) -> list[Frame]:
    frames = list(map(frame_of, finding.choose_tables(_read_sheets(path, options), options.table)))
    first, wanted = frames[0], options.column
    if first.columns[0].source is not None or wanted is None or options.time_column:
        return frames
    return frames if choice.is_sum(first, wanted) else [choice.own_table(first, wanted)]


def _choose(frames: list[Frame], options: SeriesOptions) -> Iterator[tuple[Frame, Column, str]]:
    """Each wanted column of any table, with the wanted rows of its table and a name for it."""
    usable: list[Frame] = []
    taken: list[Column] = []
    errors = []
    for frame in frames:
        try:
            selected = choice.select_rows(frame, options.where) if options.where else frame
            taken += find_time_columns(selected, options, []).taken
            usable.append(selected)
        except InputError as error:  # the options may be meant for another table
            errors.append(error)
    if not usable:
        raise errors[0]
    homes = {column: frame for frame in usable for column in frame.columns}
    every = replace(usable[0], columns=list(homes))
    for column in choice.value_columns(every, options.column, taken):
        yield homes[column], column, choice.handle(column, every) if column.source else column.name


def _measure(
    frame: Frame, column: Column, name: str, options: SeriesOptions, notes: list[str]
) -> Iterator[Measured]:
    """A column's values in time, or those of each register that a pattern in `where` takes in."""
    notes += frame.notes
    time_columns = find_time_columns(frame, options, notes)
    times = read_wall_times(frame, time_columns, options, notes)
    if times and options.duplicates is None and not times.are_bands:
        stamps = times.wall - np.nan_to_num(times.offset)
        if mixing := mixtures.mixing_columns(frame, stamps, [column, *time_columns.taken]):
            patterned = (c for c, text in choice.conditions(frame, options.where) if "*" in text)
            if (registers := next((c for c in patterned if c in mixing), None)) is None:
                raise mixtures.ask_which(mixing, stamps, column, options.where)
            for register in dict.fromkeys(registers.cells):
                part = frame.only([i for i, text in enumerate(registers.cells) if text == register])
                own = part.columns[frame.columns.index(column)]
                yield from _measure(part, own, register, options, notes)
            return
    values, unit = readings.read_values(frame, column, time_columns.taken, options, notes)
    order = np.arange(len(values), dtype=float)
    rows = Rows(order, values, None, np.array(column.lines), np.array(column.cells, dtype=object))
    if times is None:
        yield Measured(name, column.words, unit, rows)
        return
    instants = find_instants(times, ~np.isnan(values), column.lines, options, notes)
    rows = replace(rows, times=instants.seconds, spans=times.span).take(instants.real)
    rows = without_spare_rows(in_order(rows, instants.clock, options.duplicates, notes), notes)
    yield Measured(name, column.words, unit, rows, instants.clock, instants.ending)
