"""Read one series from a file."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.series.options import SeriesOptions
from gridgossip.series.timeseries import Clock, TimeSeries
from gridgossip.series.units import find_unit


def read_series(path: Path | str, options: SeriesOptions | None = None) -> TimeSeries:
    """Read a CSV file with a header, evenly spaced ISO times first and values after them."""
    path, options = Path(path), options or SeriesOptions()
    try:
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        index = header.index(str(options.column)) if options.column else len(header) - 1
        values = np.array([float(row[index]) for row in rows])
        times = [datetime.fromisoformat(row[0]) for row in rows] if index else []
    except (OSError, ValueError, IndexError) as error:
        raise InputError(Problem(str(error), "give a plain CSV file", path)) from error
    unit = find_unit(options.unit or header[index])
    lines = np.arange(len(rows)) + 2
    if not times:
        return TimeSeries(path, header[index], unit, values, lines)
    clock = Clock(times[0].tzinfo or UTC, zoned=times[0].tzinfo is not None)
    step = (times[1] - times[0]).total_seconds()
    return TimeSeries(
        path, header[index], unit, values, lines, step, clock, clock.seconds(times[0])
    )
