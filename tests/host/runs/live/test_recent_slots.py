"""What a battery saves, on simulated days whose sums can be done by hand."""

import pytest

from gridgossip.runs.live.recent_slots import RecentSlots
from rigs.live import roll_to, simulation_of

MAINS = {"grid": {"import_price": [0.1, 0.4, 0.1, 0.4]}}
BATTERY = {"storage": {"max": 2, "initial": 0}}


def saving_after(slots, **boards):
    horizon = {"slots": 4, "slot_minutes": 60}
    run = simulation_of(
        {"name": "farm", "horizon": horizon, "demand": {"load": 3}, "boards": boards}
    )
    book = RecentSlots()
    book.add(run.supervisor.view.snapshot(0.0))
    run.recorder.on_sample = book.add
    run.recorder.on_commits = book.commit
    roll_to(run, slots)
    assert [past.slot for past in book.day.slots] == list(range(slots))
    saving = book.day.saving
    return saving and pytest.approx(tuple(vars(saving).values()), abs=2e-3)


def test_energy_that_is_bought_and_not_yet_sold_is_a_cost():
    assert saving_after(3, mains=MAINS, battery=BATTERY) == (3, 0.5 + 0.4 + 0.5, 1.8, 2, 0)


def test_a_tank_stays_in_the_fleet_with_no_batteries():
    tank = {"storage": {"max": 1, "initial": 0, "discharge_max": 0, "use": [0, 1, 0, 1]}}
    assert saving_after(2, mains=MAINS, battery=BATTERY, tank=tank) == (2, 1.0, 1.6, 0, 0)
    assert saving_after(2, mains=MAINS, tank=tank) is None


def test_the_fleet_with_no_batteries_pays_for_its_own_peak_once():
    mains = {"grid": MAINS["grid"] | {"peak_price": 0.01}}
    assert saving_after(2, mains=mains, battery=BATTERY) == (2, 0.9 + 0.05, 1.5 + 0.03, 0, 0)


def test_slots_that_only_the_battery_makes_possible_are_not_priced():
    mains = {"grid": MAINS["grid"] | {"import_max": [5, 2, 5, 2]}}
    assert saving_after(2, mains=mains, battery=BATTERY) == (0, 0, 0, 0, 2)
