"""Checks what a rolling run committed, from its log alone.

Every slot must balance or be marked. Every board must keep its limits, and its ramps from one slot
to the next. Each battery's charge must follow from its power, and each line keep its limit.
An on/off unit must keep its least times.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf
from typing import Literal

import numpy as np

from gridgossip.model.commit import (
    NOISE,
    UNSEEN,
    Commit,
    balance_tolerance,
    describe_imbalance,
    imbalance,
    starting_from,
    with_spell,
)
from gridgossip.model.on_off import spell_after
from gridgossip.model.plan import violation
from gridgossip.model.slot_flows import line_faults
from gridgossip.runlog.records import Run
from gridgossip.wording import slots_text, some_of

# The first three are faults that the log owns up to. In the others it cannot be true as it stands.
Kind = Literal[
    "unsettled", "missing", "forecast", "imbalance", "limit", "ramp", "charge", "line", "least_time"
]
_FLOAT32 = 1e-6  # the share of a battery's charge that a board cannot resolve


@dataclass(frozen=True)
class Finding:
    kind: Kind
    slot: int  # the first that it concerns
    board: str | None
    when: str
    text: str

    @property
    def is_admitted(self) -> bool:
        return self.kind in ("unsettled", "missing", "forecast")


def audit(run: Run) -> list[Finding]:
    """In the order of slots. A commit with no terms, as in format 1, has no limits to check."""
    if not run.commits:
        return []
    with np.errstate(all="ignore"):
        tolerance = _tolerance(run)
        found = [*_slots(run, tolerance), *_gaps(run), *_steps(run, tolerance)]
        found += [*_lines(run, tolerance), *_forecasts(run)]
    return sorted(found, key=lambda finding: finding.slot)


def absences(run: Run) -> dict[str, str]:
    """A sentence for each board that the others had to do without. Those slots may well add up."""
    slots = set(run.committed_minutes)
    if slots and not run.finished:
        slots.remove(max(slots))  # its commits may still have been coming in
    ran: dict[str, set[int]] = {name: set() for name in run.boards}
    for commit in run.commits:
        ran.setdefault(commit.board, set()).add(commit.slot)
    found = {}
    for name, own in ran.items():
        was_removed = name in run.boards and run.boards[name].state == "removed"
        end = max(own, default=0) if was_removed else inf
        if missed := sorted(slot for slot in slots - own if slot < end):
            is_unseen = any(e.board == name and e.text.endswith(UNSEEN) for e in run.events)
            what = "has no commit in the log for" if is_unseen else "committed nothing in"
            since = ", ".join(run.calendar.day_and_time(missed[0]))
            found[name] = f"{name} {what} {slots_text(missed)} (from {since})"
    return found


def _tolerance(run: Run) -> float:
    if stated := [commit.terms.tolerance for commit in run.commits if commit.terms]:
        return max(stated)
    powers = [(commit.generation, commit.storage, commit.load) for commit in run.commits]
    return NOISE * float(np.nanmax([*np.abs(powers).ravel(), 0.0]))


def _slots(run: Run, tolerance: float) -> Iterator[Finding]:
    for mark in run.marks:
        text = f"{describe_imbalance(mark.imbalance, run.power_unit)}: {mark.why}"
        yield Finding("unsettled", mark.slot, None, run.calendar.name(mark.slot), text)
    marked = {mark.slot for mark in run.marks}
    for slot, group in groupby(run.commits, key=lambda commit: commit.slot):
        commits = list(group)
        excess = imbalance(commits)
        if slot in marked or abs(excess) <= balance_tolerance(commits, tolerance):
            continue
        when, amount = run.calendar.name(slot), describe_imbalance(excess, run.power_unit)
        if slot == run.commits[-1].slot and not run.finished:
            yield Finding("missing", slot, None, when, f"{amount}: the log ends within this slot")
        else:
            yield Finding("imbalance", slot, None, when, f"{amount}, and not marked as unsettled")


def _lines(run: Run, tolerance: float) -> Iterator[Finding]:
    marks = {mark.slot: mark.why for mark in run.marks}
    for slot, group in groupby(run.commits, key=lambda commit: commit.slot):
        commits, when = list(group), run.calendar.name(slot)
        if slot == run.commits[-1].slot and not run.finished:
            continue  # its commits may still have been coming in
        faults = line_faults(commits, balance_tolerance(commits, tolerance), run.power_unit)
        if faults is None and slot not in marks:
            text = "the lines cannot be checked: the log does not say where the load was"
            yield Finding("missing", slot, None, when, text)
        for text in faults or ():
            if slot not in marks:
                yield Finding("line", slot, None, when, f"{text}, and the slot is not marked")
            elif text not in marks[slot]:
                yield Finding("unsettled", slot, None, when, text)


def _forecasts(run: Run) -> Iterator[Finding]:
    """One for each stretch of slots."""
    boards: dict[int, list[str]] = {}
    for commit in run.commits:
        if commit.repeated is not None:
            boards.setdefault(commit.slot, []).append(commit.board)
    for _, group in groupby(enumerate(boards), key=lambda pair: pair[1] - pair[0]):
        slots = [slot for _, slot in group]
        names = some_of(list(dict.fromkeys(name for slot in slots for name in boards[slot])))
        text = f"the forecast had run out, so {names} repeated that of earlier slots"
        yield Finding("forecast", slots[0], None, run.calendar.name(slots[0], slots[-1]), text)


def _gaps(run: Run) -> Iterator[Finding]:
    for before, after in pairwise(sorted(run.committed_minutes)):
        if after > before + 1:
            when = run.calendar.name(before + 1, after - 1)
            yield Finding("missing", before + 1, None, when, "the log holds no commit")


def _steps(run: Run, tolerance: float) -> Iterator[Finding]:
    last: dict[str, Commit] = {}
    spells: dict[str, int] = {}  # counted from the commits, and not by the boards' own word
    marked = {mark.slot for mark in run.marks}
    measured = {event.board for event in run.events if " measured " in event.text}
    for commit in run.commits:
        before, last[commit.board] = last.get(commit.board), commit
        hours = run.committed_minutes[commit.slot] / 60
        faults: Sequence[tuple[Kind, str]] = ()
        if commit.terms:
            is_marked = commit.slot in marked
            commit = _recounted(commit, before, spells)
            faults = list(
                _against_terms(commit, before, hours, tolerance, run.power_unit, is_marked)
            )
        elif before and before.slot == commit.slot - 1 and commit.board not in measured:
            # Whatever its losses, a battery cannot gain more than it took in.
            gained = commit.stored - before.stored - hours * commit.storage
            slack = hours * tolerance + _FLOAT32 * commit.stored
            if gained > slack and "stored" not in commit.measured:
                faults = [("charge", f"gained {gained:.3g} {run.power_unit}h from nowhere")]
        for kind, text in faults:
            when = run.calendar.name(commit.slot)
            yield Finding(kind, commit.slot, commit.board, when, f"{commit.board} {text}")


def _recounted(commit: Commit, before: Commit | None, spells: dict[str, int]) -> Commit:
    """With the spell that the log shows in its terms. Adds the commit's slot to `spells`."""
    assert commit.terms
    board, spell = commit.terms.board, spells.pop(commit.board, 0)
    if not board.on_off:
        return commit
    if not (spell and before and before.slot == commit.slot - 1):
        spell = board.on_off.spell
    spells[commit.board] = spell_after(spell, commit.spell > 0)
    return replace(commit, terms=replace(commit.terms, board=with_spell(board, spell, None)))


def _against_terms(
    commit: Commit,
    before: Commit | None,
    hours: float,
    tolerance: float,
    unit: str,
    is_marked: bool,
) -> Iterator[tuple[Kind, str]]:
    """Where the log has the slot before, that is the start, whatever the host's books said."""
    assert commit.terms
    board, schedule = commit.terms.board, commit.schedule
    stored = board.storage.initial if board.storage else 0.0
    previous = board.generator.initial
    if before and before.slot == commit.slot - 1:
        previous = before.generation
        same_count = before.terms and before.terms.measurement == commit.terms.measurement
        if same_count and "stored" not in commit.measured:
            stored = before.stored
    slack = tolerance * max(hours, 1) + _FLOAT32 * abs(commit.stored)
    unramped = starting_from(board, stored, None, hours)
    if unramped.storage:
        schedule = replace(schedule, stored=unramped.storage.levels(schedule.storage, hours))
        if not abs(commit.stored - schedule.stored[0]) <= hours * tolerance + _FLOAT32 * stored:
            leaves = f"{schedule.stored[0]:.4g} {unit}h"
            yield "charge", f"holds {commit.stored:.4g} {unit}h, where its power leaves {leaves}"
            return
    if is_marked:
        # Until the boards agree, the outputs stay off or as they were, whatever is asked of them.
        if not (commit.generation or commit.storage):
            return
        if store := board.storage:
            floor = np.minimum(store.min, commit.stored) if commit.storage >= 0 else store.min
            roof = np.maximum(store.max, commit.stored) if commit.storage <= 0 else store.max
            board = replace(board, storage=replace(store, min=floor, max=roof))
            unramped = starting_from(board, stored, None, hours)
    rule = board.on_off
    if rule and rule.running != (commit.spell > 0) and rule.slots_bound(hours):
        change, least = ("stopped", rule.least_on) if rule.running else ("started", rule.least_off)
        yield "least_time", f"{change} after {abs(rule.spell) * hours:g} of its {least:g} hours"
    elif (beyond := violation(unramped, schedule, hours)) > slack:
        yield "limit", f"is beyond one of its limits by {beyond:.3g}"
    elif violation(starting_from(board, stored, previous, hours), schedule, hours) > slack:
        step = f"from {previous:.4g} to {commit.generation:.4g} {unit}"
        yield "ramp", f"went {step}, faster than its ramp allows"
