"""Meters that count up: telling them from energy per interval, and taking their differences."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridgossip.errors import InputError
from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.times.rows import Rows
from gridgossip.files.series.times.spacing import Spacing
from gridgossip.files.series.units import Unit
from gridgossip.model.scenario import Series
from gridgossip.wording import counted

_METER_NAME = re.compile(r"cumul|kumul|zahlerstand|meterstand|meter reading|counter|lifetime")


def counts_up(values: Series, unit: Unit | None, name: str) -> bool:
    """Whether the values look like a meter's: they rise unevenly, and fall seldom or by little."""
    values = values[~np.isnan(values)]
    if len(values) < 3 or (unit and unit.kind != "energy") or values.min() < 0:
        return False
    values = values[~_glitches(values)]
    change = np.diff(values)
    if not (rises := change[change > 0]).size:
        return False
    (counts, restarts), small = _counts(values), _small(values)
    # Each fall takes some rises to outweigh it, and a large one that is no restart takes many.
    doubt = 15 * ((change < -small) & ~restarts).sum()
    seldom = len(rises) >= 5 * (change < 0).sum() + doubt
    grows = (np.diff(counts) > 0).sum() >= 6 * (np.diff(counts) < 0).sum() + doubt + 3
    if not (seldom or (grows and (counts - values).max() <= min(small, np.ptp(counts) / 4))):
        return False
    uneven = len(rises) >= 3 and np.ptp(rises) > 1e-6 * rises.max()
    high = values[0] > (8 if unit else 50) * np.median(rises)
    if _METER_NAME.search(name) or (uneven and len(rises) >= 40):
        return True
    return bool(uneven or high) if unit else bool(high and (uneven or len(rises) < len(change)))


def ask_if_meter(rows: Rows, name: str, unit: Unit | None, spacing: Spacing) -> InputError:
    valued = rows.take(~np.isnan(rows.values))
    needs = [setting("cumulative", True)]
    span = f"from {valued.values[0]:.10g} to {valued.values.max():.10g}"
    cause = f"{quoted(name)} counts up, {span}, as the cumulative readings of a meter do"
    if unit is None:
        needs.append(f"its unit, such as {setting('unit', 'kWh')}")
    if (holes := np.flatnonzero(_holes(spacing))).size:
        cause += f", and has a gap before line {rows.lines[holes[0] + 1]}"
        needs.append(f"{setting('gaps', 'interpolate')} to spread the energy of a gap over it")
    fix = f"for a meter, give {', and '.join(needs)}; if not, {setting('cumulative', False)}"
    return refusal(cause, fix, valued.lines[0])


def sound_readings(rows: Rows, unit: Unit | None) -> Rows:
    """Without the readings that are missing, or that leap away and come straight back."""
    if unit is None or unit.kind != "energy":
        cause = f"a meter counts energy, and the unit is {unit.name if unit else 'not known'}"
        raise refusal(cause, f"state it, such as {setting('unit', 'kWh')}", rows.lines[0])
    rows = rows.take(~np.isnan(rows.values))
    if len(rows.values) < 2:
        fix = "export at least two readings"
        raise refusal("one reading of a meter gives no energy", fix, rows.lines[0])
    return rows.take(~_glitches(rows.values))


def differences(
    rows: Rows, spacing: Spacing, options: SeriesOptions, notes: list[str]
) -> tuple[Rows, Spacing, dict[int, str]]:
    """The energy between each reading and the next, and why any of it is not known, by row.

    The meter counted through a gap, so filling one spreads that energy evenly over it.
    """
    counts, restarts = _counts(rows.values)
    small, change = _small(rows.values), np.diff(rows.values)
    energy = np.where(restarts, counts[1:], np.diff(counts))
    deep = (change < -small) | ((change < 0) & ((counts - rows.values)[1:] > small))
    # A new meter may begin at any count, so a restart is from zero only if a step could hold it.
    lost = np.where(restarts, energy > max(2 * change.max(), small), deep)
    if falls := rows.lines[1:][(change < 0) & ~lost].tolist():
        notes.append(f"the meter dips or resets {counted(len(falls), 'time')} from line {falls[0]}")
    holes = np.flatnonzero(_holes(spacing) & (options.gaps is None)).tolist()
    causes = dict.fromkeys(holes, "the meter has no reading then, so only the total is known")
    for index in np.flatnonzero(lost).tolist():
        before, after = rows.values[index : index + 2]
        causes[index] = f"the meter falls from {before:g} to {after:g}"
    energy[list(causes)] = np.nan
    later = replace(rows.take(np.arange(1, len(rows.values))), values=energy)
    between = replace(spacing, starts=spacing.starts[:-1], spans=np.diff(spacing.starts))
    return later, between, causes


def _small(values: Series) -> float:
    """The largest fall that is only noise: a few of the meter's usual steps."""
    rises = (change := np.diff(values))[change > 0]
    usual = np.quantile(rises, 0.5, method="lower") if rises.size else 0.0
    return float(np.clip(values.max() / 1000, 3 * usual, 100 * usual))


def _glitches(values: Series) -> NDArray[np.bool_]:
    """Readings that leap away and rest there until they leap back, as a sensor's zeros do."""
    bad, small, change = np.zeros(len(values), bool), _small(values), np.diff(values)
    for out, back in pairwise(np.flatnonzero(np.abs(change) > small).tolist()):
        leap = min(abs(change[out]), abs(change[back])) * (change[out] * change[back] < 0)
        returns = values[out] > 0 and 0 <= values[back + 1] - values[out] < leap
        if returns and not bad[out] and abs(values[back] - values[out + 1]) <= small:
            bad[out + 1 : back + 1] = True
    return bad


def _counts(values: Series) -> tuple[Series, NDArray[np.bool_]]:
    """The highest reading so far, so that a dip counts nothing twice; and the steps that restart.

    A fall that is not small begins a new count too.
    """
    restarts = (values[1:] <= values[:-1] / 2) & (values[:-1] > 0) & (values[1:] >= 0)
    breaks = np.flatnonzero(restarts | (np.diff(values) < -_small(values))) + 1
    return np.concatenate([*map(np.maximum.accumulate, np.split(values, breaks))]), restarts


def _holes(spacing: Spacing) -> NDArray[np.bool_]:
    return np.diff(spacing.starts) > spacing.spans[:-1] + 1e-3
