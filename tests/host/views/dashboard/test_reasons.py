"""What is said of each board at the reference solver's optimum, on days that are plain by hand."""

import json

import pytest

from gridgossip import reference
from gridgossip.files.scenario import parse_scenario
from gridgossip.model.snapshot import BoardView, Snapshot
from gridgossip.views.dashboard.why import about_board, about_line


def optimal(load, state="settled", network=None, **boards):
    fleet = {"horizon": {"slots": len(load), "slot_minutes": 60}, "demand": {"load": load}}
    fleet |= {"boards": boards} | ({"network": network} if network else {})
    scenario = parse_scenario(json.dumps(fleet))
    plan = reference.solve(scenario).plan
    views = {
        name: BoardView(state, True, plan.boards[name], plan.bus_prices.get(board.bus, plan.price))
        for name, board in scenario.boards.items()
    }
    return Snapshot(0.0, 1, 0, scenario, views, {}, plan)


def said(about):
    return about["sentence"].replace("\N{NO-BREAK SPACE}", " ").replace(" EUR/kWh", "")


def grid(prices, **more):
    return {"grid": {"import_price": prices, "export_price": 0.05, "export_max": 1} | more}


def generator(linear, quadratic=0, **more):
    return {"generator": {"cost": {"linear": linear, "quadratic": quadratic}, "max": 4} | more}


def storage(**more):
    return {"storage": {"max": 4, "initial": 0, "charge_max": 2, "discharge_max": 4} | more}


@pytest.mark.parametrize(
    ("prices", "board", "sentence"),
    [
        (
            [0.3] * 3,
            generator(0.1, 0.05),
            "Running where its cost of one more unit meets the price",
        ),
        ([0.3] * 3, generator(0.1), "At its maximum: the price, 0.3, is above its cost of 0.1."),
        ([0.3] * 3, generator(0.5), "Off: its cost of 0.5 is above the price, 0.3."),
        ([0.3] * 3, generator(0.5, min=1), "At its minimum"),
        ([0.3] * 3, generator(0.1, ramp_up=1, initial=0), "At its ramp limit: it cannot rise"),
        ([0.3] * 3, generator(0.5, ramp_down=1, initial=4), "At its ramp limit: it cannot fall"),
        ([0.1, 0.1, 2], generator(0.2, ramp_up=1), "its ramp limit must let it climb for 02:00"),
        ([0.3, 0.1, 0.1], generator(0.25, ramp_down=1), "must let it come down by 01:00"),
        ([0.3] * 3, generator(0.1) | {"injection": {"max": 2}}, "At the limit of its connection"),
        ([0.3] * 3, generator(0.1) | storage() | {"injection": {"max": 2}}, "to the bus."),
        ([0.3] * 3, {"solar": {"available": 9}}, "Curtailed by 2 kW: nothing can take more."),
        ([0.3] * 3, {"solar": {"available": 2}}, "Giving all that the sun offers, 2 kW"),
        ([0.3] * 3, {"solar": {"available": [0, 1, 1]}}, "there is no sun"),
        ([0.1, 0.2, 0.4], storage(), "Charging at its full rate at 0.1, to sell at 02:00 for 0.4."),
        ([0.2, 0.2, 0.4], storage(initial=4, charge_max=0), "saving its charge for 02:00"),
        ([0.2, 0.1, 0.4], storage(max=2), "At its minimum, and waiting to charge at 01:00"),
        ([0.4, 0.2, 0.1], storage(initial=4, discharge_max=1), "Discharging at its full rate"),
        ([0.4, 0.3, 0.2], storage(initial=2), "Giving the last that it can spare"),
        ([0.1, 0.3, 0.3], storage(final=1, discharge_max=0), "to hold 1 kWh at 03:00"),
        ([0.3] * 3, {"flexible_load": {"value": 0.5, "max": 1}}, "Taking all that it can"),
        ([0.3] * 3, {"flexible_load": {"value": 0.1, "max": 1}}, "Taking as little as it may"),
        ([0.3] * 3, {"load": 1}, "Only a load"),
        (
            [0.1, 0.1, 0.9],
            generator(0.2, min=1, on_off={"start_cost": 1.2}),
            "Off: starting costs 1.20 EUR, and it is not needed until 02:00.",
        ),
        ([0.3] * 3, generator(0.2, on_off={"start_cost": 9}), "the plan has no need of it"),
        (
            [0.1, 0.9, 0.9],
            generator(0.2, min=1, on_off={"start_cost": 1, "running": True}),
            "Running on at a loss: a new start would cost 1.00 EUR.",
        ),
        ([0.3] * 3, generator(0.1, min=1, on_off={}), "At its maximum"),
        (
            [0.3] * 3,
            {"flexible_load": {"value": 0.1, "min": 1, "max": 1, "on_off": {}}},
            "Off: power is worth 0.1 to it, and the price is 0.3.",
        ),
    ],
)
def test_what_holds_a_board(prices, board, sentence):
    assert sentence in said(about_board(optimal([6] * 3, mains=grid(prices), it=board), "it"))


@pytest.mark.parametrize(
    ("load", "sentence"),
    [
        (1, "Importing at 0.3, which sets the price."),
        (3, "At its import limit: the price is above its tariff of 0.3."),
        (-0.5, "Exporting at 0.05, which sets the price."),
    ],
)
def test_what_holds_the_grid(load, sentence):
    snapshot = optimal([load], mains=grid(0.3, import_max=2), diesel=generator(0.5))
    about = about_board(snapshot, "mains")
    assert said(about) == sentence
    assert (about["supply"]["costs"][0], about["supply"]["costs"][-1]) == (0.05, 0.3)
    assert about["supply"]["powers"].count(0) == 2, (
        "its cost steps up where exports turn to imports"
    )


def test_a_line_says_whether_it_splits_the_price():
    def cable(load, state="settled"):
        network = {"lines": {"cable": {"from": "town", "to": "hill", "max": 3}}}
        boards = {"diesel": generator(0.4) | {"bus": "town"}, "wind": generator(0.1)}
        boards["wind"]["bus"] = "hill"
        return said(about_line(optimal(load, state, network, **boards), "cable"))

    assert cable([5, 2]) == (
        "Full, with 3 kW from hill to town. So the price splits: 0.1 at hill, 0.4 at town."
    )
    assert (
        cable([2, 5]) == "It carries 2 kW from hill to town, with 1 kW to spare. It fills at 01:00."
    )
    assert cable([5, 2], "solving") == "Not known until the boards agree."


@pytest.mark.parametrize(
    ("initial", "import_max", "sentence"),
    [
        (2, 9, "Keeping its backup of 2 kWh for an outage."),
        (2, [0, 9], "Spending its backup, so that the load is served."),
        (1, 9, "Refilling its backup, at 0.3."),
    ],
)
def test_a_backup_is_kept_spent_and_refilled(initial, import_max, sentence):
    mains, battery = grid([0.3, 0.1], import_max=import_max), storage(initial=initial, backup=2)
    assert said(about_board(optimal([1, 1], mains=mains, battery=battery), "battery")) == sentence


def test_a_diesel_that_is_off_says_how_long_the_battery_lasts():
    diesel = generator(0.2, min=3, on_off={"start_cost": 1.2})
    diesel["generator"]["cost"]["linear"] = [0.4, 0.3, 0.2]
    snapshot = optimal([2, 2, 4], battery=storage(initial=4), diesel=diesel)
    sentence = "Off: starting costs 1.20 EUR, and the battery can last until 02:00."
    assert said(about_board(snapshot, "diesel")) == sentence
