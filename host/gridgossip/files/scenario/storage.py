"""A board's `storage` as the model, with every rule that spans two of its keys."""

import math
from dataclasses import replace

import numpy as np

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.scenario.limits import MAX_TRIP_SLOT_MINUTES, MIN_RETENTION
from gridgossip.files.scenario.tracks import Track, Tracks
from gridgossip.model.series import Series
from gridgossip.model.storage import STORAGE_SERIES, Storage
from gridgossip.model.trips import Timetable, Trip
from gridgossip.model.wall_clock import EVERY_DAY


def build_storage(
    given: schema.Storage, where: Where, tracks: Tracks, findings: Findings
) -> Storage:
    series = {name: tracks.track(where, given, key, name) for name, key in STORAGE_SERIES.items()}
    for track in series.values():
        tracks.refuse_negative(track)
    low, high = series["energy_min"], series["energy_max"]
    tracks.refuse(np.greater, low, high, cause="{} is above max {}", fix="lower it")
    stated = {key: value for key, value in vars(given).items() if key != "trips"}
    stated |= {STORAGE_SERIES[name]: track.per_slot for name, track in series.items()}
    if given.initial is None:
        stated["initial"] = float(low.now.min())
    storage = Storage(**stated)
    _check_energies(given, storage, where, findings)
    _check_costs(storage, where, findings)
    _check_leak(storage, tracks.hours * tracks.slots, where, findings)
    if not given.trips or findings.in_doubt(*where) or findings.in_doubt("horizon"):
        return storage
    timetable = _timetable(given.trips, storage, (*where, "trips"), tracks, findings)
    return (
        _on_trips(replace(storage, timetable=timetable), series, tracks) if timetable else storage
    )


def _check_energies(
    given: schema.Storage, storage: Storage, where: Where, findings: Findings
) -> None:
    """A charge below `min` is only low, and the store comes back from it."""
    if given.initial is not None and (given.initial < 0 or given.initial > storage.capacity):
        cause = f"{given.initial:g} is outside the storage's limits, 0 to {storage.capacity:g}"
        findings.add((*where, "initial"), cause, "give an energy within them, not a percentage")
    if given.backup > storage.capacity:
        cause = f"{given.backup:g} is above max {storage.capacity:g}"
        findings.add((*where, "backup"), cause, "give an energy, not a percentage")
    last = np.ravel(storage.max)[-1]
    if given.final is not None and given.final > last:
        findings.add((*where, "final"), f"{given.final:g} is above max {last:g}", "lower it")


def _check_costs(storage: Storage, where: Where, findings: Findings) -> None:
    # Of a unit charged, losses leave less to discharge. That must not tip the balance either way.
    returned = storage.charge_efficiency * storage.discharge_efficiency
    earned = -storage.charge_cost - min(storage.discharge_cost * share for share in (returned, 1))
    if earned > 1e-12 * abs(storage.charge_cost) and not findings.in_doubt(*where):
        key = "charge_cost" if storage.charge_cost < 0 else "discharge_cost"
        cause = f"charging and discharging again would earn {earned:.6g}, so the cost is not convex"
        fix = "raise charge_cost or discharge_cost until a round trip earns nothing"
        findings.add((*where, key), cause, fix)


def _check_leak(storage: Storage, hours: float, where: Where, findings: Findings) -> None:
    if storage.retention(hours) < MIN_RETENTION:
        most = -math.expm1(math.log(MIN_RETENTION) / hours)
        cause = (
            f"losing {storage.self_discharge:g} per hour keeps under {MIN_RETENTION:.2%} of the "
            f"energy over {hours:g} hours, too little for a board's arithmetic"
        )
        fix = f"keep it below {0.99 * most:.3g} (0.01 is 1% per hour), or shorten the horizon"
        findings.add((*where, "self_discharge"), cause, fix)


def _timetable(
    given: list[schema.Trip], storage: Storage, where: Where, tracks: Tracks, findings: Findings
) -> Timetable | None:
    if tracks.hours * 60 > MAX_TRIP_SLOT_MINUTES:
        cause = f"slots of {tracks.hours:g} hours are too long to tell times of day apart"
        findings.add(where, cause, f"set horizon.slot_minutes to {MAX_TRIP_SLOT_MINUTES} or less")
        return None
    if tracks.first_slot is None:
        findings.note(where, "slot 1 is taken to begin at 00:00. `horizon.start` says otherwise.")
    trips = [Trip(t.leaves, t.returns, t.needs, t.uses, t.days or EVERY_DAY) for t in given]
    usable = storage.capacity - storage.reserve
    for index, trip in enumerate(trips):
        here = (*where, index)
        if trip.leaves == trip.returns:
            findings.add(here, "it leaves and returns at the same time", "change one of the two")
        if trip.needs > storage.capacity:
            cause = f"{trip.needs:g} is above max {storage.capacity:g}"
            findings.add((*here, "needs"), cause, "give an energy, not a percentage")
        if trip.uses > usable >= 0:
            cause = f"{trip.uses:g} is more than the {usable:g} between min and max"
            findings.add((*here, "uses"), cause, "give the energy that it takes from this charge")
        if trip.days != EVERY_DAY:
            tracks.clocks.require_date((*here, "days"))
    return Timetable(tuple(trips), tracks.clocks.wall)


def _on_trips(storage: Storage, series: dict[str, Track], tracks: Tracks) -> Storage:
    for name, track in series.items():
        tracks.keep_forecast(track, name, always=True)

    def given(name: str, length: int) -> Series:
        return series[name].first(length)

    return storage.during(0, tracks.slots, tracks.hours, given)
