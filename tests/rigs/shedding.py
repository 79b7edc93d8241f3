"""Finds load that was shed while a store could have served it, from a run's log alone."""

from itertools import groupby

import numpy as np

_NOTICEABLE = 0.02  # kW


def needless_shedding(run, slots_ahead=4):
    """A store may hold back what its `use` and its leak will take above `min` in `slots_ahead`."""
    marked, found = {mark.slot for mark in run.marks}, []
    for slot, group in groupby(run.commits, key=lambda commit: commit.slot):
        commits, hours = list(group), run.committed_minutes[slot] / 60
        for commit in commits:
            if slot in marked or not (commit.terms and commit.terms.board.storage):
                continue
            spare = _spare_power(run, commit, hours, slots_ahead)
            # In a network, the demand's board also commits the load of islands with no board.
            shed = sum(c.unserved for c in commits if c.bus == commit.bus and not c.wires)
            if min(spare, shed) > _NOTICEABLE:
                found.append(f"slot {slot}: {commit.board} could have given {spare:.3g} more")
    return found


def _spare_power(run, commit, hours, slots_ahead):
    board = commit.terms.board
    store = board.storage
    uses = [c.terms.board.storage.use for c in run.commits if c.board == commit.board and c.terms]
    owed = slots_ahead * hours * (np.max(uses) + store.self_discharge * commit.stored)
    return min(
        (commit.stored - store.min - owed) / hours * store.discharge_efficiency,
        store.discharge_max + commit.storage,
        board.injection_max - (commit.generation - commit.storage),
    )
