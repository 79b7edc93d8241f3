"""A unit's `on_off` as the model, checked against the unit's own limits."""

import numpy as np

from gridgossip.files.scenario import on_off_schema
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.scenario.tracks import Track, Tracks
from gridgossip.model.on_off import LONG_SPELL, OnOff


def build_on_off(
    given: on_off_schema.OnOff | None,
    low: Track,
    high: Track,
    initial: float | None,
    tracks: Tracks,
    findings: Findings,
) -> OnOff | None:
    if given is None:
        return None
    where = low.where[:-1]
    if np.isinf(high.values).any():
        cause = "a unit that is on or off needs a `max`"
        findings.add((*where, "on_off"), cause, "add the most power that it gives or takes")
    if where[-1] == "generator":
        cause = "the min of a unit that is on or off cannot be below 0, and is {}"
        fix = "give 0 or more; a load that is switched is a `flexible_load`"
        tracks.refuse(lambda values: values < 0, low, cause=cause, fix=fix)
    if initial and not given.running and not findings.in_doubt(*where, "on_off"):
        cause = f"it gives {initial:g} before slot 1, but is off then"
        findings.add((*where, "initial"), cause, "add `running: true` to `on_off`, or remove this")
    if given.running and initial is not None and initial < low.now[0]:
        cause = f"it runs before slot 1, but {initial:g} is below its min of {low.now[0]:g}"
        findings.add((*where, "initial"), cause, "raise this, or remove `running`")
    spell = LONG_SPELL if given.running else -LONG_SPELL
    return OnOff(given.start_cost, given.least_on, given.least_off, spell)
