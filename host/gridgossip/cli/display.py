"""Progress and results in the terminal. Progress goes to standard error."""

import time
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gridgossip.cli import market, starts_and_stops
from gridgossip.model.calendar import Calendar
from gridgossip.model.plan import Plan, curtailed
from gridgossip.model.scenario import Series
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog import Run, absences, audit
from gridgossip.tuning.prices import as_told
from gridgossip.wording import counted, some_of

# Without a terminal to redraw, progress is a line this often.
_PLAIN_SECONDS = 5.0
_MOST_COLUMNS, _MOST_ROWS = 8, 48
_MOST_FINDINGS = 5
_PRICE_ACCURACY = 1e-4  # of the boards' prices, as a share of the dearest
_errors = Console(stderr=True, highlight=False)

Column = Sequence[str]  # a heading, then its cells


def say(text: str, to_stdout: bool = False) -> None:
    (Console() if to_stdout else _errors).print(Text(text), soft_wrap=True)


def note(text: str) -> None:
    _errors.print(Text.assemble(("note: ", "yellow"), text), soft_wrap=True)


class Progress:
    """One line that keeps up with the run."""

    def __enter__(self) -> Self:
        self._live = Live(console=_errors, transient=True, redirect_stdout=False)
        self._printed, self._printed_at = "", time.monotonic()
        if _errors.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, text: str) -> None:
        if _errors.is_terminal:
            self._live.update(Text(text))
        elif text != self._printed and time.monotonic() - self._printed_at > _PLAIN_SECONDS:
            self._printed, self._printed_at = text, time.monotonic()
            say(text)

    def sample(self, snapshot: Snapshot) -> None:
        if snapshot.cut_off:
            self.show("no broker: there is no word of the boards")
            return
        states = [board.state for board in snapshot.boards.values()]
        parts = [_present_slot(snapshot)] if snapshot.window else []
        parts += [f"round {snapshot.round}", f"{states.count('settled')} of {len(states)} settled"]
        if figures := snapshot.figures:
            parts += [f"mismatch {figures.mismatch:.1e}", f"cost {money(figures.cost, snapshot)}"]
        self.show("  ".join(parts))


def money(amount: float, snapshot: Snapshot) -> str:
    decimals = 2 if abs(amount) >= 1000 else 4
    return f"{amount:z,.{decimals}f} {snapshot.scenario.currency}"


def result(snapshot: Snapshot, settings: Settings) -> None:
    if snapshot.plan is None or snapshot.figures is None:
        why = "the broker is lost" if snapshot.cut_off else "not every board has reported"
        say(f"There is no current plan: {why}.", to_stdout=True)
        return
    scenario, console = snapshot.scenario, Console()
    title = f"{scenario.name}: power into the bus, in {scenario.power_unit}"
    if scenario.network:
        title += f", and the price at {scenario.network.demand_bus}"
    say(title, to_stdout=True)
    for table in _tables(snapshot, snapshot.plan, console.width):
        console.print(table)
    if scenario.network:
        _show_network(snapshot, snapshot.plan)
    figures, optimum = snapshot.figures, snapshot.optimum
    unserved = float(_unserved(snapshot).sum()) * scenario.hours
    if settings.rolling:
        agreed = "converged" if snapshot.converged else "not converged"
        if unserved and snapshot.at_rest:
            agreed = "settled, and does not meet the load"
        verdict = f"The plan from {_present_slot(snapshot)} has {agreed}"
    else:
        verb = "Converged" if snapshot.converged else "Not converged"
        verdict = f"{verb} after {snapshot.round:,} rounds of {settings.method}"
    if missing := snapshot.missing:
        verdict += f", but without {some_of(missing)}: the plan and its cost are those of the rest"
    lines = [f"{verdict}.", f"cost     {money(figures.cost, snapshot)}"]
    if unserved:
        lines.append(f"unserved {_energy(unserved, snapshot)}")
    if optimum is not None:
        has_other_cause = scenario.switched or any(
            board.storage.has_reserves for board in scenario.boards.values() if board.storage
        )
        bound = ", a lower bound" + " that no real battery reaches" * (not has_other_cause)
        lines.append(f"optimum  {money(optimum, snapshot)}{bound * snapshot.optimum_is_bound}")
        lines.append(f"gap {figures.gap(optimum):.1e}, load mismatch {figures.mismatch:.1e}")
    lines += starts_and_stops.lines(snapshot, snapshot.plan)
    say("\n".join(lines), to_stdout=True)


def committed(snapshot: Snapshot, cost: float, run: Run) -> None:
    unserved = f"{_energy(run.unserved, snapshot) if run.unserved else 'no load'} unserved"
    lines = [f"committed up to slot {snapshot.window}: {money(cost, snapshot)}, with {unserved}"]
    faults = [*(f"{each.when}: {each.text}" for each in audit(run)), *absences(run).values()]
    lines += [f"  {text}" for text in faults[:_MOST_FINDINGS]]
    if more := faults[_MOST_FINDINGS:]:
        lines.append(f"  and {counted(len(more), 'more fault')}, which `gridgossip report` lists")
    say("\n".join(lines), to_stdout=True)


def _unserved(snapshot: Snapshot) -> Series:
    shortfall = snapshot.shortfall
    return np.zeros(snapshot.scenario.slots) if shortfall is None else shortfall.clip(min=0)


def _energy(amount: float, snapshot: Snapshot) -> str:
    digits = f"{amount:,.0f}" if amount >= 1000 else f"{amount:.4g}"
    return f"{digits} {snapshot.scenario.power_unit}h"


def _show_network(snapshot: Snapshot, plan: Plan) -> None:
    full = market.congestion(snapshot.scenario, plan, snapshot.window)
    prices = market.prices(snapshot.scenario, plan, _PRICE_ACCURACY)
    for label, texts in (("congested", full), ("price", prices)):
        say(f"{label:11}" + f"\n{'':11}".join(texts), to_stdout=True)
    say("", to_stdout=True)


def _present_slot(snapshot: Snapshot) -> str:
    return Calendar.of(snapshot.scenario).name(snapshot.window)


def _tables(snapshot: Snapshot, plan: Plan, width: int) -> Iterator[Table]:
    """Boards down and slots across if the horizon is short; otherwise the other way round."""
    scenario, unit = snapshot.scenario, snapshot.scenario.power_unit
    wide = scenario.slots <= _MOST_COLUMNS
    series = _largest(plan, _MOST_ROWS if wide else _MOST_COLUMNS - 3)
    powers = _decimals(scenario.total_load / len(series))
    lines = [(name, values, powers) for name, values in series]
    totals = [("load", scenario.total_load, powers)]
    if (unserved := _unserved(snapshot)).any():
        totals.append(("unserved", unserved, powers))
    unused = [curtailed(scenario.boards[name], each) for name, each in plan.boards.items()]
    spilt = sum((each for each in unused if each is not None), np.zeros(scenario.slots))
    if spilt.round(powers).any():
        totals.append(("curtailed", spilt, powers))
    if any(board.storage for board in scenario.boards.values()):
        stored = np.sum([schedule.stored for schedule in plan.boards.values()], axis=0)
        totals.append((f"stored {unit}h", stored, powers))
    totals.append(
        (f"{scenario.currency}/{unit}h", plan.price, _decimals(as_told(scenario, plan.price)))
    )
    slots = [str(snapshot.window + k + 1) for k in range(scenario.slots)]
    grid = [["slot", *slots]]
    grid += [
        [name, *(f"{v:z.{places * (abs(v) < 1e4)}f}" for v in values)]
        for name, values, places in lines + totals
    ]
    labels, *columns = zip(*grid, strict=True) if wide else grid
    for group in _groups_that_fit(labels, columns, width):
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False)
        table.add_column(Text(labels[0]), overflow="fold", max_width=max(width // 2 - 2, 1))
        for heading, *numbers in group:
            least = max(map(len, numbers))
            table.add_column(Text(heading), justify="right", overflow="fold", min_width=least)
        for index, row in enumerate(list(zip(labels, *group, strict=True))[1:]):
            table.add_row(*map(Text, row), style="bold" if wide and index >= len(lines) else None)
        yield table


def _groups_that_fit(
    labels: Column, columns: Sequence[Column], width: int
) -> Iterator[list[Column]]:
    """A number broken over two lines reads as two, so what does not fit goes in a table below."""

    def room(column: Column) -> int:
        return max(map(cell_len, column)) + 2

    group: list[Column] = []
    for column in columns:
        if group and min(room(labels), width // 2) + sum(map(room, [*group, column])) > width:
            yield group
            group = []
        group.append(column)
    yield group


def _largest(plan: Plan, most: int) -> list[tuple[str, Series]]:
    """Each board's injection, with the smallest added together if there are too many."""
    series = {name: schedule.injection for name, schedule in plan.boards.items()}
    if len(series) <= most:
        return list(series.items())
    rest = sorted(series, key=lambda name: -np.abs(series[name]).sum())[most - 1 :]
    others = np.sum([series.pop(name) for name in rest], axis=0)
    return [*series.items(), (f"{len(rest)} others", others)]


def _decimals(values: Series) -> int:
    """Enough for four significant digits of the largest."""
    return int(np.clip(3 - np.floor(np.log10(np.abs(values).max() or 1.0)), 0, 8))
