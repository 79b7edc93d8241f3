"""Each board's cost and bill, in the JSON, in Python and in the report."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import gridgossip
from gridgossip.cli import main
from gridgossip.cli.demo import CASES
from rigs.paths import SAMPLES

OWNERS = """
horizon: {slots: 24}
boards:
  mains:
    grid:
      import_price:
        by_clock:
          [{value: 0.12, from: 23:00, to: 06:00}, {value: 0.42, from: 16:00, to: 20:00}, {value: 0.25}]
      export_price: 0.05
      export_max: 10
  north:
    solar:
      available: [0, 0, 0, 0, 0, 0, 0.2, 0.9, 2, 3.2, 4.2, 4.8,
                  5, 4.7, 4, 3, 1.8, 0.7, 0.1, 0, 0, 0, 0, 0]
    load: [0.6, 0.5, 0.5, 0.5, 0.6, 0.9, 1.6, 2.1, 1.3, 1, 1, 1.1,
           1.3, 1.1, 1, 1.2, 1.8, 2.8, 3.2, 2.9, 2.2, 1.6, 1, 0.7]
  south:
    storage: {max: 10, min: 1, initial: 4, final: 4, charge_max: 3, discharge_max: 3.5,
              charge_efficiency: 0.95, discharge_efficiency: 0.95}
    load: [0.7, 1, 1.6, 2.2, 2.9, 3.2, 2.8, 1.8, 1.2, 1, 1.1, 1.3,
           1.1, 1, 1, 1.3, 2.1, 1.6, 0.9, 0.6, 0.5, 0.5, 0.5, 0.6]
  shop: {load: 1}
"""  # noqa: E501
# The engine's marginal cost is 2 + p, so it gives 2 kW beside the mains at 4.
STREET = {
    "horizon": {"slots": 2, "slot_minutes": 30},
    "demand": {"board": "shop", "load": 4},
    "boards": {
        "mains": {"grid": {"import_price": 4}},
        "engine": {"generator": {"cost": {"linear": 2, "quadratic": 0.5}, "max": 3}},
        "shop": {"load": 1},
    },
}


def printed(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def money(result):
    return {name: [each.cost, each.bill] for name, each in result.boards.items()}


def near(**boards):
    return {name: pytest.approx(pair, abs=5e-3) for name, pair in boards.items()}


def table_of(section):
    assert main(["report", "run.sqlite", "-o", "page.html"]) == 0
    html = re.search(rf'id="{section}".*?</table>', Path("page.html").read_text("utf-8"), re.S)[0]
    return " ".join(re.sub("<.*?>", " ", html[html.index("<table") :]).split())


def test_the_bills_of_several_owners_add_up_to_the_cost(capsys):
    Path("boards.yaml").write_text(OWNERS)
    result = printed(capsys, "simulate")
    boards = result["boards"]
    assert result["cost"] == pytest.approx(11.2206, abs=2e-3)
    for key in ("cost", "bill"):
        assert sum(each[key] for each in boards.values()) == pytest.approx(result["cost"])
    assert boards["shop"]["bill"] == pytest.approx(sum(result["price"]), rel=1e-3)
    assert (boards["shop"]["cost"], boards["mains"]["bill"]) == pytest.approx((0, 0), abs=5e-3)


def test_python_and_the_report_give_the_same_bills(capsys):
    result = gridgossip.simulate(gridgossip.make_scenario(**STREET), log="run.sqlite")
    assert money(result) == near(mains=[12, 0], engine=[6, -2], shop=[0, 20])
    exported = printed(capsys, "report", "run.sqlite")["boards"]
    assert {name: [each["cost"], each["bill"]] for name, each in exported.items()} == money(result)
    rows = "mains 12.00 0.00 engine 6.00 -2.00 shop 0.00 20.00 whole fleet 18.00 18.00"
    assert table_of("bills").endswith(rows)


def test_a_rolling_run_is_billed_for_the_slots_that_have_passed():
    gridgossip.simulate(gridgossip.make_scenario(**STREET), slots=1, log="run.sqlite")
    assert table_of("committed").endswith("0.00 10.00 whole fleet 2.50 2.50 9.00 9.00")


def test_nobody_pays_for_load_that_goes_unserved():
    boards = {"mains": {"grid": {"import_max": 1}}, "home": {"load": 15}, "shop": {"load": 5}}
    fleet = gridgossip.alter(gridgossip.make_scenario(**STREET), boards=boards, demand={"load": 0})
    result = gridgossip.simulate(fleet, slots=1)
    assert result.shortfall == pytest.approx([16, 16], rel=1e-3)
    assert result.boards["shop"].bill == pytest.approx(result.price.mean(), rel=1e-3)  # 1 kW of 5
    assert sum(each.bill for each in result.boards.values()) == pytest.approx(result.cost)


def test_in_a_network_the_bills_exceed_the_cost_by_the_rent_of_the_full_line():
    result = gridgossip.simulate(gridgossip.load_scenario(CASES / "weak_feeder.yaml"))
    rent = result.line_flows["cable"] @ (result.bus_prices["house"] - result.bus_prices["barn"])
    assert rent > 1
    bills = sum(each.bill for each in result.boards.values())
    assert bills == pytest.approx(result.cost + rent, rel=1e-3)


def test_a_stored_log_opens_with_its_bills_or_without(capsys):
    for sample, bill in (("runlog_v2.sql", None), ("runlog_v2_bills.sql", -12)):
        with closing(sqlite3.connect("run.sqlite")) as db:
            db.executescript((SAMPLES / sample).read_text(encoding="utf-8"))
        assert printed(capsys, "report", "run.sqlite")["boards"]["roof"].get("bill") == bill
