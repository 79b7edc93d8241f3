import json
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip.model.plan import Figures
from gridgossip.model.snapshot import BoardView, Knobs
from gridgossip.runs.live.controls import Controls
from gridgossip.views.dashboard.frame import Framer
from rigs.dashboard import controls
from rigs.logs import fleet, snapshot

PAIR = fleet()


def frame(*snapshots):
    shown = Framer(snapshots[-1]).frame(controls(*snapshots).moment(), Knobs())
    return json.loads(json.dumps(shown, allow_nan=False))


def rounds(*snapshots):
    return [sample.round for sample in controls(*snapshots).moment().samples]


def test_a_replan_begins_when_the_boards_wake_or_the_window_moves():
    first = [snapshot(PAIR, 10, 0.5), snapshot(PAIR, 17), snapshot(PAIR, 17)]
    assert rounds(*first) == [10, 17]
    second = [*first, snapshot(PAIR, 20, 0.5), snapshot(PAIR, 30, 0.9)]
    assert rounds(*second) == [3, 13]
    assert rounds(*second, snapshot(PAIR, 40, 0.9, window=1)) == [10]


def test_a_long_replan_is_thinned_evenly_and_keeps_both_ends():
    sample = snapshot(PAIR, 0, 0.5)
    kept = rounds(*(replace(sample, round=number) for number in range(1, 5001)))
    assert (kept[0], kept[-1]) == (1, 5000)
    assert 200 <= len(kept) <= 400
    assert np.diff(kept).max() <= 2 * 5000 / len(kept)


def test_the_replan_shows_the_present_slot_though_the_boards_differ_more_on_another():
    early = snapshot(PAIR, 10, 0.5)
    apart = replace(early.boards["b"], price=np.array([4.5, 11.0, 12.5]))
    replan = frame(replace(early, boards={**early.boards, "b": apart}), snapshot(PAIR, 20))[
        "replan"
    ]
    assert replan == {
        "rounds": [10, 20],
        "mismatch": [0.5, 0.0],
        "gap": [0.75, 0.0],
        "prices": [["a", [4.0, 4.0]], ["b", [4.5, 4.0]]],
    }


def test_a_replan_survives_an_edit_of_the_boards_and_the_horizon():
    replan = frame(snapshot(PAIR, 10, 0.5), snapshot(fleet("ac", slots=2), 20, 0.5))["replan"]
    assert replan["prices"] == [["a", [4.0, 4.0]], ["b", [4.5, None]], ["c", [None, 4.5]]]


def test_what_is_not_a_number_is_left_out():
    shown = frame(snapshot(PAIR, 10, np.nan, figures=Figures(np.inf, np.nan, 0.0)))
    assert (shown["cost"], shown["replan"]["mismatch"]) == (None, [None])
    assert shown["boards"][0]["power"] == [None] * 3


@pytest.mark.parametrize(
    ("share", "changes", "verdict"),
    [
        (1, {}, "agreed"),
        (1, {"converged": False}, "solving"),
        (1, {"converged": False, "refuted": "it is 2% off"}, "off"),
        (0.5, {"shortfall": np.ones(3)}, "solving"),
        (1, {"converged": False, "shortfall": np.ones(3)}, "short"),
        (0.5, {"boards": {"a": BoardView("joining", True)}, "figures": None}, "waiting"),
    ],
)
def test_only_a_converged_plan_is_called_agreed(share, changes, verdict):
    assert frame(snapshot(PAIR, 10, share, **changes))["verdict"] == verdict


def test_times_follow_the_window_and_summer_time():
    assert frame(snapshot(PAIR, 1, window=23))["times"][:2] == [
        ["Day 1", "23:00"],
        ["Day 2", "00:00"],
    ]
    spring = fleet(start=datetime(2025, 3, 30, tzinfo=ZoneInfo("Europe/Berlin")))
    times = frame(snapshot(spring, 1))["times"]
    assert times == [["Sun 30 Mar", time] for time in ("00:00", "01:00", "03:00", "04:00")]


def test_a_knob_is_not_shown_beside_a_plan_from_before_it_was_turned():
    live = Controls(agreed := snapshot(PAIR, 20))
    live.turn(Knobs(load_scale=2))
    shown = Framer(agreed).frame(live.moment(), live.knobs())
    assert (shown["verdict"], shown["knobs"]["load_scale"], shown["pending"]) == ("agreed", 1, True)


def test_a_car_and_a_tank_are_told_from_a_battery():
    home = load_scenario(CASES / "home.yaml")
    kinds = [board["kind"] for board in frame(snapshot(home, 1))["boards"]]
    assert kinds == ["grid", "solar", "storage", "car", "tank"]
