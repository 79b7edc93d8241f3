"""Cars, tanks and tariffs: what their keys mean, once and by the clock of a rolling run."""

import json
import re

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.cli.demo import CASES
from gridgossip.errors import InfeasibleError, InputError
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.incoming.inputs import check_board, parse_input
from gridgossip.fleet.timeline import Timeline
from gridgossip.model.plan import Miss, curtailed, evaluate, missed_limit, slot_costs
from rigs.paths import REPOSITORY
from rigs.scenarios import SAMPLE, read

COMMUTE = "leaves: 07:30, returns: 17:30, needs: 40, uses: 15"


def home(load, **boards):
    sections = "".join(f"  {name}: {{{text}}}\n" for name, text in boards.items())
    return read(f"demand: {{load: {load}}}\nboards:\n{sections}")


def commuter(horizon="slots: 24", trip=COMMUTE, store="initial: 30, charge_max: 7"):
    return read(f"""
        horizon: {{{horizon}}}
        demand: {{load: 1}}
        boards:
          mains: {{grid: {{import_price: 0.3}}}}
          car: {{storage: {{max: 60, {store}, trips: [{{{trip}}}]}}}}
    """)


def car_during(scenario, first, count):
    return Timeline(scenario).board("car", first, count, rolling=True).storage


def away(store):
    return np.flatnonzero(store.charge_max == 0).tolist()


BY_HAND = {
    "a car's deadline": (
        home(
            1,
            mains="grid: {import_price: [0.3, 0.2, 0.25, 0.3, 0.05, 0.05]}",
            car="storage: {max: 50, initial: 20, min: [0, 0, 0, 32, 0, 0], discharge_max: 0, "
            "charge_max: [7, 7, 7, 7, 0, 0]}",
        ),
        1.15 + 7 * 0.2 + 5 * 0.25,
    ),
    "hot water": (
        home(
            0,
            mains="grid: {import_price: [0.1, 0.2, 0.9]}",
            tank="storage: {max: 4, charge_max: 2, discharge_max: 0, use: [0, 0, 3]}",
        ),
        2 * 0.1 + 0.2,
    ),
    "a peak price": (
        home([1, 1, 6, 1], mains="grid: {import_price: 0.3, peak_price: 4}", b="storage: {max: 5}"),
        9 * 0.3 + 4 * 8 / 3,
    ),
    "energy that is worth keeping": (
        home(1, mains="grid: {import_price: [0.1, 0.3]}", b="storage: {max: 2, final_value: 0.35}"),
        3 * 0.1 + 0.3 - 2 * 0.35,
    ),
    "a market bid": (
        home(
            0,
            mains="grid: {import_price: [9, 30], export_price: [9, 30], export_max: 5}",
            b="storage: {max: 2, charge_cost: -11, discharge_cost: 19}",
        ),
        2 * (9 - 11 + 19 - 30),
    ),
    "an injection limit by slot": (
        home(
            2,
            mains="grid: {import_price: 1}",
            roof="solar: {available: 5}, injection: {max: [5, 0.5]}",
        ),
        1.5,
    ),
}


@pytest.mark.parametrize(("scenario", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_fleets_solved_by_hand(scenario, cost):
    optimum = reference.solve(scenario)
    assert optimum.cost == pytest.approx(cost)
    assert evaluate(scenario, optimum.plan).error(cost) < 1e-7


def test_a_slot_pays_for_a_new_peak_and_is_not_credited_with_what_is_left():
    scenario = home([2, 1, 3], a="grid: {import_price: 1, peak_price: 10}")
    plan = reference.solve(scenario).plan
    assert slot_costs(scenario.boards["a"], plan.boards["a"], 1) == pytest.approx([22, 1, 13])
    scenario = home(1, a="grid: {import_price: 1}, storage: {max: 2, final_value: 3}")
    plan = reference.solve(scenario).plan
    assert slot_costs(scenario.boards["a"], plan.boards["a"], 1) == pytest.approx([3])


def test_an_export_price_that_can_earn_nothing_is_pointed_out():
    tie = "grid: {import_price: 0.3, export_price: 0.1%s}"
    scenario = home(1, mains=tie % "", roof="solar: {available: [0, 5, 5, 0]}")
    (note,) = scenario.notes
    assert note.startswith("boards.mains.grid.export_price: ") and "`export_max`" in note
    plan = reference.solve(scenario).plan
    assert curtailed(scenario.boards["roof"], plan.boards["roof"]) == pytest.approx(
        [0, 4, 4, 0], abs=1e-7
    )
    assert not home(1, mains=tie % ", export_max: 0").notes


def test_a_battery_may_start_below_its_minimum():
    scenario = home(
        1,
        mains="grid: {import_price: [0.3, 0.2, 0.4, 0.4]}",
        batt="storage: {min: 1.5, max: 10, initial: 1.4, charge_max: 3, discharge_max: 3}",
    )
    optimum = reference.solve(scenario)
    assert optimum.cost == pytest.approx(0.93)
    assert "starts at 1.4 kWh, outside its limits" in optimum.notes[0]


def test_a_slow_return_to_the_minimum_breaks_no_limit_and_excuses_no_later_deadline():
    store = "storage: {min: [3, 3, 3, %s], max: 10, initial: 0, charge_max: 1}"
    scenario = home(1, mains="grid: {import_price: 1}", batt=store % 3)
    assert evaluate(scenario, reference.solve(scenario).plan).violation < 1e-8
    with pytest.raises(InfeasibleError, match="9 kWh by the end of slot 4 is out of reach"):
        reference.solve(home(1, mains="grid: {import_price: 1}", batt=store % 9))


def test_a_final_energy_that_the_tie_cannot_supply_is_named_with_the_most():
    scenario = home(
        [2, 2, 2, 2],
        mains="grid: {import_price: 0.3, import_max: 3}",
        batt="storage: {max: 10, initial: 1, final: 9, charge_max: 5, discharge_max: 2}",
    )
    with pytest.raises(InfeasibleError, match="`final: 9` is out of reach\n  5 kWh is the most"):
        reference.solve(scenario)


def test_a_trip_takes_every_slot_that_it_touches_and_its_need_falls_due_before_them():
    scenario = commuter()
    car = scenario.boards["car"].storage
    assert away(car) == list(range(7, 18)) == np.flatnonzero(car.discharge_max == 0).tolist()
    assert car.use[6:19] == pytest.approx([0, 0.75, *[1.5] * 9, 0.75, 0])
    assert car.min[4:7] == pytest.approx([26, 33, 40])
    assert "begin at 00:00" in scenario.notes[0]


@pytest.mark.parametrize("minutes", [5, 7, 15, 60, 90])
@pytest.mark.parametrize("start", ["00:00", "06:10", "12:00", "21:45"])
@pytest.mark.parametrize("slots", [3, 50])
def test_trips_keep_their_times_of_day_for_any_horizon(minutes, start, slots):
    scenario = commuter(f"slots: {slots}, slot_minutes: {minutes}, start: 2025-06-02 {start}")
    count = 7 * 24 * 60 // minutes
    car = car_during(scenario, 1000, count)
    begins = int(start[:2]) * 60 + int(start[3:]) + (1000 + np.arange(count)) * minutes
    since_leaving = (begins - 450) % 1440
    leaves_during = since_leaving > 1440 - minutes
    assert away(car) == np.flatnonzero((since_leaving < 600) | leaves_during).tolist()
    due = np.flatnonzero(np.diff((car.charge_max == 0).astype(int)) == 1)
    assert len(due) >= 6 and (car.min[due] == 40).all()
    assert car.use.sum() * minutes / 60 == pytest.approx(7 * 15)
    assert car_during(scenario, 0, slots).min == pytest.approx(scenario.boards["car"].storage.min)


def test_a_night_shift_on_some_days_follows_the_clocks_when_they_change():
    horizon = "slots: 24, start: 2025-03-28 12:00, timezone: Europe/Berlin"  # a Friday
    scenario = commuter(horizon, "leaves: 22:00, returns: 06:00, days: [fri, Saturday, mon]")
    friday, saturday, monday = range(10, 18), range(34, 41), range(81, 89)
    assert away(car_during(scenario, 0, 120)) == [*friday, *saturday, *monday]


def test_files_with_only_times_of_day_say_when_slot_1_begins(tmp_path):
    (tmp_path / "load.csv").write_text("time,load kW\n06:00,1\n07:00,1\n08:00,1\n09:00,1\n")
    (tmp_path / "home.yaml").write_text(
        "demand: {load: {file: load.csv}}\n"
        "boards: {car: {storage: {max: 9, trips: [{leaves: 08:00, returns: 09:00}]}}}"
    )
    assert away(load_scenario(tmp_path / "home.yaml").boards["car"].storage) == [2]


def test_a_short_window_prepares_for_a_trip_that_it_cannot_see():
    scenario = commuter("slots: 2", store="initial: 18, charge_max: 4, charge_efficiency: 0.75")
    assert scenario.boards["car"].storage.min == pytest.approx([22, 25])
    with pytest.raises(InfeasibleError, match="out of reach"):
        reference.solve(scenario)


def test_in_a_rolling_run_a_deadline_that_is_out_of_reach_is_approached_and_named():
    scenario = commuter(store="initial: 5, charge_max: 4")
    car = Timeline(scenario).board("car", 0, 24, rolling=True)
    assert missed_limit(car, 1.0) == Miss(slot=6, asked=40, nearest=33)
    assert car.energy_limits(1.0)[0][:7] == pytest.approx(5 + 4 * np.arange(1, 8))


@pytest.mark.parametrize(
    ("keys", "final"),
    [
        ("charge_max: 2", 3),
        ("final: 1, use: 1", 1),
        ("final_value: 0.2", None),
        ("use: 0.5", None),
        ("min: [0, 4]", None),
        ("charge_max: [0, 4]", None),
        ("trips: [{leaves: 12:00, returns: 13:00}]", None),
    ],
)
def test_only_a_plain_battery_is_given_a_final_energy_in_a_rolling_run(keys, final):
    scenario = home([1, 1], car=f"storage: {{max: 5, initial: 3, {keys}}}")
    assert car_during(scenario, 7, 1).final == final


def test_a_list_keeps_its_slot_of_the_horizon_as_the_window_moves():
    scenario = home(1, car="storage: {max: 9, min: [0, 5, 0]}, injection: {min: [-1, -2, -3]}")
    board = Timeline(scenario).board("car", 5, 4)
    assert board.storage.min.tolist() == [0, 0, 5, 0]
    assert board.injection_min.tolist() == [-3, -1, -2, -3]


def test_a_streamed_rate_leaves_the_trips_in_place():
    scenario = commuter()
    timeline = Timeline(scenario)
    for key, values in parse_input(b'{"charge_max": 3}', scenario, 0).series.items():
        timeline.set(key, 0, values)
    car = timeline.board("car", 24, 24).storage
    assert set(car.charge_max) == {0, 3} and away(car) == list(range(7, 18))


@pytest.mark.parametrize(
    ("message", "refusal"),
    [
        ({"use": -1}, "at least 0"),
        ({"energy_min": [0, 61]}, "slot 2: energy_min would be above energy_max"),
        ({"injection_max": 1}, "under `injection` in the file"),
    ],
)
def test_streamed_limits_are_checked(message, refusal):
    scenario = commuter()
    timeline = Timeline(scenario)
    with pytest.raises(InputError, match=refusal):
        for key, values in parse_input(json.dumps(message), scenario, 0).series.items():
            timeline.set(key, 0, values)
        check_board(timeline.board("car", 0, 24), 0)


def test_the_sample_keeps_its_devices():
    mains, tank, battery, car = load_scenario(
        SAMPLE.with_name("boards_v1_devices.yaml")
    ).boards.values()
    assert (mains.source.peak_price, mains.injection_max.tolist()) == (0.5, [9, 9, 4, 9])
    assert (tank.storage.max.tolist(), tank.storage.use[2]) == ([6, 6, 5, 6], 0.5)
    assert (battery.storage.charge_cost, battery.storage.final_value) == (-0.01, 0.15)
    assert (away(car.storage), car.storage.min[0], car.storage.use[1]) == ([1], 30, 2)


def test_the_packaged_home_charges_its_car_in_time():
    scenario = load_scenario(CASES / "home.yaml")
    optimum = reference.solve(scenario)
    assert not scenario.notes + optimum.notes
    assert optimum.plan.boards["car"].stored[6] == pytest.approx(40)


def test_the_manuals_examples_can_be_planned():
    manual = (REPOSITORY / "docs" / "devices.md").read_text("utf-8")
    costs = [
        reference.solve(read(text)).cost for text in re.findall(r"(?s)```yaml\n(.*?)```", manual)
    ]
    assert costs == pytest.approx([0.3 * (12 + 15), 0.525 + 2 * 0.1 + 0.5 * 0.25])
