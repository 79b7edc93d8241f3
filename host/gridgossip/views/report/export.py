"""A run as CSV tables or one JSON object. Slots count from 1 here, as in the figures."""

import csv
import json
import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import TextIO

import numpy as np

from gridgossip.model.plan import FULL
from gridgossip.runlog import Finding, LoggedPlan, Run, audit, each_sample
from gridgossip.views.report.foresight import perfect_foresight

_SCHEDULE = ("generation", "injection", "storage", "stored")
_COMMIT = ("generation", "storage", "stored", "load", "unserved", "price", "cost")
_EVENT = ("round", "seconds", "kind", "board", "text")
_FIGURES = ("cost", "optimum", "gap", "mismatch", "violation", "price_spread", "residual")
_SAMPLE = ("round", "seconds", "window", "converged", *_FIGURES, "injection")


@dataclass(frozen=True)
class _Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


def write_csv(run: Run, folder: Path) -> None:
    """Every table is written, even with no rows, so none is left over from another run."""
    tables = {"plan": _plan(run), "convergence": _flat_samples(run)}
    for name, table in (tables | _records(run)).items():
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(_cell(_with_unit(column, run)) for column in table.columns)
            writer.writerows(map(_cell, row) for row in table.rows)


def write_json(run: Run, file: TextIO) -> None:
    """The keys of `simulate --json`, and the logs, which are streamed: they can be long."""
    file.write(json.dumps(_plain(_outcome(run))).removesuffix("}"))
    tables = {"convergence": _samples(run)} | _records(run)
    for name, table in tables.items():
        file.write(f',\n"{name}": [')
        for index, row in enumerate(table.rows):
            entry = json.dumps(_plain(dict(zip(table.columns, row, strict=True))))
            file.write(f"{',' if index else ''}\n{entry}")
        file.write("]")
    file.write("}\n")


def _records(run: Run) -> dict[str, _Table]:
    return {
        "commits": _commits(run),
        "readings": _readings(run),
        "events": _events(run),
        "faults": _faults(run),
    }


def _outcome(run: Run) -> dict[str, object]:
    plan, last = run.plan, run.samples[-1] if run.samples else None
    boards = {
        name: {key: getattr(schedule, key) for key in _SCHEDULE}
        for name, schedule in (plan.boards if plan else {}).items()
    }
    for name, schedule in (plan.boards if plan else {}).items():
        if schedule.running is not None:
            boards[name] |= {"running": schedule.running, "open": ~schedule.decided}
    for name, unused in (plan.curtailed if plan else {}).items():
        boards[name]["curtailed"] = unused
    for name, (cost, bill) in (plan.bills if plan else {}).items():
        boards.get(name, {}).update(cost=cost, bill=bill)
    foresight = perfect_foresight(run).costs
    return {
        "name": run.name,
        "method": run.method,
        "settings": run.settings,
        "power_unit": run.power_unit,
        "currency": run.currency,
        "finished": run.finished,
        "converged": bool(plan and plan.converged and last and last.converged),
        "rounds": last.round if last else 0,
        "first_slot": plan and plan.window + 1,
        **{
            key: plan and getattr(plan, key)
            for key in ("slot_minutes", "cost", "optimum", "price", "load", "shortfall")
        },
        "unserved": run.unserved,
        "foresight_cost": None if foresight is None else float(foresight.sum()),
        "missing": run.missing,
        "boards": boards,
    } | (_network(plan) if plan and plan.lines else {})


def _network(plan: LoggedPlan) -> dict[str, object]:
    lines = {
        name: {"flow": line.flow, "max": line.max, "congested": bool(line.fullness.max() >= FULL)}
        for name, line in plan.lines.items()
    }
    return {"lines": lines, "buses": {bus: {"price": p} for bus, p in plan.bus_prices.items()}}


def _plan(run: Run) -> _Table:
    def rows() -> Iterator[Sequence[object]]:
        if not (plan := run.plan):
            return
        start_of = _slot_starts(run)
        boards = {name: [getattr(s, key) for key in _SCHEDULE] for name, s in plan.boards.items()}
        for k, price in enumerate(plan.price):
            slot = plan.window + k
            for name, series in boards.items():
                yield (slot + 1, start_of(slot), name, *(values[k] for values in series), price)

    return _Table(("slot", "start", "board", *_SCHEDULE, "price"), rows())


def _commits(run: Run) -> _Table:
    extra = ["repeats_forecast_of"] * any(c.repeated is not None for c in run.commits)
    running = ["running"] * any(c.spell for c in run.commits)
    start_of = _slot_starts(run)
    rows = (
        (c.slot + 1, start_of(c.slot), c.board, *(getattr(c, key) for key in _COMMIT))
        + (None if c.repeated is None else c.repeated + 1,) * len(extra)
        + (c.spell > 0 if c.spell else None,) * len(running)
        for c in run.commits
    )
    return _Table(("slot", "start", "board", *_COMMIT, *extra, *running), rows)


def _readings(run: Run) -> _Table:
    start_of = _slot_starts(run)
    rows = (
        (c.slot + 1, start_of(c.slot), c.board, key, value, c.forecast.get(key))
        for c in run.commits
        for key, value in c.measured.items()
    )
    return _Table(("slot", "start", "board", "quantity", "measured", "forecast"), rows)


def _faults(run: Run) -> _Table:
    start_of = _slot_starts(run)
    imbalances = {mark.slot: mark.imbalance for mark in run.marks}

    def row(finding: Finding) -> Sequence[object]:
        slot, kind = finding.slot, finding.kind
        excess = imbalances[slot] if kind == "unsettled" else None
        return slot + 1, start_of(slot), kind, finding.board, excess, finding.text

    return _Table(("slot", "start", "kind", "board", "imbalance", "text"), map(row, audit(run)))


def _events(run: Run) -> _Table:
    return _Table(_EVENT, ([getattr(event, key) for key in _EVENT] for event in run.events))


def _samples(run: Run) -> _Table:
    return _Table(_SAMPLE, ([getattr(s, key) for key in _SAMPLE] for s in each_sample(run)))


def _flat_samples(run: Run) -> _Table:
    """With a column of injection for each slot of the longest horizon."""
    scalars = _SAMPLE[:-1]
    slots = max((len(s.injection) for s in each_sample(run) if s.injection is not None), default=0)

    def rows() -> Iterator[Sequence[object]]:
        for sample in each_sample(run):
            injection = [] if sample.injection is None else sample.injection.tolist()
            padding = [None] * (slots - len(injection))
            yield [*(getattr(sample, key) for key in scalars), *injection, *padding]

    return _Table((*scalars, *(f"injection {k + 1}" for k in range(slots))), rows())


def _slot_starts(run: Run) -> Callable[[int], str | None]:
    """When each slot begins, if the fleet has a start. An edit can change the slots' length."""
    start, plan, lengths = run.start, run.plan, dict(run.committed_minutes)
    if plan:
        lengths = {plan.window + k: plan.slot_minutes for k in range(len(plan.price))} | lengths
    lengths |= {
        mark.slot: run.calendar.slot_minutes for mark in run.marks if mark.slot not in lengths
    }
    minutes, length = [], lengths[min(lengths)] if lengths else 0.0
    for slot in range(max(lengths, default=0) if start else 0):
        length = lengths.get(slot, length)
        minutes.append(length)
    offsets = list(accumulate(minutes, initial=0.0))

    @cache
    def start_of(slot: int) -> str | None:
        return (start + timedelta(minutes=offsets[slot])).isoformat() if start else None

    return start_of


def _with_unit(column: str, run: Run) -> str:
    power, money = run.power_unit, run.currency
    units = dict.fromkeys(("generation", "injection", "storage", "load", "unserved"), power)
    units["imbalance"] = power
    units |= {"stored": f"{power}h", "cost": money, "optimum": money}
    units |= dict.fromkeys(("price", "price_spread"), f"{money}/{power}h")
    unit = units.get(column.split()[0])
    return f"{column} ({unit})" if unit else column


def _cell(value: object) -> object:
    """A spreadsheet runs a cell that starts like a formula; behind an apostrophe it is text."""
    if isinstance(value, str):
        # NFKC, because some spreadsheets take the full-width ＝ for = as well.
        opening = unicodedata.normalize("NFKC", value).lstrip()
        return f"'{value}" if opening.startswith(("=", "+", "-", "@")) else value
    return int(value) if isinstance(value, bool) else _plain(value)


def _plain(value: object) -> object:
    """JSON has no NaN or infinity, which a run that diverges leaves in its log."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return [_plain(item) for item in value.tolist()]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
